"""A game as the plain arrays that kernels read."""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined
from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.stakes import GAP
from tisp.model.transitions import END

NEGLIGIBLE = 1e-12  # what a shunned action may cost, in payoff ranges


class Tables(NamedTuple):
    """The rules of one round."""

    payoffs: Floats  # [S, A0, A1, T0, T1, player]: one pair of actions is one block of memory
    counts: Ints  # [S, player] legal actions
    first: Ints  # [S * A0 * A1 + 1] as in `Transitions`
    target: Ints  # [entries]
    weight: Floats  # [entries] the discount times the chance, if that ignores the types
    options: Ints  # [S, J, A + 1] first the actions that a type may take, and last their number
    first_sequel: Ints  # [entries + 1] as in `TypedTransitions`; empty if types do not matter
    sequels: Ints  # [M, 4] both types, and both next types
    sequel_weight: Floats  # [M] the discount times the chance

    @classmethod
    def of(cls, game: Game, normalised: bool = False) -> "Tables":
        """Solvers ask for `normalised` payoffs, so that units change no strategy.

        Those that matter then have a range of 1. A ruinous one keeps its distance from them.
        """
        payoffs = (
            (game.allowed_payoffs if normalised else game.payoffs)
            .transpose(0, 3, 4, 1, 2, 5)
            .copy()
        )
        if normalised:
            payoffs -= payoff_centre(game)
            payoffs /= game.payoff_range
        moves = game.transitions
        weight = game.discount * moves.chance
        options = game.options
        choices = np.dstack([np.argsort(~options, axis=2, kind="stable"), options.sum(axis=2)])
        none = np.zeros((0, 2), np.int64)
        first, before, after, chance = game.typed or (none[:, 0], none, none, np.zeros(0))
        typed = first.copy(), np.hstack([before, after]), game.discount * chance
        public = game.action_counts, moves.first, moves.target, weight
        return cls(payoffs, *public, choices, *typed)

    def allowed(self, states: Ints) -> Bools:
        """[N, J, A]: `options` as a mask."""
        return np.argsort(self.options[states, :, :-1], axis=2) < self.options[states, :, -1:]

    def caution(self, states: Ints) -> Floats:
        """[N, J, A] weights to begin with: 1, but less where a normalised payoff is ruinous."""
        payoffs, counts = self.payoffs[states], self.counts[states, :, None, None, None, None]
        _, rows, columns, split, others, _ = payoffs.shape
        first, second = np.indices((rows, columns))[..., None, None]
        pairs = (first < counts[:, 0]) & (second < counts[:, 1])
        weights = np.ones((len(states), split + others, max(rows, columns)))
        for player, types in enumerate([slice(split), slice(split, None)]):
            theirs = 2 - player, 4 - player
            worst = payoffs[..., player].min(theirs, initial=np.inf, where=pairs)
            worst = np.where(np.isfinite(worst), worst, np.nan).transpose(0, 2, 1)
            loss = np.nanmax(worst, axis=2, keepdims=True) - worst
            weights[:, types, : worst.shape[2]] = 1 / np.where(loss > GAP, loss, 1)
        return weights


@inlined
def legal(tables: Tables, state: int, j: int) -> int:
    """The number of actions that type j may take."""
    return tables.options[state, j, tables.options.shape[2] - 1]


def payoff_centre(game: Game) -> Floats:
    """[player]: a constant that every round pays. Removing one would distort an early end."""
    return game.stakes.span.mean(axis=1) * (game.transitions.target != END).all()


def restore_units(game: Game, values: Floats) -> Floats:
    """[..., J] values of the whole game, from normalised payoffs back to the game's own."""
    centre = game.duration * payoff_centre(game)
    return values * game.payoff_range[game.owners] + centre[game.owners]


def uniform_policy(game: Game, states: Ints) -> Floats:
    """[N, J, A]: every allowed action equally likely."""
    options = game.options[states]
    return options / options.sum(axis=-1, keepdims=True)


def cautious_policy(game: Game, states: Ints) -> Floats:
    """[N, J, A]: uniform, but that actions which risk ruin are too rare to cost anything."""
    return with_caution(game, states, uniform_policy(game, states))


def with_caution(game: Game, states: Ints, policy: Floats) -> Floats:
    """An [N, ..., J, A] policy with its shunned actions all but gone, unless it favours one."""
    if game.stakes.shunned is None:
        return policy
    rarity = NEGLIGIBLE / (np.ptp(game.payoff_span, axis=1) / game.payoff_range).max()
    policy = policy.copy()
    for player, shunned in enumerate(game.stakes.shunned):
        own = np.moveaxis(policy, 0, -3)[..., game.types_of(player), : shunned.shape[2]]
        own *= np.where(shunned[states] & (own <= 0.5), rarity, 1.0)
    return policy / policy.sum(axis=-1, keepdims=True)
