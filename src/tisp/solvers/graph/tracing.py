"""One round's staircase from those of the next, by complementary pivoting.

The informed types t put the masses x[t,a] on their actions, and the other player mixes by y[b].
Each child stands at a place on its own staircase. On a tread its w is linear in x; on a riser x
must give its belief, and the v are linear in y and in λ = (the chance of the child) × (the height).

So there are two linear systems, as in Lemke and Howson's method: one in x and one in y. Each label
is an inequality in both, and binds in one. Releasing an inequality frees one direction; following it
until another binds draws a tread or a riser, and releases that label in the other system.

The first type trembles to every action, and the other player too, so every child has a belief and
a chance. The path begins with the trembles alone, adds the first type, then trades it for the second.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Bools, Floats, Ints
from tisp.solvers.graph.staircase import (
    BELIEF,
    CORNERS,
    PIECES,
    PIVOT,
    PLACE,
    RISER,
    TREAD,
    Staircase,
    extend,
)

TREMBLE = 1e-13
EDGE = 1e-10  # beliefs nearer than this to 0 or 1 count as that
NOISE = 1e-13  # a rate this small, beside the largest, is zero

X, Y = range(2)
RUNNING, ARRIVED, LOST = range(3)


class Stage(NamedTuple):
    """One state of one round. E counts its children."""

    payoffs: Floats  # [A, B, type, informed player or other]
    action: Ints  # [E] the informed player's
    weight: Floats  # [E, B] the discount times the chance
    corners: Floats  # [any, 5] of all the next round's staircases
    grain: float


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
    space = np.zeros((labels, width)), np.zeros(2 * rows, np.int64), np.zeros((width, width))
    released = np.array([X, q[0].argmax()])
    record = np.zeros(1, np.int64), np.zeros((2, 2 * rows + columns + len(first) + 2))
    place = variables, binding, released, first.copy(), np.full(rows, -1)
    return Point(*place, *record, *space, np.zeros(width))


@kernel
def trace(stage: Stage, point: Point, curve: Staircase, pivots: int, goal: float) -> int:
    """Pivot until the belief reaches `goal`, drawing the curve. Return the status."""
    for _ in range(pivots):
        side = point.released[0]
        before = _position(stage, point, side)
        if not _pivot(stage, point, goal < 1):
            return LOST
        if _draw(stage, point, curve, side, before) >= goal:
            return ARRIVED
    return RUNNING


@kernel
def replay(
    stage: Stage, point: Point, wanted: tuple[Ints, Floats], pivots: int, plays: Floats
) -> int:
    """Fill in the play at some shares of some ascending pivots. Return how many were reached."""
    numbers, shares = wanted
    last = point.pivots[0] + pivots
    for n, number in enumerate(numbers):
        while point.pivots[0] < min(number, last):
            _pivot(stage, point, point.pivots[0] + 1 == number)
        if point.pivots[0] < number:
            return n
        for i in range(plays.shape[1]):
            plays[n, i] = (1 - shares[n]) * point.play[0, i] + shares[n] * point.play[1, i]
    return len(numbers)


@subroutine
def _pivot(stage: Stage, point: Point, watched: bool) -> bool:
    """Draw one tread or riser, if there is one."""
    side = point.released[0]
    if side == X:
        _masses(stage, point)
    else:
        _mixture(stage, point)
    _find_direction(point, _size(stage, side))
    label, step = _first_to_bind(stage, point)
    if label < 0:
        return False
    if watched:
        _write_play(stage, point, point.play[0])
    _step(stage, point, label, step)
    if watched:
        _write_play(stage, point, point.play[1])
        point.play[1, -2], point.play[1, -1] = point.play[0, -2], point.play[0, -1]
    _switch(stage, point, label)
    point.pivots[0] += 1
    return True


@inlined
def _size(stage: Stage, side: int) -> int:
    rows, columns, _, _ = stage.payoffs.shape
    return 2 * rows + 1 if side == X else columns + 2 + rows


@inlined
def _clear(forms: Floats) -> None:
    """A form of all zeros never binds."""
    for i in range(forms.size):
        forms.flat[i] = 0.0


@subroutine
def _masses(stage: Stage, point: Point) -> None:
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
        run = end[BELIEF] - start[BELIEF]
        slope = (end[BELIEF + 1] - start[BELIEF + 1]) / run if run != 0 else 0.0
        for b in range(columns):
            for t in range(2):
                w = start[BELIEF + 1] + slope * (t - start[BELIEF])
                forms[2 * rows + b, t * rows + a] -= stage.weight[e, b] * w
        # Children that reach a corner together go through it in a fixed order.
        low, high = min(start[BELIEF], end[BELIEF]), max(start[BELIEF], end[BELIEF])
        lower, upper = forms[limits + a], forms[limits + rows + a]
        if low > 0 and low >= -lower[a]:
            limiting[a], lower[a], lower[rows + a] = e, -low, 1 - low
        if high < 1 and point.rising[a] < 0 and (limiting[rows + a] < 0 or high < upper[a]):
            limiting[rows + a], upper[a], upper[rows + a] = e, high, high - 1


@subroutine
def _mixture(stage: Stage, point: Point) -> None:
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
            length = _height(start, end)
            forms[limits + rows + a, heights + a] = -1.0
            for t in range(2):
                forms[t * rows + a, heights + a] = (start[RISER + t] - end[RISER + t]) / length
            for b in range(columns):
                forms[limits + rows + a, b] = stage.weight[e, b] * length


@inlined
def _height(start: Floats, end: Floats) -> float:
    return np.hypot(end[RISER] - start[RISER], end[RISER + 1] - start[RISER + 1])


@subroutine
def _find_direction(point: Point, size: int) -> None:
    """The one that keeps the binding forms at 0, and raises the released one."""
    (side, released), matrix, direction = point.released, point.matrix, point.direction
    row = 0
    for label in range(len(point.forms)):
        if point.binding[side, label] or label == released:
            for i in range(size):
                matrix[row, i] = point.forms[label, i]
            matrix[row, size] = label == released
            row += 1
    for i in range(size):
        pivot = i
        for row in range(i + 1, size):
            pivot = row if abs(matrix[row, i]) > abs(matrix[pivot, i]) else pivot
        for column in range(i, size + 1):
            matrix[i, column], matrix[pivot, column] = matrix[pivot, column], matrix[i, column]
        for row in range(i + 1, size):
            if matrix[row, i] != 0:
                factor = matrix[row, i] / matrix[i, i]
                for column in range(i + 1, size + 1):
                    matrix[row, column] -= factor * matrix[i, column]
    largest = 0.0
    for i in range(size - 1, -1, -1):
        direction[i] = matrix[i, size]
        for column in range(i + 1, size):
            direction[i] -= matrix[i, column] * direction[column]
        direction[i] /= matrix[i, i]
        largest = max(largest, abs(direction[i]))
    for i in range(size):
        direction[i] = direction[i] / largest if abs(direction[i]) > NOISE * largest else 0.0


@subroutine
def _first_to_bind(stage: Stage, point: Point) -> tuple[int, float]:
    """Its label, or -1; and the step to it."""
    side, first, shortest = point.released[0], -1, np.inf
    for label, form in enumerate(point.forms):
        if not point.binding[side, label] and label != point.released[1]:
            value, rate, scale = form[-1], 0.0, 0.0
            for i in range(_size(stage, side)):
                value += form[i] * point.variables[side, i]
                rate += form[i] * point.direction[i]
                scale += abs(form[i] * point.direction[i])
            if rate < -NOISE * scale and value / -rate < shortest:
                first, shortest = label, value / -rate
    return first, max(shortest, 0.0)


@inlined
def _chance(stage: Stage, point: Point, e: int) -> float:
    total = 0.0
    for b in range(stage.weight.shape[1]):
        total += stage.weight[e, b] * point.variables[Y, b]
    return total


@subroutine
def _step(stage: Stage, point: Point, label: int, step: float) -> None:
    """Move until `label` binds. What binds is set exactly, since trembles drown in rounding."""
    (rows, columns, _, _), side = stage.payoffs.shape, point.released[0]
    z, limits = point.variables[side], 2 * rows + columns
    point.binding[side, label] = True
    for i in range(_size(stage, side)):
        z[i] += step * point.direction[i]
    for b in range(columns if side == Y else 0):
        z[b] = TREMBLE if point.binding[Y, 2 * rows + b] else max(z[b], TREMBLE)
    for a in range(rows if side == X else 0):
        z[a] = TREMBLE if point.binding[X, a] else max(z[a], TREMBLE)
        z[rows + a] = 0.0 if point.binding[X, rows + a] or point.binding[X, -1] else z[rows + a]
        for limit in (limits + a, limits + rows + a):
            if point.binding[X, limit]:
                form = point.forms[limit]
                if point.binding[X, a] or abs(form[a]) < 0.5:
                    z[rows + a] = -z[a] * form[a] / form[rows + a]
                else:
                    z[a] = -z[rows + a] * form[rows + a] / form[a]


@subroutine
def _switch(stage: Stage, point: Point, label: int) -> None:
    """Release what pairs with the label that has come to bind."""
    (rows, columns, _, _), side, binding = stage.payoffs.shape, point.released[0], point.binding
    limits = 2 * rows + columns
    if label < limits:
        side = 1 - side
    elif label >= limits + 2 * rows:  # the total is full, or the second type is gone
        label = 2 * len(point.forms) - 3 - label
    else:
        upper, a = divmod(label - limits, rows)
        binding[side, label] = False
        e = point.limiting[label - limits] if side == X else point.rising[a]
        run = stage.corners[point.segment[e] + 1, BELIEF] - stage.corners[point.segment[e], BELIEF]
        onward = (upper == 1) != (run < 0)
        point.segment[e] += 1 if onward else -1
        start, end = stage.corners[point.segment[e]], stage.corners[point.segment[e] + 1]
        side = Y if start[BELIEF] == end[BELIEF] else X
        point.rising[a] = e if side == Y else -1
        binding[X, limits + a], binding[Y, limits + a] = side == Y, side == X
        height = 0.0 if onward or side == X else _height(start, end)
        point.variables[Y, columns + 2 + a] = height * _chance(stage, point, e)
        label = limits + a + rows * (onward == (end[BELIEF] < start[BELIEF]))
    binding[side, label] = False
    point.released[0], point.released[1] = side, label


@inlined
def _position(stage: Stage, point: Point, side: int) -> tuple[float, float]:
    """(q, w) or the two v."""
    (rows, columns, _, _), z = stage.payoffs.shape, point.variables[side]
    if side == Y:
        return z[columns], z[columns + 1]
    q = 0.0
    for a in range(rows):
        q += z[rows + a]
    return q, z[2 * rows]


@subroutine
def _write_play(stage: Stage, point: Point, play: Floats) -> None:
    """x, y, each child's place times its chance, and each type's best action: all linear."""
    (rows, columns, _, _), (x, y) = stage.payoffs.shape, (point.variables[X], point.variables[Y])
    for i in range(2 * rows):
        play[i] = x[i]
        if point.binding[Y, i]:
            play[i // rows - 2] = i % rows
    for b in range(columns):
        play[2 * rows + b] = y[b]
    for e, a in enumerate(stage.action):
        start, end = stage.corners[point.segment[e]], stage.corners[point.segment[e] + 1]
        mass, chance = x[a] + x[rows + a], _chance(stage, point, e)
        if e == point.rising[a]:
            share = y[columns + 2 + a] / chance / _height(start, end)
        else:
            share = (x[rows + a] / mass - start[BELIEF]) / (end[BELIEF] - start[BELIEF])
        place = start[PLACE] + min(max(share, 0.0), 1.0) * (end[PLACE] - start[PLACE])
        play[2 * rows + columns + e] = place * mass * chance


@subroutine
def _draw(
    stage: Stage, point: Point, curve: Staircase, side: int, before: tuple[float, float]
) -> float:
    """Add the last step to the staircase, and return the belief. At belief 0 it begins anew."""
    corners, pieces, counts = curve
    q, (x, y) = _position(stage, point, X)[0], _position(stage, point, side)
    if q < EDGE:
        counts[CORNERS] = counts[PIECES] = 0
        return 0.0
    if counts[CORNERS] == 0:
        counts[CORNERS], corners[0, PLACE], corners[0, BELIEF] = 1, 0.0, 0.0
        corners[0, BELIEF + 1] = before[1]
        corners[0, RISER], corners[0, RISER + 1] = _position(stage, point, Y)
    q = 1.0 if q > 1 - EDGE else q
    step = np.hypot(x - before[0], y - before[1])
    if extend(curve, TREAD if side == X else RISER, q if side == X else x, y, step, stage.grain):
        pieces[counts[PIECES] - 1, PIVOT] = point.pivots[0]
    return q
