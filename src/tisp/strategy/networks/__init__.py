"""Profiles that neural networks play, in NumPy.

It may import `strategy.profile` and the layers below, and never JAX.
"""
