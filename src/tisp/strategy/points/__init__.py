"""Profiles over belief points: a table for each round, played by mixture or by look-up.

It may import the rest of `strategy`, but for `supplied`.
"""
