"""What users ask of a game or a solution: sweeps, simulations, play, and checks.

It may import `solving` and the layers below it.
"""
