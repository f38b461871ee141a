"""What every try at a game shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tisp.model import Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.tables import Tables
from tisp.solvers.task import Task

LOOSEST_TIE = 1e-10


@dataclass(frozen=True)
class Problem:
    """A game with normalised payoffs."""

    game: Game
    branches: Branches
    tables: Tables
    tie: float  # the gain in one round that counts as none

    @classmethod
    def of(cls, task: Task) -> "Problem":
        """Ties add up over the rounds, and rounding grows with the values."""
        game = task.game
        rounds = float((game.discount ** np.arange(game.horizon)).sum())
        tie = max(min(task.relative.min() / rounds / 2, LOOSEST_TIE), 4e-16 * rounds, 1e-13)
        return cls(game, Branches.of(game), Tables.of(game, normalised=True), tie)

    @property
    def places(self) -> int:
        """How many pairs of a round and a state play can reach."""
        return sum(map(len, self.levels))

    @cached_property
    def levels(self) -> list[Ints]:
        """The states of each round that play can reach."""
        found, following = [start_states(self.game)], dict[bytes, Ints]()
        while len(found) < self.game.horizon and len(found[-1]):
            if (key := found[-1].tobytes()) not in following:
                following[key] = np.unique(self.branches.target[self.branches.below(found[-1])[1]])
            found.append(following[key])
        return [states for states in found if len(states)]
