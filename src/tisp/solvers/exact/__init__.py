"""`exact`: the equilibria of a signalling game or a one-round game, in rational arithmetic.

It may import `running` and the layers below it.
"""
