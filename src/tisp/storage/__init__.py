"""Bytes on disk: atomic writes, and the archive that holds solutions and checkpoints.

It may import `strategy` and the layers below it.
"""
