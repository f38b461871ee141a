"""Bayes' rule, meshes of belief points, and interpolation between them.

It may import `model`.
"""
