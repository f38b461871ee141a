"""Strategies that the user supplies, as a table or as a Python function.

It may import the rest of `strategy`.
"""
