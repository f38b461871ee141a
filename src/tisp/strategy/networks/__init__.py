"""Profiles that neural networks play, in NumPy.

It may import the rest of `strategy`, and never JAX.
"""
