"""The linear program of a zero-sum game.

It may import what `solvers` may, and no other method.
"""
