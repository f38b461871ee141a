"""TISP with a known model: backward induction over belief points.

It may import what `solvers` may, and `round`.
"""
