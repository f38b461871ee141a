"""Newton's method on the whole merged public tree.

A best reply becomes the barrier π[t,a] (v[t] − Q[t,a]) = μ, and μ falls until ε meets the
tolerance. A step is one sweep up the tree and one down. `search` takes plain steps, then damped
ones where the path of solutions folds back, then starts again with random weights on the barrier.
All nodes share those weights, because weights that vary by node add folds.

Once a search has run for a while, `descent` gets a quarter of its work. Large trees skip that,
because there it gains more slowly than Newton's method. Start states are solved one after another,
and under a time limit the time that is left goes to those that missed.

It may import what `solvers` may, and `round`.
"""
