"""The Exposing game: a sender gains by being guessed, but is paid a little to hide."""

import numpy as np

from tisp.model.game import Game


def exposing() -> Game:
    """Two rounds: the sender signals, then the guesser names its type or abstains."""
    signal, guess = payoffs = np.zeros((2, 2, 1, 2, 3, 2))
    signal[:, :, 0, :, 0] = 1
    guess[..., :2, 0] = 5
    guess[0, ..., 1], guess[1, ..., 1] = [10, -20, 0], [-20, 10, 0]
    return Game.from_arrays(
        payoffs,
        horizon=2,
        transitions=np.broadcast_to([0, 1], (2, 2, 3, 2)),
        name="Exposing",
        players=("sender", "guesser"),
        types=(["one", "two"], ["guesser"]),
        actions=(["first", "second"], ["guess one", "guess two", "abstain"]),
        states=["signal", "guess"],
    )
