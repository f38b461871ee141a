"""The record that every method returns, and its file.

It may import `storage`, `certificate` and the layers below them.
"""
