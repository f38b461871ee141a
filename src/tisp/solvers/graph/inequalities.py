"""One round's equilibria as linear inequalities, given the staircases of the next.

The informed types t put the masses x[t,a] on their actions, and the other player mixes by y[b]. A
child's masses m = F x are linear in x, and children with the same F share a *channel*. Each stands
at a place on its own staircase. On a tread its w is linear in m; on a riser m must give its belief,
and the v are linear in y and in λ = (the chance of the child) × (the height).

So there are two linear systems, as in Lemke and Howson's method: one in x and one in y. Each label
is an inequality in both, and binds in one. Releasing an inequality frees one direction; following
it until another binds draws a tread or a riser, and releases that label in the other system.

The first type trembles to every action, and the other player too, so every child has a belief and a
chance. Whatever F says, the trembles reach each child as its first type. The path begins with the
trembles alone, adds the first type, then trades it for the second.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined, subroutine
from tisp.model import Bools, Floats, Ints
from tisp.solvers.graph.staircase import (
    BELIEF,
    CERTAIN,
    RISER,
    distance,
)

TREMBLE = 1e-230  # so small that even at the longest odds it stays below any real chance
UNREAL = 1e-150  # what lies between

X, Y = range(2)


class Stage(NamedTuple):
    """One scene of one round. E counts its children, and G their channels."""

    payoffs: Floats  # [A, B, type, informed player or other]
    allowed: Bools  # [type, A]
    channel: Ints  # [E]
    weight: Floats  # [E, B] the discount times the other player's part of the chance
    flow: Floats  # [G, next type, type, A] F
    span: Ints  # [G, 2] the first action that has a part in F, and the one after the last
    seed: Floats  # [G, next type] what m adds to F x, in trembles
    corners: Floats  # [any, 5] of all the next round's staircases
    grain: float  # the shortest tread or riser
    cost: int  # of a pivot, as a multiple of that in a small game

    @classmethod
    def of(
        cls,
        payoffs: Floats,
        allowed: Bools,
        channel: Ints,
        weight: Floats,
        flow: Floats,
        grain: float,
    ) -> "Stage":
        """One without corners."""
        used, (rows, columns) = flow.sum(axis=(1, 2)) > 0, payoffs.shape[:2]
        span = np.column_stack([used.argmax(axis=1), rows - used[:, ::-1].argmax(axis=1)])
        trembles = flow[:, :, 0].sum(axis=2)
        seed = np.column_stack([trembles[:, 0] == 0, -trembles[:, 1]])
        arrays = map(np.ascontiguousarray, (payoffs, allowed, channel, weight, flow, span, seed))
        return cls._make([*arrays, np.zeros((0, 5)), grain, 1 + (rows + columns) ** 2 // 150])

    def last(self) -> "Stage":
        """The same with nothing after it."""
        return Stage._make([*self[:2], *(part[:0] for part in self[2:8]), *self[8:]])

    def masses(self, x: Floats) -> Floats:
        """[N, E, next type]: F x, from x [N, type, A]."""
        return np.einsum("gkta,nta->ngk", self.flow, x)[:, self.channel]


class Point(NamedTuple):
    """Where the path stands.

    The variables are x[t,a] and w in X; and y[b], v[t] and λ[g] in Y. The last of each is 1.
    The labels are each (t, a), each b, each channel's lower and upper limit, and two for totals.
    """

    variables: Floats  # [X or Y, variables]
    binding: Bools  # [X or Y, labels]
    released: Ints  # the system and the label
    segment: Ints  # [E] the corner at which each child's tread or riser begins
    rising: Ints  # [G] the child that is on a riser, or -1
    pivots: Ints  # [1] so far
    play: Floats  # [2, columns] at both ends of the last pivot that was watched
    forms: Floats  # [labels, variables] of one system; the rest is working space too
    limiting: Ints  # [2 G] the child that sets each limit
    matrix: Floats  # [variables, variables]
    direction: Floats  # [variables]


def begin(stage: Stage, first: Ints) -> Point:
    """The start of the path, with each child at its `first` corner."""
    (rows, columns), weight, channels = stage.payoffs.shape[:2], stage.weight, len(stage.flow)
    limits = 2 * rows + columns
    width, labels = max(2 * rows + 1, columns + 2 + channels) + 1, limits + 2 * channels + 2
    variables, binding = np.zeros((2, width)), np.zeros((2, labels), bool)
    at = stage.corners[first]
    trembles = (stage.flow[:, 0, 0].sum(axis=1) + stage.seed[:, 0])[stage.channel]
    replies = stage.payoffs[:, :, 0, 1].sum(axis=0) + (trembles * at[:, BELIEF + 1]) @ weight
    y = np.full(columns, TREMBLE)
    y[replies.argmax()] = 1
    q = np.einsum("abt,b->ta", stage.payoffs[..., 0], y)
    q += np.einsum("ekta,ek->ta", stage.flow[stage.channel], (weight @ y)[:, None] * at[:, RISER:])
    q[~stage.allowed] = -np.inf
    variables[:, -1], variables[X, :rows], variables[X, 2 * rows] = (
        1,
        TREMBLE,
        TREMBLE * replies.max(),
    )
    variables[Y, : columns + 2] = *y, *q.max(axis=1)
    binding[Y, : 2 * rows] = (np.arange(rows) == q.argmax(axis=1)[:, None]).ravel()
    binding[Y, 2 * rows : limits] = y < 1
    binding[X, :limits] = ~binding[Y, :limits]
    binding[Y, limits : limits + channels] = binding[Y, -2] = binding[X, -1] = True
    space = (
        np.zeros((labels, width)),
        np.zeros(2 * channels, np.int64),
        np.zeros((width, width + 1)),
    )
    released = np.array([X, q[0].argmax()])
    record = np.zeros(1, np.int64), np.zeros((2, limits + channels + len(first) + 2))
    place = variables, binding, released, first.copy(), np.full(channels, -1)
    return Point._make([*place, *record, *space, np.zeros(width)])


@inlined
def variable_count(stage: Stage, side: int) -> int:
    """Of one system."""
    rows, columns, _, _ = stage.payoffs.shape
    return 2 * rows + 1 if side == X else columns + 2 + len(stage.flow)


@inlined
def _clear(forms: Floats) -> None:
    """A form of all zeros never binds."""
    for i in range(forms.size):
        forms.flat[i] = 0.0


@subroutine
def fill_masses(stage: Stage, point: Point) -> None:
    """The inequalities of X."""
    (rows, columns, _, _), forms, limiting = stage.payoffs.shape, point.forms, point.limiting
    _clear(forms)
    limits, channels, choices = 2 * rows + columns, len(stage.flow), 0
    for a in range(rows):
        choices += point.binding[Y, rows + a]
    for a in range(rows):
        forms[a, a], forms[a, -1] = 1.0, -TREMBLE
        forms[rows + a, rows + a] = choices > 1 or point.binding[X, rows + a]
        forms[-2, a] = forms[-2, rows + a] = -1.0
        forms[-1, rows + a] = 1.0
        for b in range(columns):
            forms[2 * rows + b, 2 * rows] = 1.0
            for t in range(2):
                forms[2 * rows + b, t * rows + a] = -stage.payoffs[a, b, t, 1]
    forms[-2, -1] = 1.0
    for i in range(len(limiting)):
        limiting[i] = -1
    for e, g in enumerate(stage.channel):
        start, end = stage.corners[point.segment[e]], stage.corners[point.segment[e] + 1]
        odds, further = np.exp(start[BELIEF]), np.exp(end[BELIEF])
        run = (further - odds) / (1 + odds) / (1 + further)
        slope = (end[BELIEF + 1] - start[BELIEF + 1]) / run if run != 0 else 0.0
        first = start[BELIEF + 1] - slope * odds / (1 + odds)
        second = start[BELIEF + 1] + slope / (1 + odds)
        for b in range(columns):
            weight = stage.weight[e, b]
            _add_masses(stage, g, -weight * first, -weight * second, forms[2 * rows + b])
        # Children that reach a corner together go through it in a fixed order.
        low, high = min(start[BELIEF], end[BELIEF]), max(start[BELIEF], end[BELIEF])
        if low > -CERTAIN and (limiting[g] < 0 or low >= _edge(stage, point, limiting[g], -1)):
            limiting[g] = e
        upper = limiting[channels + g]
        if (
            high < CERTAIN
            and point.rising[g] < 0
            and (upper < 0 or high < _edge(stage, point, upper, 1))
        ):
            limiting[channels + g] = e
    for g in range(channels):
        if limiting[g] >= 0:
            low = np.exp(_edge(stage, point, limiting[g], -1))
            _add_masses(stage, g, -low, 1.0, forms[limits + g])
            a, stop = stage.span[g]
            for i in range(rows, 2 * rows if stage.seed[g, 1] == 0 else 0):
                forms[-1, i] = 0.0  # the limit implies that the second type is there
                forms[rows + a, i] *= stop > a + 1
        if limiting[channels + g] >= 0:
            high = np.exp(_edge(stage, point, limiting[channels + g], 1))
            _add_masses(stage, g, high, -1.0, forms[limits + channels + g])


@inlined
def _edge(stage: Stage, point: Point, e: int, side: int) -> float:
    """The log-odds at the lower (-1) or upper (1) end of a child's tread."""
    start, end = stage.corners[point.segment[e]], stage.corners[point.segment[e] + 1]
    return side * max(side * start[BELIEF], side * end[BELIEF])


@inlined
def _add_masses(stage: Stage, g: int, first: float, second: float, form: Floats) -> None:
    """Add multiples of a channel's two masses to a form of X."""
    flow, rows = stage.flow[g], len(stage.payoffs)
    for a in range(stage.span[g, 0], stage.span[g, 1]):
        for t in range(2):
            form[t * rows + a] += first * flow[0, t, a] + second * flow[1, t, a]
    form[-1] += (first * stage.seed[g, 0] + second * stage.seed[g, 1]) * TREMBLE


@subroutine
def fill_mixture(stage: Stage, point: Point) -> None:
    """The inequalities of Y."""
    (rows, columns, _, _), forms = stage.payoffs.shape, point.forms
    _clear(forms)
    limits, heights, channels = 2 * rows + columns, columns + 2, len(stage.flow)
    for b in range(columns):
        forms[2 * rows + b, b], forms[2 * rows + b, -1], forms[-2, b] = 1.0, -TREMBLE, 1.0
    for g in range(channels):
        forms[limits + g, heights + g] = 1.0
    for a in range(rows):
        for t in range(2):
            forms[t * rows + a, columns + t] = stage.allowed[t, a]
            for b in range(columns * stage.allowed[t, a]):
                forms[t * rows + a, b] = -stage.payoffs[a, b, t, 0]
    for e, g in enumerate(stage.channel):
        start, end = stage.corners[point.segment[e]], stage.corners[point.segment[e] + 1]
        rises, length = e == point.rising[g], height_of(start, end)
        for a in range(stage.span[g, 0], stage.span[g, 1]):
            for t in range(2):
                form, flow = forms[t * rows + a], stage.flow[g, :, t, a]
                value = flow[0] * start[RISER] + flow[1] * start[RISER + 1]
                for b in range(columns):
                    form[b] -= stage.weight[e, b] * value
                for k in range(2 * rises):
                    form[heights + g] += flow[k] * (start[RISER + k] - end[RISER + k]) / length
        if rises:
            forms[limits + channels + g, heights + g] = -1.0
            for b in range(columns):
                forms[limits + channels + g, b] = stage.weight[e, b] * length


@inlined
def height_of(start: Floats, end: Floats) -> float:
    """That of the riser between two corners."""
    return distance(RISER, start, end[RISER], end[RISER + 1])
