"""The method `lp`."""

from dataclasses import dataclass

from tisp.model.game import Game
from tisp.model.public_tree import Branches, describe_size, start_states
from tisp.solvers.method import EVERY_KEY, Method

MAX_ENTRIES = 20_000_000  # of the payoff matrix M


@dataclass(frozen=True, kw_only=True)
class LinearProgram(Method):
    """The sequence-form LP of a zero-sum game: its value and a Nash equilibrium."""

    _name, _tolerance, _keys = "lp", 1e-8, EVERY_KEY

    def objection(self, game: Game) -> str | None:
        if not game.zero_sum:
            return "lp: the game is not zero-sum; use the method 'tree'"
        nodes = Branches.of(game).size(start_states(game), game.horizon)
        if nodes * game.payoffs[0, ..., 0].size > MAX_ENTRIES:
            return f"lp: the tree is too large, with {describe_size(nodes)}; use 'grid'"
        return super().objection(game)
