"""Where to add belief points: on edges that play crosses, and whose ends disagree.

Mixture play follows the corners of a cell at once. That costs little where they play alike, and
three products measure how far they do not, for the ends k and k' of an edge:

    |Δb| · |ΔV|          the value lost by interpolating between them
    Δπ · ΔQ              the regret of each end's policy against the other's action values
    |Δb^a| · |ΔQ_a|      the same loss after an action a, however unlikely it is

The last is what keeps play sound off the path. An action that one end plays and the other only
trembles to has two distant posteriors, and the two players then weigh those differently.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tisp.beliefs import bayes
from tisp.beliefs.interpolation import locate
from tisp.beliefs.mesh import edge_keys
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.tables import uniform_policy
from tisp.model.transitions import expand_ranges
from tisp.solvers.grid.layer import SolvedLayer
from tisp.strategy.points.layers import Layer

TREMBLE = 0.05  # how often play along the path is taken to stray
NEGLIGIBLE = 1e-6  # a point with this share of a round's largest weight is not followed
TINY = 1e-14  # a score that is only rounding
LEAST_GROWTH, GROWTH = 0.05, 0.5  # the new points in a pass, as a share of the old
GRAZING = 0.2  # the least that an edge of a visited cell counts as crossed


class Faults(NamedTuple):
    """The edges of one round's mesh that play crosses."""

    edges: Ints  # [E, 2]
    scores: Floats  # [E] how often each is crossed, times its error


def find_faults(game: Game, layers: Sequence[SolvedLayer], everywhere: bool) -> Iterator[Faults]:
    """For each round after the first. Histories count by their chance, or `everywhere` alike."""
    visits: np.ndarray = game.start[layers[0].states, None] * np.ones(len(layers[0].mesh.points))
    visits = np.ceil(visits) if everywhere else visits
    for layer, after in pairwise(layers):
        signal, beliefs, weight, chance = _moves(game, layer, visits)
        weight *= 1 if everywhere else chance
        rows = np.searchsorted(after.states, game.signals.target[signal])
        corners, shares = locate(after.mesh, beliefs)
        size = len(after.mesh.points)
        cells = (rows[:, None] * size + corners).ravel()
        arrivals = np.bincount(cells, (weight[:, None] * shares).ravel(), len(after.states) * size)
        visits = np.minimum(arrivals, 1.0).reshape(-1, size)

        one, other = np.triu_indices(corners.shape[1], 1)
        crossed = weight[:, None] * (4 * shares[:, one] * shares[:, other] + GRAZING)
        keys = rows[:, None] * size**2 + edge_keys(corners, size)
        keys, slot = np.unique(keys.ravel(), return_inverse=True)
        rows, edge = np.divmod(keys, size**2)
        errors = edge_errors(game, after, rows, *np.divmod(edge, size), everywhere)
        scores = np.minimum(np.bincount(slot, crossed.ravel(), len(keys)), 1.0) * errors
        edge, slot = np.unique(edge, return_inverse=True)
        total = np.bincount(slot, scores, len(edge)).astype(np.float64)
        yield Faults(np.stack(np.divmod(edge, size), axis=1), total)


def _moves(game: Game, layer: Layer, visits: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """Each signal from a visited point: its number, posterior, visits and discounted chance."""
    signals, size = game.signals, len(game.prior)
    rows, points = np.nonzero(visits > NEGLIGIBLE * visits.max())
    states = layer.states[rows]
    source, signal = expand_ranges(signals.first[states], np.diff(signals.first)[states])
    first = signals.first_link[2 * signal]
    move, link = expand_ranges(first, signals.first_link[2 * signal + 2] - first)
    taken = source[move], signals.before[link], signals.action[link]
    weight = layer.mesh.points[points][taken[:2]] * signals.chance[link]

    def arrivals(policy: Floats) -> Floats:
        cells = move * size + signals.after[link]
        total = np.bincount(cells, weight * policy[taken], len(signal) * size)
        return total.astype(np.float64).reshape(-1, size)

    policy = layer.policy[rows, points]
    strays = arrivals((1 - TREMBLE) * policy + TREMBLE * uniform_policy(game, states))
    chance = game.discount * (strays @ np.eye(2)[game.owners]).prod(axis=1)
    beliefs, live = bayes.posteriors(arrivals(policy), game.type_counts, 1), chance > 0
    return signal[live], beliefs[live], visits[rows, points][source[live]], chance[live]


def edge_errors(
    game: Game, layer: SolvedLayer, rows: Ints, one: Ints, other: Ints, everywhere: bool
) -> Floats:
    """The sum of the three products for each edge. Along the path only the first counts."""
    beliefs = layer.mesh.points[[one, other]]
    lost = abs(np.subtract(*beliefs) * np.subtract(*layer.values[rows, [one, other]])).sum(axis=1)
    if not everywhere:
        return lost
    policy, q = layer.policy[rows, [one, other]], np.subtract(*layer.q[rows, [one, other]])
    regret = abs((np.subtract(*policy) * q).sum(axis=2)).max(axis=1, initial=0)
    after = bayes.posteriors(beliefs[..., None] * policy, game.type_counts, 2)
    surprise = abs(np.subtract(*after) * q).sum(axis=1).max(axis=1, initial=0)
    return lost + regret + surprise


def refine(layers: Sequence[Layer], faults: Sequence[Faults], enough: float | None) -> list[Layer]:
    """Cut the worst edges of all rounds: those above `enough` and a few more, or above the mean."""
    scores = np.sort(np.concatenate([[0.0], *(fault.scores for fault in faults)]))[::-1]
    points = sum(len(layer.mesh.points) for layer in layers)
    few, many = (scores[min(int(g * points), len(scores) - 1)] for g in (LEAST_GROWTH, GROWTH))
    least = max(many, scores.mean() if enough is None else min(enough, few), TINY)
    return [layers[0], *map(_cut, layers[1:], (f.edges[f.scores >= least] for f in faults))]


def _cut(layer: Layer, edges: Ints) -> Layer:
    """The layer with a point on each edge, which starts from the mean of its ends' policies."""
    mesh = layer.mesh.cut(edges)
    added = layer.policy[:, mesh.ends[len(layer.mesh.points) :]].mean(axis=2)
    return Layer(mesh, layer.states, np.concatenate([layer.policy, added], axis=1))
