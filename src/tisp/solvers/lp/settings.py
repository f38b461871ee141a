"""The method `lp`."""

from dataclasses import dataclass
from math import prod

from tisp.model.game import Game
from tisp.model.public_tree import Branches, describe_size, start_states
from tisp.solvers.method import EVERY_KEY, Method

MAX_ENTRIES = 20_000_000  # of the payoff matrix M


@dataclass(frozen=True, kw_only=True)
class LinearProgram(Method):
    """The sequence-form LP of a zero-sum game: its value and a Nash equilibrium.

    off_path: solve further programmes, until play is sound after every history.
    """

    off_path: bool = False

    _name, _tolerance, _keys = "lp", 1e-8, EVERY_KEY

    def objection(self, game: Game) -> str | None:
        if not game.zero_sum:
            return "lp: the game is not zero-sum; use the method 'tree'"
        if self.off_path and game.correlated and not _all_meet(game):
            return "lp: `off_path` needs types that never exclude each other; use the method 'tree'"
        nodes = Branches.of(game).size(start_states(game), game.horizon)
        if nodes * game.action_counts.prod(axis=1).max() * prod(game.type_counts) > MAX_ENTRIES:
            return f"lp: the tree is too large, with {describe_size(nodes)}; use 'grid'"
        return super().objection(game)


def _all_meet(game: Game) -> bool:
    """Whether C has no zero, so that no type is surprised alone."""
    prior = game.joint_prior
    return bool(game.signals.coupling.all() and (prior is None or prior.all()))
