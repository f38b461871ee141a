"""One round's equilibria as linear inequalities, given the staircases of the next.

The informed types t put the masses x[t,a] on their actions, and the other player mixes by y[b].
Each child stands at a place on its own staircase. On a tread its w is linear in x; on a riser x
must give its belief, and the v are linear in y and in λ = (the chance of the child) × (the height).

So there are two linear systems, as in Lemke and Howson's method: one in x and one in y. Each label
is an inequality in both, and binds in one. Releasing an inequality frees one direction; following
it until another binds draws a tread or a riser, and releases that label in the other system.

The first type trembles to every action, and the other player too, so every child has a belief and a
chance. The path begins with the trembles alone, adds the first type, then trades it for the second.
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
    """One state of one round. E counts its children."""

    payoffs: Floats  # [A, B, type, informed player or other]
    action: Ints  # [E] the informed player's
    weight: Floats  # [E, B] the discount times the chance
    corners: Floats  # [any, 5] of all the next round's staircases
    grain: float  # the shortest tread or riser
    cost: int  # of a pivot, as a multiple of that in a small game


class Point(NamedTuple):
    """Where the path stands.

    The variables are x[t,a] and w in X; and y[b], v[t] and λ[a] in Y. The last of each is 1.
    The labels are each (t, a), each b, each action's lower and upper limit, and two for the totals.
    """

    variables: Floats  # [X or Y, variables]
    binding: Bools  # [X or Y, labels]
    released: Ints  # the system and the label
    segment: Ints  # [E] the corner at which each child's tread or riser begins
    rising: Ints  # [A] the child that is on a riser, or -1
    pivots: Ints  # [1] so far
    play: Floats  # [2, columns] at both ends of the last pivot that was watched
    forms: Floats  # [labels, variables] of one system; the rest is working space too
    limiting: Ints  # [2 A] the child that sets each limit
    matrix: Floats  # [variables, variables]
    direction: Floats  # [variables]


def begin(stage: Stage, first: Ints) -> Point:
    """The start of the path, with each child at its `first` corner."""
    (rows, columns), weight = stage.payoffs.shape[:2], stage.weight
    width, labels = max(2 * rows + 1, columns + 2 + rows) + 1, 4 * rows + columns + 2
    variables, binding = np.zeros((2, width)), np.zeros((2, labels), bool)
    at = stage.corners[first]
    replies = stage.payoffs[:, :, 0, 1].sum(axis=0) + at[:, BELIEF + 1] @ weight
    y = np.full(columns, TREMBLE)
    y[replies.argmax()] = 1
    q = np.einsum("abt,b->ta", stage.payoffs[..., 0], y)
    np.add.at(q.T, stage.action, (weight @ y)[:, None] * at[:, RISER:])
    variables[:, -1], variables[X, :rows], variables[X, 2 * rows] = (
        1,
        TREMBLE,
        TREMBLE * replies.max(),
    )
    variables[Y, : columns + 2] = *y, *q.max(axis=1)
    limits = 2 * rows + columns
    binding[Y, : 2 * rows] = (np.arange(rows) == q.argmax(axis=1)[:, None]).ravel()
    binding[Y, 2 * rows : limits] = y < 1
    binding[X, :limits] = ~binding[Y, :limits]
    binding[Y, limits : limits + rows] = binding[Y, -2] = binding[X, -1] = True
    space = np.zeros((labels, width)), np.zeros(2 * rows, np.int64), np.zeros((width, width + 1))
    released = np.array([X, q[0].argmax()])
    record = np.zeros(1, np.int64), np.zeros((2, 3 * rows + columns + len(first) + 2))
    place = variables, binding, released, first.copy(), np.full(rows, -1)
    return Point(*place, *record, *space, np.zeros(width))


@inlined
def variable_count(stage: Stage, side: int) -> int:
    """Of one system."""
    rows, columns, _, _ = stage.payoffs.shape
    return 2 * rows + 1 if side == X else columns + 2 + rows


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
    limits, choices = 2 * rows + columns, 0
    for a in range(rows):
        choices += point.binding[Y, rows + a]
    for a in range(rows):
        forms[a, a], forms[a, -1] = 1.0, -TREMBLE
        forms[rows + a, rows + a] = choices > 1 or point.binding[X, rows + a]
        forms[-2, a] = forms[-2, rows + a] = -1.0
        forms[-1, rows + a] = 1.0
        limiting[a] = limiting[rows + a] = -1
        for b in range(columns):
            forms[2 * rows + b, 2 * rows] = 1.0
            for t in range(2):
                forms[2 * rows + b, t * rows + a] = -stage.payoffs[a, b, t, 1]
    forms[-2, -1] = 1.0
    for e, a in enumerate(stage.action):
        start, end = stage.corners[point.segment[e]], stage.corners[point.segment[e] + 1]
        odds, further = np.exp(start[BELIEF]), np.exp(end[BELIEF])
        run = (further - odds) / (1 + odds) / (1 + further)
        slope = (end[BELIEF + 1] - start[BELIEF + 1]) / run if run != 0 else 0.0
        first, second = (
            start[BELIEF + 1] - slope * odds / (1 + odds),
            start[BELIEF + 1] + slope / (1 + odds),
        )
        for b in range(columns):
            forms[2 * rows + b, a] -= stage.weight[e, b] * first
            forms[2 * rows + b, rows + a] -= stage.weight[e, b] * second
        # Children that reach a corner together go through it in a fixed order.
        low, high = min(odds, further), max(odds, further)
        lower, upper = forms[limits + a], forms[limits + rows + a]
        if min(start[BELIEF], end[BELIEF]) > -CERTAIN and low >= -lower[a]:
            limiting[a], lower[a], lower[rows + a] = e, -low, 1.0
            for i in range(rows, 2 * rows):  # the limit implies that the second type is there
                forms[rows + a, i] = forms[-1, i] = 0.0
        bounded = max(start[BELIEF], end[BELIEF]) < CERTAIN and point.rising[a] < 0
        if bounded and (limiting[rows + a] < 0 or high < upper[a]):
            limiting[rows + a], upper[a], upper[rows + a] = e, high, -1.0


@subroutine
def fill_mixture(stage: Stage, point: Point) -> None:
    """The inequalities of Y."""
    (rows, columns, _, _), forms = stage.payoffs.shape, point.forms
    _clear(forms)
    limits, heights = 2 * rows + columns, columns + 2
    for b in range(columns):
        forms[2 * rows + b, b], forms[2 * rows + b, -1], forms[-2, b] = 1.0, -TREMBLE, 1.0
    for a in range(rows):
        forms[limits + a, heights + a] = 1.0
        for t in range(2):
            forms[t * rows + a, columns + t] = 1.0
            for b in range(columns):
                forms[t * rows + a, b] = -stage.payoffs[a, b, t, 0]
    for e, a in enumerate(stage.action):
        start, end = stage.corners[point.segment[e]], stage.corners[point.segment[e] + 1]
        for t in range(2):
            for b in range(columns):
                forms[t * rows + a, b] -= stage.weight[e, b] * start[RISER + t]
        if e == point.rising[a]:
            length = height_of(start, end)
            forms[limits + rows + a, heights + a] = -1.0
            for t in range(2):
                forms[t * rows + a, heights + a] = (start[RISER + t] - end[RISER + t]) / length
            for b in range(columns):
                forms[limits + rows + a, b] = stage.weight[e, b] * length


@inlined
def height_of(start: Floats, end: Floats) -> float:
    """That of the riser between two corners."""
    return distance(RISER, start, end[RISER], end[RISER + 1])
