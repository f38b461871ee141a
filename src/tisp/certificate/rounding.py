"""What double precision may have cost the certificate's own sums."""

import math

import numpy as np

from tisp.model import Floats
from tisp.model.game import Game


def widened(game: Game, bounds: tuple[float, float]) -> tuple[float, float]:
    """Bounds on the first player's value, moved apart so that rounding cannot break them."""
    low, high = bounds
    size = game.duration * abs(game.stakes.span[0]).max() + abs(low) + abs(high)
    slack = float(_precision(game) * size)
    return low - slack, high + slack


def blur(game: Game) -> Floats:
    """[J]: the gain that can hide behind the huge values of a ruinous state with real choices."""
    size = game.duration * abs(game.payoff_span).max(axis=1) * game.stakes.swamped
    return _precision(game) * size[game.owners]


def _precision(game: Game) -> float:
    """Of a value, as a share of its terms: each addition on the way may lose half a last digit."""
    branching = int(np.diff(game.transitions.first).max())
    if game.typed is not None:
        branching *= -(-int(np.diff(game.typed.first).max()) // math.prod(game.type_counts))
    rounds = 2 * game.duration if game.endless else game.horizon
    additions = rounds * game.payoffs[0, ..., 0].size * (1 + branching)
    return float(np.finfo(float).eps) / 2 * additions
