"""A game as the plain arrays that kernels read."""

from typing import NamedTuple

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.transitions import END


class Tables(NamedTuple):
    """The rules of one round."""

    payoffs: Floats  # [S, A0, A1, T0, T1, player]: one pair of actions is one block of memory
    counts: Ints  # [S, player] legal actions
    first: Ints  # [S * A0 * A1 + 1] as in `Transitions`
    target: Ints  # [entries]
    weight: Floats  # [entries] the discount times the chance

    @classmethod
    def of(cls, game: Game, normalised: bool = False) -> "Tables":
        """Solvers ask for `normalised` payoffs, of range 1, so that units change no strategy."""
        payoffs = game.payoffs.transpose(0, 3, 4, 1, 2, 5)
        if normalised:
            payoffs = (payoffs - payoff_centre(game)) / game.payoff_range
        moves = game.transitions
        weight = game.discount * moves.chance
        return cls(payoffs.copy(), game.action_counts, moves.first, moves.target, weight)


def payoff_centre(game: Game) -> Floats:
    """[player]: a constant that every round pays. Removing one would distort an early end."""
    return game.payoff_span.mean(axis=1) * (game.transitions.target != END).all()


def restore_units(game: Game, values: Floats) -> Floats:
    """[..., J] values of the whole game, from normalised payoffs back to the game's own."""
    rounds = (game.discount ** np.arange(game.horizon)).sum()
    return values * game.payoff_range[game.owners] + rounds * payoff_centre(game)[game.owners]


def uniform_policy(game: Game, states: Ints) -> Floats:
    """[N, J, A]: every legal action equally likely."""
    counts = game.action_counts[states][:, game.owners, None]
    return (np.arange(max(game.legal.shape[1:])) < counts) / counts
