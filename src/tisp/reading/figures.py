"""A solution's numbers for display: fractions where exact arithmetic confirms them."""

from fractions import Fraction
from typing import Any

import numpy as np

from tisp import words
from tisp.certificate.fractions import in_fractions, played
from tisp.model.public_tree import start_states
from tisp.model.rationals import rationals
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution
from tisp.strategy.graph import GraphProfile
from tisp.strategy.position import Position
from tisp.strategy.profile import Histories

QUICK, THOROUGH = 3000, 100_000  # payoffs, over all nodes, that are checked


class Figures:
    """Each is a `Fraction` if all are, and else a float."""

    def __init__(self, solution: Solution, most: float = QUICK) -> None:
        self.solution, self.game, graph = solution, solution.game, solution._profile
        tabled = not isinstance(self.game, SimulatedGame) and not solution.certificate.estimated
        self.fractions = in_fractions(graph, most) if tabled and solution.converged else None
        self.values = np.array([solution.type_values[p][kind] for p, kind in self.game.type_names])
        if self.fractions and isinstance(graph, GraphProfile):
            start = rationals(self.game.start[start_states(self.game)])
            exact = start @ self.fractions.values[graph.roots]
            if np.allclose(exact.astype(np.float64), self.values):  # a file may state others
                self.values = exact
        self.prior = self.given(self.game.prior)

    def given(self, numbers: np.ndarray) -> np.ndarray:
        """Chances that the game states."""
        return rationals(numbers) if self.fractions else numbers

    def played(self, chance: float) -> float | Fraction:
        """A chance in a strategy."""
        found = played(chance) if self.fractions else None
        return chance if found is None else found

    def beliefs(self, histories: Histories) -> np.ndarray:
        """[N, J]"""
        return self.fractions.beliefs[histories.memory] if self.fractions else histories.beliefs

    def policies(self, histories: Histories) -> np.ndarray:
        """[N, J, A]"""
        return self.fractions.policies[histories.memory] if self.fractions else histories.policy

    def type_value(self, j: int) -> str:
        """In words."""
        return words.amount(self.values[j], self.game.payoff_grain[self.game.owners[j]])

    def player_values(self) -> list[str]:
        """In words."""
        own = (self.game.types_of(i) for i in range(2))
        totals = (self.prior[types] @ self.values[types] for types in own)
        return list(map(words.amount, totals, self.game.payoff_grain))

    def belief(self, position: Position, player: str) -> dict[str, float | Fraction]:
        """As `Position` has it."""
        found: dict[str, Any] = position.belief(player)
        if not self.fractions or position.finished:
            return found
        types = self.game.types_of(self.game.player_index(player))
        return dict(zip(found, self.beliefs(position._histories)[0, types], strict=True))

    def policy(self, position: Position, player: str, kind: str) -> dict[str, float | Fraction]:
        """As `Position` has it."""
        return {action: self.played(p) for action, p in position.policy(player, kind).items()}
