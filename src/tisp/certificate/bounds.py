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

from tisp.beliefs.bayes import observe
from tisp.beliefs.interpolation import Stencil, barycentric, locate
from tisp.beliefs.mesh import Mesh
from tisp.certificate.gains import VALUE, Nodes, Scratch, fill_values
from tisp.compiled import in_threads, kernel, spans
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches
from tisp.model.signals import Signals
from tisp.model.tables import Tables, legal
from tisp.strategy.points.layers import Layer

Rules = tuple[Tables, Signals, Ints]  # the last is `Branches.of_entry`


class Replies(NamedTuple):
    """W in one round. It is empty after the last."""

    mesh: Mesh
    slots: Ints  # [S]
    values: Floats  # [R, K, J]


def value_bounds(game: Game, layers: Sequence[Layer]) -> tuple[float, float]:
    """The least and the most that the first player can be worth."""
    rules = Tables.of(game), game.signals, Branches.of(game).of_entry
    later = Replies(layers[-1].mesh, np.zeros(0, np.int64), np.zeros((0, 0, 0)))
    for layer in reversed(layers):
        values = np.empty(layer.policy.shape[:3])
        parts = spans(values[..., 0].size, 4096)
        in_threads(partial(_reply_part, rules, layer, later, values), parts)
        later = Replies(layer.mesh, layer.slots(len(game.states)), values)
    points, weights = locate(later.mesh, game.prior[None])
    best = np.einsum("s,k,skj->j", game.start[layers[0].states], weights[0], values[:, points[0]])
    first, second = np.bincount(game.owners, game.prior * best)
    return float(-second), float(first)


def _reply_part(
    rules: Rules, layer: Layer, later: Replies, values: Floats, part: tuple[int, int]
) -> None:
    (j, a), most = (
        layer.policy.shape[2:],
        int(np.diff(rules[1].first).max()) * (later.values.size > 0),
    )
    one = np.zeros(1, np.int64), np.zeros((1, j)), np.zeros((1, 0, 0, 0)), np.zeros((1, j, a))
    node = Nodes(*one, np.array([0, most]))
    sums = np.zeros((2, j)), np.zeros((2, j, a))
    scratch = Stencil.empty(later.mesh), np.empty(j), np.arange(most), np.zeros((most, 2, j)), sums
    _reply(
        rules, (layer.states, layer.mesh.points, layer.policy), later, part, node, scratch, values
    )


@kernel
def _reply(
    rules: Rules,
    layer: tuple[Ints, Floats, Floats],
    later: Replies,
    part: tuple[int, int],
    node: Nodes,
    scratch: tuple[Stencil, Floats, Ints, Floats, Scratch],
    values: Floats,
) -> None:
    """Each point in turn is the one `node`, and W' is what lies `below` it."""
    (tables, signals, of_entry), (states, points, policies) = rules, layer
    stencil, after, children, below, sums = scratch
    belief, policy, q = node.beliefs[0], node.policy[0], sums[1][VALUE]
    for problem in range(part[0], part[1]):
        r, k = divmod(problem, len(points))
        s = node.states[0] = states[r]
        for j in range(len(belief)):
            belief[j] = points[k, j]
            for a in range(q.shape[1]):
                policy[j, a] = policies[r, k, j, a]
        for p in range(signals.first[s], signals.first[s + 1] if len(below) else 0):
            observe(signals, p, belief, policy, tables.payoffs.shape[3], after)
            barycentric(later.mesh, after, stencil)
            table, onward = later.values[later.slots[signals.target[p]]], below[signals.child[p]]
            for j in range(len(belief)):
                onward[VALUE, j] = 0.0
                for c in range(len(belief) - 1):
                    onward[VALUE, j] += stencil.weight[c, 0] * table[stencil.point[c], j]
        fill_values(tables, (of_entry, children), node, 0, below, sums)
        for j in range(len(belief)):
            values[r, k, j] = -np.inf
            for a in tables.options[s, j, : legal(tables, s, j)]:
                values[r, k, j] = max(values[r, k, j], q[j, a])
