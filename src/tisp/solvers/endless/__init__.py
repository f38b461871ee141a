"""Games with no last round. `engine` picks a search by who has types.

Without types, `markov` finds a Markov perfect equilibrium.
"""
