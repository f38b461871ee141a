"""The equations of one round, and Newton's step on them.

It may import `beliefs` and `model`.
"""
