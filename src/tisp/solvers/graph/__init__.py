"""Backward induction on the beliefs that play needs, with each subgame solved once.

It may import what `solvers` may, and no other method.
"""
