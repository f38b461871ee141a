"""Model-free TISP, its baselines, and the exploiter. They see a game only through a `Sampler`.

JAX trains; NumPy draws every random number and plays the result.
One more axis letter: U, the distinct states that were sampled in a round.

It may import what `solvers` may, and the settings of `grid`. It alone imports JAX.
"""
