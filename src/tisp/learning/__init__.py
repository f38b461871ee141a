"""Model-free TISP, its baselines, and the exploiter. They see a game only through a `Sampler`.

JAX trains; NumPy draws every random number and plays the result. `route` and `rescue` need no JAX.
One more axis letter: U, the distinct states that were sampled in a round.
"""
