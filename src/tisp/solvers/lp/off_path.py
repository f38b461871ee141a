"""From a Nash equilibrium of a zero-sum game, to a perfect Bayesian one.

At a node to which one player's plan gives no weight, the other, the keeper, holds each type u of
that stray player to a value. That is what keeps it away, but it need not be a best reply to any
belief. With b[u] what it secures now, the subtree is solved again for

    max z    subject to    z ≤ v[u] − b[u]    for every possible u,

where v[u] is what the keeper's new plan secures against u. The old plan gives z = 0, so straying
still does not pay. The duals of these constraints sum to 1. They are a belief under which the new
plans are an equilibrium of the subtree. That has stray nodes of its own, for the next pass.

A type without weight bears on nobody else, and at the end it takes a best reply.
"""

import numpy as np
from scipy import sparse

from tisp.model import Bools, Floats, Ints
from tisp.solvers.lp.highs import Highs
from tisp.solvers.lp.sequence_form import Flow, maximin
from tisp.strategy.table import TableProfile

NOISE = 1e-11  # a smaller share of a programme's root is rounding


class Side:
    """One player's policy over its sequences, and the beliefs that are stated about it."""

    def __init__(self, flow: Flow, payoffs: sparse.csr_array, policy: Floats, depth: int) -> None:
        self.flow, self.sets, self.matrix, self.depth = flow, flow.sets, flow.matrix, depth
        self.payoffs = payoffs  # [own sequences, the other's]
        self.policy, self.shape = policy, flow.legal.shape[:2]
        self.stated = np.zeros(self.shape)

    def spread(self, source: Floats, policy: Floats) -> Floats:
        """[N, T]: what reaches each set."""
        weights = source
        for _ in range(self.depth - 1):
            weights = source + self.flow.links @ (policy * weights[self.sets])
        return weights.reshape(self.shape)

    def weights(self) -> Floats:
        """[N, T]: x, up to a factor for each node."""
        return self.spread(self.flow.source + self.stated.ravel(), self.policy)

    def plan(self) -> Floats:
        """[sequences]"""
        return self.policy * self.weights().ravel()[self.sets]

    def replies(self, other: "Side") -> tuple[Floats, Floats]:
        """The most that each sequence and each set [N, T] can get, by the other's weights."""
        paid, firsts = self.payoffs @ other.plan(), np.flatnonzero(np.diff(self.sets, prepend=-1))
        counted = np.repeat(~other.stated.any(axis=1), self.shape[1])
        values = np.zeros(len(firsts))
        for _ in range(self.depth):
            worth = paid + self.flow.links.T @ (values * counted)
            values = np.maximum.reduceat(worth, firsts)
        return worth, values.reshape(self.shape)

    def adopt(self, plan: Floats) -> None:
        """Follow a plan, wherever it has weight."""
        self.policy = self.flow.play(plan * (plan > NOISE), self.policy)


def complete(tree: TableProfile, sides: list[Side], highs: Highs) -> Floats:
    """Mend the sides' policies, and return the beliefs [N, J] that go with them."""
    parents, size = np.arange(len(tree.states)), len(tree.states)
    parents[tree.children] = np.repeat(np.arange(size), np.diff(tree.first_child))
    possible = []
    for side in sides:
        source = np.repeat(parents == np.arange(size), side.shape[1]).astype(float)
        possible.append(side.spread(source, np.ones(len(side.sets))) > 0)
    real = possible[0].any(axis=1) & possible[1].any(axis=1)
    while True:
        first, second = (side.weights().max(axis=1) > 0 for side in sides)
        if not (stray := real & (first & second)[parents] & ~(first & second)).any():
            break
        both = stray & ~first & ~second
        sides[0].stated += possible[0] & np.reshape(both, (-1, 1))
        for keeper, roots in enumerate((stray & ~second, stray & second)):
            if roots.any():
                below = roots.copy()
                for _ in range(sides[0].depth):
                    below |= below[parents]
                entries = possible[1 - keeper] & np.reshape(roots, (-1, 1))
                _deter(sides[keeper], sides[1 - keeper], entries, below, highs)
    for side, other in zip(sides, sides[::-1], strict=True):
        _reply_without_weight(side, other)
    beliefs = [np.where(side.stated.any(axis=1, keepdims=True), side.stated, 1.0) for side in sides]
    return np.hstack([each / each.sum(axis=1, keepdims=True) for each in beliefs])


def _deter(keeper: Side, stray: Side, entries: Bools, below: Bools, highs: Highs) -> None:
    """Solve the subtrees `below` again. `entries` [N, T] are the stray sets at their roots."""
    roots, weights = entries.any(axis=1), keeper.weights()
    masses = np.where(roots, weights.sum(axis=1), np.inf)[:, None]
    secured = -stray.replies(keeper)[1] / masses
    own, theirs = (np.repeat(below, side.shape[1]) for side in (keeper, stray))
    x, y = np.flatnonzero(own[keeper.sets]), np.flatnonzero(theirs[stray.sets])
    root = (np.cumsum(roots) - 1)[np.nonzero(entries)[0]]
    replies = sparse.block_array(
        [
            [stray.payoffs[y][:, x], stray.matrix[theirs][:, y].T, None],
            [
                None,
                -_picks(np.flatnonzero(entries[below]), theirs.sum()),
                _picks(root, roots.sum()),
            ],
        ]
    )
    worth = np.append(np.zeros(theirs.sum()), np.ones(roots.sum()))
    room = np.append(np.zeros(len(y)), -secured[entries])
    flow = keeper.matrix[own][:, x], (weights / masses).ravel()[own]
    plan, duals = maximin(flow, replies, (worth, room), highs)
    for side, sequences, found in ((keeper, x, plan), (stray, y, duals[: len(y)])):
        whole = np.zeros(len(side.sets))
        whole[sequences] = found
        side.adopt(whole)
    stray.stated[entries] = duals[len(y) :] * (duals[len(y) :] > NOISE)


def _picks(columns: Ints, width: int) -> sparse.csr_array:
    rows = np.arange(len(columns))
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(rows), width))


def _reply_without_weight(side: Side, other: Side) -> None:
    worth, values = side.replies(other)
    best = side.flow.play(1.0 * (worth == values.ravel()[side.sets]), side.policy)
    side.policy = np.where(side.weights().ravel()[side.sets] > 0, side.policy, best)
