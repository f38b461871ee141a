"""Solving one round at all of its states and belief points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.compiled import spans
from tisp.model import Floats, Ints
from tisp.model.tables import Tables
from tisp.running.budget import Budget
from tisp.running.workers import Workers
from tisp.solvers.grid.points import Later, Points, Stage
from tisp.solvers.round.equations import Rules
from tisp.strategy.points.layers import Layer
from tisp.strategy.profile import Arrays

# A learner solves points in place, and returns how many of them needed its fall-back.
Learner = Callable[[Stage, Points], int]
PARTS, LEAST_PART, MOST_PART = 8, 32, 512  # a round is cut into parts of this many points


@dataclass(frozen=True, eq=False)
class SolvedLayer(Layer):
    """A layer with its action values, in normalised payoffs."""

    q: Floats  # [R, K, J, A]
    fallbacks: Ints  # [] how many points needed the fall-back

    @cached_property
    def values(self) -> Floats:
        """[R, K, J]"""
        return np.einsum("rkja,rkja->rkj", self.policy, self.q)


class RoundProblem(NamedTuple):
    """What all points of a round share."""

    learner: Learner
    rules: Rules
    later: Later
    budget: Budget


def later_values(tables: Tables, layer: SolvedLayer | None, by_distance: bool) -> Later:
    """What the round before `layer` interpolates."""
    if layer is None:
        mesh = Mesh.coarsest((tables.payoffs.shape[3], tables.payoffs.shape[4]))
        return Later(mesh, np.zeros(0, np.int64), np.zeros((0, 0, 0)), by_distance)
    return Later(layer.mesh, layer.slots(len(tables.counts)), layer.values, by_distance)


def pose(start: Layer) -> Points:
    """One problem for each state and point, beginning at the policies of `start`."""
    policy = np.array(start.policy, order="C").reshape(-1, *start.policy.shape[2:])
    beliefs = np.tile(start.mesh.points, (len(start.states), 1))
    states = np.repeat(start.states, len(start.mesh.points))
    return Points(states, beliefs, policy, np.zeros_like(policy), np.zeros(len(policy)))


def solve_layer(problem: RoundProblem, start: Layer, workers: Workers) -> Arrays:
    """The fields that `SolvedLayer` adds or changes. No point depends on another."""
    points = pose(start)
    size = min(MOST_PART, max(LEAST_PART, len(points.states) // PARTS))
    parts = (points.take(slice(*span)) for span in spans(len(points.states), size))
    policy, q, fallbacks = zip(*workers.spread(solve_part, problem, parts), strict=True)
    return {
        "policy": np.concatenate(policy).reshape(start.policy.shape),
        "q": np.concatenate(q).reshape(start.policy.shape),
        "fallbacks": np.array(sum(fallbacks)),
    }


def solve_part(problem: RoundProblem, part: Points) -> tuple[Floats, Floats, int]:
    """The policies and action values at some points, and how many needed the fall-back."""
    problem.budget.check()
    points = Points._make(np.array(array) for array in part)  # a job may be run twice
    fallbacks = problem.learner(Stage.of(problem.rules, problem.later), points)
    return points.policy, points.q, fallbacks
