"""Games from Python functions of the state, both types and both actions.

It may import what `formats` may, and `text`.
"""
