"""Tables of strategies, in CSV or JSON.

It may import what `formats` may, and `text`.
"""
