"""The problem at a belief point: one round, with what follows interpolated from the next."""

from typing import NamedTuple

import numpy as np

from tisp.beliefs.bayes import posterior
from tisp.beliefs.interpolation import Stencil, barycentric, inverse_distance
from tisp.beliefs.mesh import Mesh
from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Floats, Ints
from tisp.model.tables import Tables
from tisp.model.transitions import END
from tisp.solvers.round.equations import (
    SLOPES,
    VALUE,
    Round,
    Terms,
    action_values,
    fill,
    gain,
    legal,
    owner,
    shape_of,
)


class Later(NamedTuple):
    """The next round's values. After the last round they are empty."""

    mesh: Mesh
    slots: Ints  # [S] a state's row of `values`
    values: Floats  # [R, K, J]
    by_distance: bool  # the paper's weights in place of barycentric ones


class Points(NamedTuple):
    """N independent problems of one round. A learner improves `policy` and fills the rest."""

    states: Ints  # [N]
    beliefs: Floats  # [N, J]
    policy: Floats  # [N, J, A]
    q: Floats  # [N, J, A]
    regret: Floats  # [N] the most that a type gains in this round

    def take(self, which: slice | Ints) -> "Points":
        """Some of the problems."""
        return Points._make(array[which] for array in self)

    def put(self, which: slice | Ints, part: "Points") -> None:
        """The inverse of `take`."""
        for array, solved in zip(self, part, strict=True):
            array[which] = solved


class Stage(NamedTuple):
    """All that a kernel needs to evaluate a policy at a point. Each thread has its own."""

    tables: Tables
    later: Later
    terms: Terms
    stencil: Stencil
    after: Floats  # [J] a posterior

    @classmethod
    def of(cls, tables: Tables, later: Later) -> "Stage":
        """The round before `later`, with fresh working space."""
        stencil = Stencil.empty(later.mesh, later.by_distance)
        return cls(tables, later, Terms.empty(tables), stencil, np.zeros(shape_of(tables)[0]))


@subroutine
def evaluate(stage: Stage, at: Round, slopes: bool) -> None:
    """Fill the action values in `stage.terms`, and if asked, the slopes of what follows."""
    tables, later, terms, stencil, after = stage
    _, rows, columns, split, others, _ = tables.payoffs.shape
    last = len(later.values) == 0
    if not last:
        fill(terms.onward, 0.0)
        for a0 in range(tables.counts[at.state, 0]):
            for a1 in range(tables.counts[at.state, 1]):
                if a1 == 0 or others > 1:
                    posterior(at.belief, at.policy, a0, a1, split, after)
                    if later.by_distance:
                        inverse_distance(later.mesh, after, stencil)
                    else:
                        barycentric(later.mesh, after, stencil)
                row = (at.state * rows + a0) * columns + a1
                _interpolate(stage, row, slopes, terms.onward[a0, a1])
    action_values(tables, at, terms, last)


@inlined
def _interpolate(stage: Stage, row: int, slopes: bool, report: Floats) -> None:
    tables, later, _, stencil, after = stage
    types = len(after)
    for entry in range(tables.first[row], tables.first[row + 1]):
        if tables.target[entry] != END:
            values = later.values[later.slots[tables.target[entry]]]
            for corner in range(len(stencil.point) - 2):
                for j in range(types):
                    value = tables.weight[entry] * values[stencil.point[corner], j]
                    report[j, VALUE] += value * stencil.weight[corner, 0]
                    for other in range(types if slopes else 0):
                        report[j, SLOPES + other] += value * stencil.weight[corner, 1 + other]
    for j in range(types if slopes else 0):  # from slopes in b to slopes in log b
        mean0 = mean1 = 0.0
        for other in range(types):
            if owner(tables, other):
                mean1 += after[other] * report[j, SLOPES + other]
            else:
                mean0 += after[other] * report[j, SLOPES + other]
        for other in range(types):
            mean = mean1 if owner(tables, other) else mean0
            report[j, SLOPES + other] = after[other] * (report[j, SLOPES + other] - mean)


@inlined
def record(stage: Stage, at: Round, points: Points, n: int) -> None:
    """Keep the action values and the regret of the policy that was evaluated last."""
    points.regret[n] = 0.0
    for j in range(len(at.belief)):
        points.regret[n] = max(points.regret[n], gain(stage.tables, at, stage.terms, j))
        for a in range(legal(stage.tables, at.state, j)):
            points.q[n, j, a] = stage.terms.q[j, a, VALUE]


@subroutine
def adopt(stage: Stage, at: Round, policy: Floats, points: Points, n: int) -> None:
    """Make `policy` the answer at point n."""
    copy(policy, at.policy)
    evaluate(stage, at, False)
    record(stage, at, points, n)


@inlined
def blend(average: Floats, policy: Floats, share: float) -> None:
    """Move a running average toward a policy."""
    for i in range(policy.size):
        average.flat[i] += share * (policy.flat[i] - average.flat[i])


@inlined
def best_value(q: Floats, count: int) -> float:
    """The highest of one type's action values."""
    best = -np.inf
    for a in range(count):
        best = max(best, q[a, VALUE])
    return best


@kernel
def keep_policies(stage: Stage, points: Points) -> int:
    """The learner that changes nothing, and only fills in the action values."""
    for n in range(len(points.states)):
        at = Round(points.states[n], points.beliefs[n], points.policy[n])
        adopt(stage, at, at.policy, points, n)
    return 0


@inlined
def copy(source: Floats, target: Floats) -> None:
    """Copy one contiguous array into another."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]
