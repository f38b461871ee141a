"""A solution as people read it: in fractions, as a course of play, and as a story.

It may import `solution`, `solvers` and the layers below them.
"""
