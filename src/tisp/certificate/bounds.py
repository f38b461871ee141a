"""Proven bounds on the value of a zero-sum game, at any horizon, from policies at belief points.

Let a player follow mixture play while the opponent sees the point k and replies best. Seeing k only
helps the opponent, and given k the player's type has the belief b_k. So the opponent gets at most

    W_k[j] = max_a Σ_{j',a'} b_k[j'] π_k[j',a'] (u + γ Σ_s' P(s') Σ_k' T_k[k'] W'_k'[j])

whatever the policies are. One backward pass gives both players' W, and they bracket the value.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tisp.beliefs.bayes import posterior
from tisp.beliefs.interpolation import Stencil, barycentric, locate
from tisp.beliefs.mesh import Mesh
from tisp.certificate.gains import VALUE, Scratch, add_actions
from tisp.compiled import in_threads, kernel, spans
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.tables import Tables
from tisp.model.transitions import END
from tisp.strategy.points.layers import Layer


class Replies(NamedTuple):
    """W in one round. It is empty after the last."""

    mesh: Mesh
    slots: Ints  # [S]
    values: Floats  # [R, K, J]


def value_bounds(game: Game, layers: Sequence[Layer]) -> tuple[float, float]:
    """The least and the most that the first player can be worth."""
    tables = Tables.of(game)
    later = Replies(layers[-1].mesh, np.zeros(0, np.int64), np.zeros((0, 0, 0)))
    for layer in reversed(layers):
        values = np.empty(layer.policy.shape[:3])
        parts = spans(values[..., 0].size, 4096)
        in_threads(partial(_reply_part, tables, layer, later, values), parts)
        later = Replies(layer.mesh, layer.slots(len(game.states)), values)
    points, weights = locate(later.mesh, game.prior[None])
    best = np.einsum("s,k,skj->j", game.start[layers[0].states], weights[0], values[:, points[0]])
    first, second = np.bincount(game.owners, game.prior * best)
    return float(-second), float(first)


def _reply_part(
    tables: Tables, layer: Layer, later: Replies, values: Floats, part: tuple[int, int]
) -> None:
    shape = layer.policy.shape[2:]
    sums = np.zeros((2, shape[0])), np.zeros((2, *shape))
    scratch = Stencil.empty(later.mesh), np.empty(shape[0]), sums
    _reply(tables, (layer.states, layer.mesh.points, layer.policy), later, part, scratch, values)


@kernel
def _reply(
    tables: Tables,
    layer: tuple[Ints, Floats, Floats],
    later: Replies,
    part: tuple[int, int],
    scratch: tuple[Stencil, Floats, Scratch],
    values: Floats,
) -> None:
    states, points, policies = layer
    stencil, after, sums = scratch
    onward, q = sums[0][VALUE], sums[1][VALUE]
    rows, columns, split = tables.payoffs.shape[1:4]
    for problem in range(part[0], part[1]):
        r, k = divmod(problem, len(points))
        s, belief, policy = states[r], points[k], policies[r, k]
        for j in range(len(belief)):
            for a in range(q.shape[1]):
                q[j, a] = 0.0 if a < tables.counts[s, int(j >= split)] else -np.inf
        for a0 in range(tables.counts[s, 0]):
            for a1 in range(tables.counts[s, 1]):
                posterior(belief, policy, a0, a1, split, after)
                barycentric(later.mesh, after, stencil)
                row = (s * rows + a0) * columns + a1
                for j in range(len(belief)):
                    onward[j] = 0.0
                    for entry in range(tables.first[row], tables.first[row + 1]):
                        if len(later.values) and tables.target[entry] != END:
                            table = later.values[later.slots[tables.target[entry]]]
                            for c in range(len(belief) - 1):
                                share = tables.weight[entry] * stencil.weight[c, 0]
                                onward[j] += share * table[stencil.point[c], j]
                add_actions(tables.payoffs[s, a0, a1], belief, policy, (a0, a1), sums)
        for j in range(len(belief)):
            values[r, k, j] = -np.inf
            for a in range(q.shape[1]):
                values[r, k, j] = max(values[r, k, j], q[j, a])
