"""Following one branch of equilibria through a sweep, and telling a jump from a bend.

Where the actions on the path change between two values, the interval is halved again and again.
Across a bend the outcomes draw together, and across a jump they stay apart.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from tisp.errors import ConvergenceWarning, GameError
from tisp.model.game import Game
from tisp.reading.course import follow
from tisp.reading.figures import Figures
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution
from tisp.solvers.wishes import Wishes
from tisp.solving import solve
from tisp.solving.following import USED, comparable, nearest
from tisp.strategy.graph import GraphProfile

HALVINGS = 6
STAYS = 0.85  # across a jump, a halving leaves at least this share of the distance
LEAST_JUMP = 1e-4
MOST_NODES = 3000  # of a solution between whose neighbours further games are solved


@dataclass(frozen=True)
class Point:
    """An equilibrium at one value."""

    value: Any
    solution: Solution

    @cached_property
    def outcome(self) -> dict[tuple[int, ...], float]:
        """The chance of each round, state, type and action together."""
        found: dict[tuple[int, ...], float] = defaultdict(float)
        for round, level in enumerate(follow(Figures(self.solution, 0)).levels):
            histories = level.histories
            flows = (level.reach[:, None] * histories.beliefs)[..., None] * histories.policy
            for n, j, a in np.argwhere((histories.policy > USED) & (flows > USED**2)).tolist():
                found[round, histories.states[n], j, a] += flows[n, j, a]
        return dict(found)

    def distance(self, other: "Point") -> float:
        """The most that such a chance differs."""
        one, two = self.outcome, other.outcome
        return max(abs(one.get(key, 0) - two.get(key, 0)) for key in one.keys() | two.keys())


class Branch:
    """`vary` gives the game at a value, and `options` are those of `solve`."""

    def __init__(self, vary: Callable[[Any], Game], options: dict[str, Any], afresh: bool) -> None:
        self.vary = vary
        self.last: Point | None = None
        self.options = {key: options[key] for key in options.keys() - {"checkpoint", "resume"}}
        keys = options.keys() & {field.name for field in fields(Wishes)}
        self.wishes = Wishes(**{key: options[key] for key in keys})
        free = options.get("method", "auto") in ("auto", "exact", "graph")
        self.follows = free and not (afresh or self.wishes.prefer)

    def extend(self, value: Any, first: Solution) -> tuple[Solution, bool | None]:
        """The solution on the branch, or after a jump the game's `first`; and whether it jumps."""
        last, self.last = self.last, Point(value, first)
        if last is None:
            return first, False
        if not self._linked(last, self.last):
            return first, None
        if not (jump := self._jumps(last, near := self._near(last, value, first))):
            self.last = near
        return self.last.solution, jump

    def _linked(self, one: Point, other: Point) -> bool:
        """Whether both are solved, and there are games of their shape between them."""
        for value, solution in ((one.value, one.solution), (other.value, other.solution)):
            if isinstance(value, bool) or not isinstance(value, Real) or not solution.converged:
                return False
            if isinstance(solution.game, SimulatedGame) or solution.certificate.estimated:
                return False
        if not comparable(one.solution.game, other.solution.game):
            return False
        try:
            between = self.vary(one.value + (other.value - one.value) / math.pi)
        except (GameError, TypeError, ValueError):  # it takes only whole numbers
            return False
        return comparable(between, one.solution.game)

    def _near(self, last: Point, value: Any, first: Solution) -> Point:
        follows = self.follows and first.method in ("exact", "graph", "tree")
        return Point(value, nearest(first, last.solution, self.wishes) if follows else first)

    def _jumps(self, left: Point, right: Point) -> bool | None:
        """None if it would take too long to tell."""
        graph, ratio = right.solution._profile, 1.0
        for _ in range(HALVINGS):
            apart = left.distance(right)
            if left.outcome.keys() == right.outcome.keys() or apart < LEAST_JUMP:
                return False
            if not isinstance(graph, GraphProfile) or len(graph.states) > MOST_NODES:
                return None
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                try:
                    first = solve(
                        self.vary(value := (left.value + right.value) / 2), **self.options
                    )
                except GameError:  # no equilibrium there meets the demands
                    return True
            if not (first.converged and comparable(first.game, left.solution.game)):
                return None
            middle = self._near(left, value, first)
            if left.distance(middle) > middle.distance(right):
                right = middle
            else:
                left = middle
            ratio = left.distance(right) / apart
        return ratio >= STAYS
