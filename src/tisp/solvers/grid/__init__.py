"""TISP with a known model: backward induction over belief points.

Each round is solved at every point and reachable state, with values interpolated from the next.
Where both players have types, a point is a pair of beliefs. A point at which Newton's method fails
falls back on regret matching.

A type's value is a staircase in the belief, and an equilibrium puts the posterior exactly on a
step. Its place there is a promise about the opponent's later play, which the belief alone forgets.
Looking the policy up at the belief so has an error that more points do not remove, and play mixes
the points instead: see `strategy.points.mixture`.

It may import what `solvers` may, and `round`.
"""
