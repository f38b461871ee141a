"""Files that people and other tools write and read. `load` holds the table of game formats.

It may import `solution` and the layers below it, but no solver.
"""
