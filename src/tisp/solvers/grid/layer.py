"""Solving one round at all of its states and belief points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tisp.budget import Budget
from tisp.compiled import in_threads, spans
from tisp.model import Floats, Ints
from tisp.model.mesh import Mesh
from tisp.model.tables import Tables
from tisp.solvers.grid.points import Later, Points
from tisp.strategy.layers import Layer

# A learner solves points in place, and returns how many of them needed its fall-back.
Learner = Callable[[Tables, Later, Points], int]


@dataclass(frozen=True, eq=False)
class SolvedLayer(Layer):
    """A layer with its action values, in normalised payoffs."""

    q: Floats  # [R, K, J, A]
    fallbacks: int

    @cached_property
    def values(self) -> Floats:
        """[R, K, J]"""
        return np.einsum("rkja,rkja->rkj", self.policy, self.q)


def later_values(tables: Tables, layer: SolvedLayer | None, by_distance: bool) -> Later:
    """What the round before `layer` interpolates."""
    if layer is None:
        mesh = Mesh.coarsest((tables.payoffs.shape[3], tables.payoffs.shape[4]))
        return Later(mesh, np.zeros(0, np.int64), np.zeros((0, 0, 0)), by_distance)
    return Later(layer.mesh, layer.slots(len(tables.counts)), layer.values, by_distance)


def pose(mesh: Mesh, states: Ints, start: Floats) -> Points:
    """One problem for each state and point, from the policies `start` [R, K, J, A]."""
    policy = np.array(start, order="C").reshape(-1, *start.shape[2:])
    beliefs = np.tile(mesh.points, (len(states), 1))
    every = np.repeat(states, len(mesh.points))
    return Points(every, beliefs, policy, np.zeros_like(policy), np.zeros(len(policy)))


def solve_points(
    learner: Learner, tables: Tables, later: Later, points: Points, size: int, budget: Budget
) -> int:
    """Run the learner on all cores, `size` points at a time. No point depends on another."""

    def solve_part(span: tuple[int, int]) -> int:
        budget.check()
        return learner(tables, later, points.take(slice(*span)))

    return sum(in_threads(solve_part, spans(len(points.states), size)))
