"""Text as people save it: encodings, numerals, sheets, and TOML or JSON documents.

It may import `model`, and no other format.
"""
