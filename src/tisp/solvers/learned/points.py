"""The belief points at which a round is learned, and how much play is smoothed between them."""

from functools import lru_cache

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.model.game import Game
from tisp.simulators.game import SimulatedGame
from tisp.solvers.grid.settings import Learning

PUBLISHED = 11
PROBLEMS = 12_000  # pairs of a state and a point in a round, by default
FEWEST, LINE, MOST = 17, 257, 1000  # default points; a line of beliefs needs fewer than a simplex
BARRIER = 0.1  # in payoff ranges, times the spacing of the points
LEAST_BARRIER, MOST_BARRIER = 5e-5, 6e-3
GRADED = 100  # fewer points than this are better spread evenly


def belief_points(game: Game, method: Learning, round: int, states: int) -> Mesh:
    """The more states a round has, the fewer points it can afford. The first needs one."""
    types = game.type_counts
    if method.as_published:
        return Mesh.uniform(types, method.points or PUBLISHED)
    if round == 0 or types == (1, 1):
        return Mesh.single(types, game.prior)
    points = int(np.clip(PROBLEMS // states | 1, FEWEST, LINE if sum(types) == 3 else MOST))
    if method.points or points < GRADED:
        return Mesh.uniform(types, method.points or points)
    return _graded(types, points)


def barrier(game: SimulatedGame, mesh: Mesh) -> float:
    """The weight of the bonus that keeps every action in play.

    If both players' actions move their weights over the points, then unlikely actions pull the two
    sets of weights apart. A barrier in step with the spacing leaves no action that unlikely.
    """
    if not game.heeded.all() or len(mesh.points) == 1:
        return LEAST_BARRIER
    spacing = len(mesh.points) ** (-1 / (len(game.owners) - 2))
    return min(max(BARRIER * spacing, LEAST_BARRIER), MOST_BARRIER)


@lru_cache(maxsize=4)
def _graded(types: tuple[int, int], points: int) -> Mesh:
    """Points that are even in Hellinger distance, so closest where a type is nearly ruled out.

    A point that rules a type out ignores it, and is a poor guide to beliefs that only nearly do.
    """
    mesh = Mesh.coarsest(types)
    while (left := points - len(mesh.points)) > 0:
        edges = mesh.edges()
        lengths = (np.diff(np.sqrt(mesh.points[edges]), axis=1) ** 2).sum(axis=(1, 2))
        longest = np.argsort(-lengths, kind="stable")
        mesh = mesh.cut(edges[longest[: min(left, max(1, len(mesh.points) // 8))]])
    return mesh
