"""How good a pass of backward induction is, by the strongest measure that the game allows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tisp.certificate.bounds import value_bounds
from tisp.certificate.certify import certify
from tisp.certificate.record import Certificate
from tisp.model.interpolation import locate
from tisp.model.public_tree import Branches, start_states
from tisp.model.tables import restore_units
from tisp.solvers.grid.layer import SolvedLayer
from tisp.solvers.task import Outcome, Task
from tisp.strategy.layers import Layer
from tisp.strategy.lookup import LookupProfile
from tisp.strategy.mixture import MixtureProfile
from tisp.strategy.profile import Profile

BARRIER_SHARE = 0.3  # of the error, that the barrier may cost
QUICK_NODES = 200_000  # a larger tree is walked whole only for a pass that its sample approves


@dataclass(frozen=True)
class Verdict:
    """A pass, and what was measured of it."""

    layers: Sequence[SolvedLayer]
    error: float  # in payoff ranges
    met: bool
    certificate: Certificate | None = None


class Judge:
    """Measures ε if every history can be visited; else the bounds' gap; else an estimate."""

    def __init__(self, task: Task, as_published: bool) -> None:
        self.task, self.game, self.as_published = task, task.game, as_published
        nodes = Branches.of(self.game).size(start_states(self.game), self.game.horizon)
        self.everywhere = nodes <= task.walkable
        self.wanted = float(task.relative.min())
        rounds = (self.game.discount ** np.arange(self.game.horizon)).sum()
        self.barrier_cost = rounds * max(
            1, max(self.game.legal.shape[1:]) - 1
        )  # for each unit of μ

    def barrier_for(self, error: float) -> float:
        """The μ that is a small part of this error, or of the tolerance."""
        return BARRIER_SHARE * max(error, self.wanted) / self.barrier_cost

    def measure(self, layers: Sequence[SolvedLayer], mu: float, faults: float) -> Verdict:
        """`faults` is the sum of the edges' scores."""
        task, game, unit = self.task, self.game, self.game.payoff_range.max()
        if self.everywhere:
            found = certify(self._profile(layers), QUICK_NODES, task.seed)
            if not found.exact and task.excess(found) <= 1:
                found = task.certify(self._profile(layers))
            task.note_progress("ε" if found.exact else "ε at least", found.epsilon_at_least)
            excess = task.excess(found)
            return Verdict(
                layers, excess * self.wanted, excess <= 1, found if found.exact else None
            )
        if game.zero_sum and not self.as_published:
            low, high = value_bounds(game, layers)
            measure, error = "gap between the bounds", (high - low) / unit
        else:
            measure, error = "estimated gain at the start", faults + mu * self.barrier_cost
        task.note_progress(measure, error * unit)
        return Verdict(layers, error, error <= self.wanted)

    def outcome(self, layers: Sequence[SolvedLayer], found: Certificate | None) -> Outcome:
        """The profile, its values on the grid, and in a zero-sum game the bounds."""
        game, first = self.game, layers[0]
        points, weights = locate(first.mesh, game.prior[None], self.as_published)
        values = np.einsum(
            "s,k,skj->j", game.start[first.states], weights[0], first.values[:, points[0]]
        )
        values, bounds = restore_units(game, values), None
        if game.zero_sum and not self.as_published:  # the value is within half the bounds' gap
            bounds = value_bounds(game, layers)
            wanted = np.mean(bounds) * np.array([1, -1])
            values += (wanted - np.bincount(game.owners, game.prior * values))[game.owners]
        return Outcome(self._profile(layers), found, values, bounds)

    def _profile(self, layers: Sequence[Layer]) -> Profile:
        return (LookupProfile if self.as_published else MixtureProfile)(self.game, layers)
