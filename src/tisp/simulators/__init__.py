"""Games that can be played but not read: the protocol, its checks, and tables from samples.

It may import `beliefs` and `model`.
"""
