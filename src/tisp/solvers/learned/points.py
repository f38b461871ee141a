"""The belief points at which a round is learned, and how much play is smoothed between them."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from tisp.beliefs import bayes
from tisp.beliefs.interpolation import locate
from tisp.beliefs.mesh import Mesh, edge_keys
from tisp.model import Floats
from tisp.model.game import Game
from tisp.simulators.game import SimulatedGame
from tisp.solvers.grid.layer import SolvedLayer
from tisp.solvers.grid.refinement import GRAZING, Faults, edge_errors
from tisp.solvers.grid.settings import Learning

PUBLISHED = 11
PROBLEMS = 12_000  # pairs of a state and a point in a round, by default
FEWEST, LINE, MOST = 17, 257, 1000  # default points; a line of beliefs needs fewer than a simplex
BARRIER = 0.1  # in payoff ranges, times the spacing of the points
LEAST_BARRIER, MOST_BARRIER = 5e-5, 6e-3
FINEST_BARRIER = 5e-5
GRADED = 100  # fewer points than this are better spread evenly


def affordable(game: Game, states: int) -> int:
    """The more states a round has, the fewer points it can afford."""
    return int(
        np.clip(PROBLEMS // states | 1, FEWEST, LINE if sum(game.type_counts) == 3 else MOST)
    )


def belief_points(game: Game, method: Learning, round: int, states: int) -> Mesh:
    """Points that are chosen before learning. The first round needs one."""
    types = game.type_counts
    if method.as_published:
        return Mesh.uniform(types, method.points or PUBLISHED)
    if round == 0 or types == (1, 1):
        return Mesh.single(types, game.prior)
    points = affordable(game, states)
    if method.points or points < GRADED:
        return Mesh.uniform(types, method.points or points)
    return _graded(types, points)


def first_points(game: Game) -> Mesh:
    """Those from which refinement begins."""
    return Mesh.uniform(game.type_counts, FEWEST)


def error(game: Game, mu: float, faults: Sequence[Faults]) -> float:
    """A guess at ε, in payoff ranges."""
    return _worst(faults) + mu * barrier_cost(game)


def next_barrier(game: Game, mu: float, faults: Sequence[Faults]) -> float:
    """The barrier falls with the worst fault, so it smooths the values as far as the points need.

    With both sides private, values grow steep much faster as it falls.
    """
    share, fall = (1.0, 0.75) if min(game.type_counts) > 1 else (0.3, 1 / 3)
    wanted = share * _worst(faults) / barrier_cost(game)
    return float(np.clip(wanted, min(mu, max(fall * mu, FINEST_BARRIER)), mu))


def _worst(faults: Sequence[Faults]) -> float:
    return max(fault.scores.max() for fault in faults)


def barrier_cost(game: Game) -> float:
    """What a barrier costs a player over the whole game, for each unit of its weight."""
    return game.duration * max(1, max(game.legal.shape[1:]) - 1)


def posteriors(game: Game, reach: Floats) -> Floats:
    """[..., A0, A1, J]: the beliefs after each pair of actions, from b π [..., J, A]."""
    after, (rows, columns) = bayes.posteriors(reach, game.type_counts, -2), game.legal.shape[1:]
    after = after.swapaxes(-1, -2)
    return np.where(game.owners == 0, after[..., :rows, None, :], after[..., None, :columns, :])


def find_faults(game: Game, layers: Sequence[SolvedLayer]) -> Iterator[Faults]:
    """As in `grid.refinement`, but that any state of a round may follow any of the one before."""
    visits = np.ones(1)
    for layer, after in pairwise(layers):
        points, size = np.flatnonzero(visits), len(after.mesh.points)
        beliefs = posteriors(game, layer.mesh.points[points, :, None] * layer.policy[:, points])
        beliefs = beliefs[:, :, :, : None if game.type_counts[1] > 1 else 1]
        beliefs = beliefs[:, :, : None if game.type_counts[0] > 1 else 1]
        possible = beliefs.sum(axis=-1) > 1.5
        weight = np.broadcast_to(visits[points, None, None], possible.shape)[possible]
        corners, shares = locate(after.mesh, beliefs[possible])
        visits = np.minimum(np.bincount(corners.ravel(), (weight * shares.T).T.ravel(), size), 1)

        one, other = np.triu_indices(corners.shape[1], 1)
        crossed = weight[:, None] * (4 * shares[:, one] * shares[:, other] + GRAZING)
        keys, slot = np.unique(edge_keys(corners, size).ravel(), return_inverse=True)
        ends = np.divmod(keys, size)
        errors = [
            edge_errors(game, after, np.full(len(keys), u), *ends, True) for u in after.states
        ]
        scores = np.minimum(np.bincount(slot, crossed.ravel()), 1) * np.max(errors, axis=0)
        yield Faults(np.stack(ends, axis=1), scores)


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
