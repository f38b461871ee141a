"""Games in TOML, JSON and spreadsheets.

It may import what `formats` may, and `text`.
"""
