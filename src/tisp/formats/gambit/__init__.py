"""Gambit's game trees.

It may import what `formats` may, and `text`.
"""
