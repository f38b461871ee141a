"""How good a pass of backward induction is, by the strongest measure that the game allows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tisp.beliefs.interpolation import locate
from tisp.certificate.bounds import value_bounds
from tisp.certificate.certify import certify
from tisp.certificate.record import Certificate
from tisp.model.public_tree import Branches, start_states
from tisp.model.tables import restore_units
from tisp.solvers.grid.layer import SolvedLayer
from tisp.solvers.task import Outcome, Task
from tisp.strategy.points.layers import Layer
from tisp.strategy.points.lookup import LookupProfile
from tisp.strategy.points.mixture import MixtureProfile
from tisp.strategy.profile import Profile

BARRIER_SHARE = 0.3  # of the error, that the barrier may cost
QUICK_NODES = 200_000  # a larger tree is walked whole only for a pass that its sample approves


@dataclass(frozen=True)
class Verdict:
    """A pass, and what was measured of it."""

    layers: Sequence[SolvedLayer]
    mu: float
    error: float = np.inf  # in payoff ranges
    met: bool = False
    certificate: Certificate | None = None  # if it is exact
    bounds: tuple[float, float] | None = None


def shortlist(verdicts: Sequence[Verdict]) -> list[Verdict]:
    """The one with the least error and, if that is not exact, the best one that is."""
    best, *rest = sorted(verdicts, key=lambda verdict: verdict.error)
    exact = [verdict for verdict in rest if verdict.certificate is not None]
    return [best, *exact[: best.certificate is None]]


class Judge:
    """Measures ε if every history can be visited; else the bounds' gap; else an estimate."""

    def __init__(self, task: Task, as_published: bool) -> None:
        self.task, self.game, self.as_published = task, task.game, as_published
        nodes = Branches.of(self.game).size(start_states(self.game), self.game.horizon)
        self.everywhere = nodes <= task.walkable
        self.wanted = float(task.relative.min())
        trembles = max(1, max(self.game.legal.shape[1:]) - 1)
        self.barrier_cost = self.game.duration * trembles  # for each unit of μ

    def barrier_for(self, error: float) -> float:
        """The μ that is a small part of this error, or of the tolerance."""
        return BARRIER_SHARE * max(error, self.wanted) / self.barrier_cost

    def measure(self, layers: Sequence[SolvedLayer], mu: float, faults: float) -> Verdict:
        """`faults` is the sum of the edges' scores."""
        task, unit = self.task, self.game.payoff_range.max()
        if self.everywhere:
            found = certify(self._profile(layers), QUICK_NODES, task.seed)
            if not found.exact and task.excess(found) <= 1:
                found = task.certify(self._profile(layers))
            return self._verdict(layers, mu, found)
        if (bounds := self._bounds(layers)) is not None:
            measure, error = "gap between the bounds", (bounds[1] - bounds[0]) / unit
        else:
            measure, error = "estimated gain at the start", faults + mu * self.barrier_cost
        task.note_progress(measure, error * unit)
        return Verdict(layers, mu, error, error <= self.wanted, bounds=bounds)

    def choose(self, finalists: Sequence[Verdict]) -> Verdict:
        """The best of a `shortlist`. A sample understates ε, so it must be walked whole to win."""
        best, *rest = finalists
        if rest and best.certificate is None:
            best = self._verdict(
                best.layers, best.mu, self.task.certify(self._profile(best.layers))
            )
        return shortlist([best, *rest])[0]

    def outcome(self, verdict: Verdict) -> Outcome:
        """The profile, its values on the grid, and in a zero-sum game the bounds."""
        game, layers, first = self.game, verdict.layers, verdict.layers[0]
        points, weights = locate(first.mesh, game.prior[None], self.as_published)
        values = np.einsum(
            "s,k,skj->j", game.start[first.states], weights[0], first.values[:, points[0]]
        )
        values, bounds = restore_units(game, values), verdict.bounds or self._bounds(layers)
        if bounds is not None:  # the value is within half their gap
            wanted = np.mean(bounds) * np.array([1, -1])
            values += (wanted - np.bincount(game.owners, game.prior * values))[game.owners]
        return Outcome(self._profile(layers), verdict.certificate, values, bounds)

    def _verdict(self, layers: Sequence[SolvedLayer], mu: float, found: Certificate) -> Verdict:
        self.task.note_progress("ε" if found.exact else "ε at least", found.epsilon_at_least)
        excess, exact = self.task.excess(found), found if found.exact else None
        return Verdict(layers, mu, excess * self.wanted, excess <= 1, exact)

    def _bounds(self, layers: Sequence[Layer]) -> tuple[float, float] | None:
        bounded = self.game.zero_sum and not self.as_published
        return value_bounds(self.game, layers) if bounded else None

    def _profile(self, layers: Sequence[Layer]) -> Profile:
        return (LookupProfile if self.as_published else MixtureProfile)(self.game, layers)
