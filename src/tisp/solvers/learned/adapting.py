"""Running a learner at all of a round's points, in parts that workers can share.

Under a low barrier, play can orbit a mixed equilibrium without closing in. So, as with a known
model, a point that does not settle tries again, for longer, from a barrier that begins high.
That pools types which the belief term has parted, so after the term a try must also cost little.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.model import Floats
from tisp.running.budget import Budget
from tisp.running.workers import Workers
from tisp.solvers.grid.settings import Learning, RegretMatching
from tisp.solvers.grid.steps import HIGH_BARRIER
from tisp.solvers.learned import learners
from tisp.solvers.learned.compiling import watch_compiler
from tisp.solvers.learned.interpolation import widened
from tisp.solvers.learned.learners import Batch, Schedule

PART, PART_POINTS = 4096, 128  # the most pairs of a state and a point in one job, and points
AGAIN = 1000, 3000  # the iterations of further tries
SETTLED = 1.5  # a point's regret, over what the barrier alone can cost
COSTLY = 10  # the value that a further try may lose, over the regret that it is to remove


class Setup(NamedTuple):
    """How to learn a round once."""

    mesh: Mesh
    schedule: Schedule
    start: Floats | None = None  # [U, K, J, A] policies to go on from
    growing: bool = False  # whether the mesh differs from round to round
    snapping: bool = False


class Job(NamedTuple):
    """What all points of a round share."""

    batch: Batch
    schedule: Schedule
    method: Learning
    budget: Budget


def adapted(job: Job, setup: Setup, start: Floats, workers: Workers) -> Floats:
    """The policy [U, K, J, A] that the learner finds from the logits `start`."""

    def attempt(job: Job, points: Floats, logits: Floats) -> tuple[Floats, Floats, Floats]:
        found = zip(*workers.spread(_adapt, job, _parts(setup, points, logits)), strict=True)
        policy, value, best = (np.concatenate(each, axis=1)[:, : len(points)] for each in found)
        return policy, points * value, (best - value).max(axis=(0, 2))

    points, mu, method = setup.mesh.points, job.schedule.barrier, job.method
    policy, worth, regret = attempt(job, points, start)
    # Noise or a narrow network leaves regrets that no try removes, and so do snapping's jumps.
    if job.batch.basis is not None or setup.snapping or method.as_published or method.iterations:
        return policy
    for iterations in AGAIN:
        if not len(k := np.flatnonzero(regret > SETTLED * mu * max(1, policy.shape[3] - 1))):
            break
        longer = job._replace(schedule=Schedule(iterations, False, max(mu, HIGH_BARRIER), mu))
        other, kept, left = attempt(longer, points[k], np.log(np.maximum(policy[:, k], 1e-9)))
        lost = (worth[:, k] - kept).max(axis=(0, 2)) * job.schedule.belief_term
        better = (left < regret[k]) & (lost <= COSTLY * regret[k])
        policy[:, k[better]], regret[k[better]] = other[:, better], left[better]
    return policy


def evaluated(batch: Batch, setup: Setup, policy: Floats) -> Floats:
    """Q [U, K, J, A]."""
    parts = _parts(setup, setup.mesh.points, policy)
    q = [learners.action_values(batch._replace(beliefs=b), part) for b, part in parts]
    return np.concatenate(q, axis=3, dtype=float).transpose(2, 3, 0, 1)[:, : policy.shape[1]]


def _parts(setup: Setup, points: Floats, table: Floats) -> list[tuple[Floats, Floats]]:
    """Beliefs [J, 1, C] and columns [J, A, U, C] of a table [U, K, J, A], in parts of one size."""
    every, size = len(setup.mesh.points), min(PART_POINTS, max(1, PART // len(table)))
    if not setup.growing:
        size = ceil(every / ceil(every / size))  # as many parts, with the least padding
    count, arrays = ceil(len(points) / size), (points.T[:, None], table.transpose(2, 3, 0, 1))
    beliefs, columns = (np.split(widened(a, count * size), count, axis=-1) for a in arrays)
    return list(zip(beliefs, columns, strict=True))


def _adapt(job: Job, part: tuple[Floats, Floats]) -> list[Floats]:
    """The policy [U, C, J, A] that the learner finds; its values, and the best, [U, C, J]."""
    job.budget.check()
    watch_compiler()
    learner = learners.as_published if job.method.as_published else learners.settle
    batch, matching = job.batch._replace(beliefs=part[0]), isinstance(job.method, RegretMatching)
    policy = np.asarray(learner(batch, part[1], job.schedule, matching))
    q = np.asarray(learners.action_values(batch, policy))
    value, best = (policy * q).sum(axis=1), np.where(batch.legal, q, -np.inf).max(axis=1)
    return [np.moveaxis(each, (-2, -1), (0, 1)).astype(float) for each in (policy, value, best)]
