"""Newton's method on the whole merged public tree.

It may import what `solvers` may, and `round`.
"""
