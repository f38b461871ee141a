"""The problem at a belief point: one round, with what follows interpolated from the next."""

from typing import NamedTuple

import numpy as np

from tisp.beliefs.bayes import observe
from tisp.beliefs.interpolation import Stencil, barycentric, inverse_distance
from tisp.beliefs.mesh import Mesh
from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Floats, Ints
from tisp.model.tables import Tables, legal
from tisp.solvers.round.equations import (
    SLOPES,
    VALUE,
    Round,
    Rules,
    Terms,
    action_values,
    fill,
    gain,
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
    after: Floats  # [2, J] a posterior, and the one that the stencil holds

    @classmethod
    def of(cls, rules: Rules, later: Later) -> "Stage":
        """The round before `later`, with fresh working space."""
        stencil = Stencil.empty(later.mesh, later.by_distance)
        after = np.zeros((2, shape_of(rules.tables)[0]))
        return cls(rules.tables, later, Terms.empty(rules), stencil, after)


@subroutine
def evaluate(stage: Stage, at: Round, slopes: bool) -> None:
    """Fill the action values in `stage.terms`, and if asked, the slopes of what follows."""
    tables, later, terms, stencil, after = stage
    signals, last = terms.signals, len(later.values) == 0
    for p in range(signals.first[at.state], 0 if last else signals.first[at.state + 1]):
        observe(signals, p, at.belief, at.policy, tables.payoffs.shape[3], after[0])
        if p == signals.first[at.state] or not _same(after[0], after[1]):
            copy(after[0], after[1])
            if later.by_distance:
                inverse_distance(later.mesh, after[0], stencil)
            else:
                barycentric(later.mesh, after[0], stencil)
        values = later.values[later.slots[signals.target[p]]]
        _interpolate(stage, values, slopes, terms.onward[signals.child[p]])
    action_values(tables, at, terms, last)


@inlined
def _same(one: Floats, other: Floats) -> bool:
    distance = 0.0
    for j in range(len(one)):
        distance += abs(one[j] - other[j])
    return distance < 1e-15


@inlined
def _interpolate(stage: Stage, values: Floats, slopes: bool, report: Floats) -> None:
    tables, stencil, after = stage.tables, stage.stencil, stage.after[0]
    types = len(after)
    fill(report, 0.0)
    for corner in range(len(stencil.point) - 2):
        for j in range(types):
            value = values[stencil.point[corner], j]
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
        for a in stage.tables.options[at.state, j, : legal(stage.tables, at.state, j)]:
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
