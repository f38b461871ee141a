"""One round of a zero-sum game at some belief points, as two linear programmes.

The informed player maximises. It puts the masses x[t,a] on its actions, and splits what passes each
signal among the points, whose values L it can secure. The other player mixes by y[b], and after
each signal draws among vectors α of values that it can hold the types to.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.transitions import expand_ranges
from tisp.strategy.machines import edges_of, links_of

EVERY_TYPE = 1e-6  # the least weight of a type's value, so that none is left higher than need be
TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
WAYS: Any = ("highs-ds", TIGHT | {"presolve": False}), ("highs-ds", {}), ("highs-ipm", {})


class Unsolved(Exception):
    """HiGHS found no optimum."""


@dataclass(frozen=True, eq=False)
class Duel:
    """The game from the informed player's side."""

    game: Game
    informed: int
    payoffs: Floats  # [S, T, A, B] in ranges
    own: Floats  # [P, T, A, T'] its part in a signal's chance
    other: Floats  # [P, B] the other's part, times the discount
    allowed: Bools  # [S, T, A]
    legal: Bools  # [S, B]

    @classmethod
    def of(cls, game: Game) -> "Duel":
        """Only one player may have types."""
        i = int(game.type_counts[1] > 1)
        payoffs = game.payoffs[:, 0, ..., 1].mT if i else game.payoffs[:, :, 0, ..., 0]
        rows, columns = payoffs.shape[2:]
        links = links_of(game, i), game.discount * links_of(game, 1 - i)[:, 0, :, 0]
        masks = game.options[:, game.types_of(i), :rows], game.options[:, i - 1, :columns]
        return cls(game, i, payoffs / game.payoff_range[i], *links, *masks)


class Points(NamedTuple):
    """In the order of their states."""

    states: Ints  # [K]
    beliefs: Floats  # [K, T]


class Choice(NamedTuple):
    """One player's play at some points."""

    mixture: Floats  # x [k, T, A] or y [k, B]
    weights: sparse.csr_array  # [edges, K] of the next points
    values: Floats  # [k] or [k, T]
    against: Floats  # the informed player's masses [k, T, A] in the same solution


class Round:
    """At `some` of the points. A pair is an edge with a point of its next state."""

    def __init__(self, duel: Duel, points: Points, some: slice) -> None:
        self.duel, self.points, self.some = duel, points, some
        self.states, self.beliefs = points.states[some], points.beliefs[some]
        node, signal = edges_of(duel.game, self.states)
        first = np.searchsorted(points.states, np.arange(len(duel.legal) + 1))
        targets = duel.game.signals.target[signal]
        self.edge, self.later = expand_ranges(first[targets], np.diff(first)[targets])
        size, (_, types, rows, columns) = len(self.states), duel.payoffs.shape
        self.passes = _blocks(duel.own[signal].reshape(-1, types * rows, types).mT, node, size)
        self.follows = _blocks(duel.other[signal][:, None], node, size)  # [edges, (k, b)]
        cells = duel.payoffs[self.states].reshape(size, -1, columns)
        self.pays = _blocks(cells, np.arange(size), size)  # [(k, t, a), (k, b)]
        self.by_type, self.by_point = _sums(size * types, rows), _sums(size, columns)

    @cached_property
    def masks(self) -> tuple[Bools, Bools]:
        """Of the x and of the y that are open."""
        return self.duel.allowed[self.states].ravel(), self.duel.legal[self.states].ravel()

    def secure(self, values: Floats) -> Choice:
        """The most that the informed player gets, if the points are worth `values` [K]."""
        (allowed, legal), edges = self.masks, self.follows.shape[0]
        rows = [  # x, the weights, each edge's worth, each point's value
            [self.by_type, None, None, None],
            [-self.passes, self._mix(self.points.beliefs), None, None],
            [None, self._mix(values[:, None]), -sparse.eye_array(edges), None],
            [-self.pays.T[legal], None, -self.follows.T[legal], self.by_point.T[legal]],
        ]
        costs = np.zeros(edges), -np.ones(len(self.states))
        (x, weights, _, found), _ = self._solve(rows, self.beliefs.ravel(), allowed, costs)
        x = x.reshape(-1, *self.duel.allowed.shape[1:])
        return Choice(x, self._weights(weights), found, x)

    def hold(self, vectors: Floats, targets: Floats | None = None) -> Choice:
        """The least that the types get, from `vectors` [K, T]: on average, or above `targets`."""
        (allowed, legal), (size, types) = self.masks, self.beliefs.shape
        onward, each = self.passes.shape[0], self.by_type.T[allowed]
        above = each if targets is None else each @ _sums(size, types).T
        rows = [  # y, the weights, each edge's vector, each type's value or each point's excess
            [self.by_point, None, None, None],
            [-self.follows, self._mix(np.ones((len(vectors), 1))), None, None],
            [None, self._mix(vectors), -sparse.eye_array(onward), None],
            [self.pays[allowed], None, self.passes.T[allowed], -above],
        ]
        costs = (
            np.zeros(onward),
            self.beliefs.ravel() + EVERY_TYPE if targets is None else np.ones(size),
        )
        limits = 0.0 if targets is None else each @ targets.ravel()
        (y, weights, _, found), prices = self._solve(rows, np.ones(size), legal, costs, limits)
        x = np.zeros(len(allowed))
        x[allowed] = prices
        shapes = y.reshape(size, -1), self._weights(weights), found.reshape(size, -1)
        return Choice(*shapes, x.reshape(size, types, -1))

    def match(self, vectors: Floats) -> Choice:
        """Play that comes nearest to each point's own vector, so that the vectors form loops."""
        return self.hold(vectors, vectors[self.some])

    def _mix(self, amounts: Floats) -> sparse.csr_array:
        """[(edge, column), pairs]: sums of the next points' `amounts` [K, columns]."""
        return _blocks(amounts[self.later][:, None], self.edge, self.follows.shape[0]).T

    def _weights(self, found: Floats) -> sparse.csr_array:
        shape, used = (self.follows.shape[0], len(self.points.states)), found > 1e-12
        return sparse.csr_array((found[used], (self.edge[used], self.later[used])), shape)

    def _solve(
        self, rows: Any, totals: Floats, open: Bools, costs: tuple[Floats, ...], limits: Any = 0.0
    ) -> tuple[list[Floats], Floats]:
        """The last block of rows are inequalities, and the last two of variables are free."""
        matrix = sparse.block_array(rows, format="csr")
        ends = np.cumsum([len(open), len(self.edge), *map(len, costs)])
        split, bounds = matrix.shape[0] - rows[-1][0].shape[0], np.full((ends[-1], 2), [0, np.inf])
        bounds[np.flatnonzero(~open), 1], bounds[ends[1] :, 0] = 0, -np.inf
        programme = {
            "c": np.concatenate([np.zeros(ends[1]), *costs]),
            "A_ub": matrix[split:],
            "b_ub": np.zeros(matrix.shape[0] - split) + limits,
            "A_eq": matrix[:split],
            "b_eq": np.append(totals, np.zeros(split - len(totals))),
        }
        for method, options in WAYS:
            if (
                found := linprog(**programme, bounds=bounds, method=method, options=options)
            ).success:
                parts = np.split(np.maximum(found.x, bounds[:, 0]), ends[:-1])
                return parts, -found.ineqlin.marginals
        raise Unsolved(found.message)


def _blocks(blocks: Floats, columns: Ints, count: int) -> sparse.csr_array:
    """One of `blocks` [n, rows, columns] in each row of blocks, in the given one of `count`."""
    (size, height, width), (n, i, j) = blocks.shape, np.nonzero(blocks)
    places = n * height + i, columns[n] * width + j
    return sparse.csr_array((blocks[n, i, j], places), (size * height, count * width))


def _sums(count: int, width: int) -> sparse.csr_array:
    """[count, count * width]: adds up each run of `width` entries."""
    return _blocks(np.ones((count, 1, width)), np.arange(count), count)
