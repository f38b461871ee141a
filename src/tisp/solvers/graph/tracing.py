"""One round's staircase from those of the next, by complementary pivoting.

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

from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Bools, Floats, Ints
from tisp.solvers.graph.staircase import (
    BELIEF,
    CERTAIN,
    CORNERS,
    PIECES,
    PIVOT,
    PLACE,
    RISER,
    TREAD,
    Staircase,
    distance,
    extend,
)

TREMBLE = 1e-230  # so small that even at the longest odds it stays below any real chance
UNREAL = 1e-150  # what lies between
NOISE = 1e-13  # the share of a sum's terms that rounding may leave of a 0
CLOSE, NEARER = 1e-4, 80  # steps that differ by a smaller share are compared again, so often

X, Y = range(2)
RUNNING, ARRIVED, LOST = range(3)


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


@kernel
def trace(stage: Stage, point: Point, curve: Staircase, pivots: int, goal: float) -> int:
    """Pivot until the log-odds reach `goal`, drawing the curve. Return the status."""
    for _ in range(pivots):
        side = point.released[0]
        before = _position(stage, point, side)
        if not _pivot(stage, point, goal < CERTAIN):
            return LOST
        if _draw(stage, point, curve, side, before) >= goal:
            return ARRIVED
    return RUNNING


@kernel
def replay(stage: Stage, point: Point, numbers: Ints, pivots: int, plays: Floats) -> int:
    """Fill in the play at both ends of some ascending pivots. Return how many were reached."""
    last = point.pivots[0] + pivots
    for n, number in enumerate(numbers):
        while point.pivots[0] < min(number, last):
            _pivot(stage, point, point.pivots[0] + 1 == number)
        if point.pivots[0] < number:
            return n
        for i in range(point.play.size):
            plays[n].flat[i] = point.play.flat[i]
    return len(numbers)


@subroutine
def _pivot(stage: Stage, point: Point, watched: bool) -> bool:
    """Go along one tread or riser, if there is one."""
    side = point.released[0]
    if side == X:
        _masses(stage, point)
    else:
        _mixture(stage, point)
    _find_direction(stage, point)
    if watched:
        _write_play(stage, point, point.play[0])
    # Rounding hides which of two small amounts runs out first, until the large ones have shrunk.
    label, step, next_step = _first_to_bind(stage, point)
    for _ in range(NEARER):
        if not 0 < next_step * (1 - CLOSE) < step:
            break
        _step(stage, point, (1 - 10 * CLOSE) * step)
        label, step, next_step = _first_to_bind(stage, point)
    if label < 0:
        return False
    point.binding[side, label] = True
    _step(stage, point, step)
    if watched:
        _write_play(stage, point, point.play[1])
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
    return distance(RISER, start, end[RISER], end[RISER + 1])


@subroutine
def _find_direction(stage: Stage, point: Point) -> None:
    """The one that keeps the binding forms at 0, and raises the released one."""
    (side, released), matrix, direction = point.released, point.matrix, point.direction
    rows, size, row = len(stage.payoffs), _size(stage, side), 0
    totals = _totals(stage, point)
    for i in range(size):  # for now, each variable's scale
        scaled = side == X and i < 2 * rows
        direction[i] = max(totals[i // rows] / (totals[0] + totals[1]), UNREAL) if scaled else 1.0
    for label in range(len(point.forms)):
        if point.binding[side, label] or label == released:
            largest = 0.0
            for i in range(size):
                matrix[row, i] = point.forms[label, i]
                largest = max(largest, abs(matrix[row, i]) * direction[i])
            matrix[row, size], matrix[row, size + 1] = label == released, 1 / largest
            row += 1
    _eliminate(matrix, size)
    largest = 0.0
    for i in range(size - 1, -1, -1):
        total = matrix[i, size]
        for column in range(i + 1, size):
            total = _less(total, matrix[i, column] * direction[column])
        direction[i] = total / matrix[i, i]
        largest = max(largest, abs(direction[i]))
    for i in range(size):
        direction[i] /= largest
    _hold(stage, point, direction, 0.0)


@inlined
def _eliminate(matrix: Floats, size: int) -> None:
    """Make it triangular. After the right side, each row has its weight in the choice of pivots."""
    for i in range(size):
        pivot, most = i, 0.0
        for row in range(i, size):
            if abs(matrix[row, i]) * matrix[row, size + 1] > most:
                pivot, most = row, abs(matrix[row, i]) * matrix[row, size + 1]
        for column in range(i, size + 2 if pivot != i else 0):
            matrix[i, column], matrix[pivot, column] = matrix[pivot, column], matrix[i, column]
        for row in range(i + 1, size):
            if matrix[row, i] != 0:
                factor = matrix[row, i] / matrix[i, i]
                for column in range(i + 1, size + 1):
                    matrix[row, column] = _less(matrix[row, column], factor * matrix[i, column])


@inlined
def _less(x: float, y: float) -> float:
    return x - y if abs(x - y) > NOISE * abs(x) else 0.0


@subroutine
def _first_to_bind(stage: Stage, point: Point) -> tuple[int, float, float]:
    """Its label, or -1; the step to it; and that to the next."""
    side, first, shortest, second = point.released[0], -1, np.inf, np.inf
    for label, form in enumerate(point.forms):
        if not point.binding[side, label] and label != point.released[1]:
            value, rate, scale = form[-1], 0.0, 0.0
            for i in range(_size(stage, side)):
                value += form[i] * point.variables[side, i]
                rate += form[i] * point.direction[i]
                scale += abs(form[i] * point.direction[i])
            if rate < -NOISE * scale:
                step = value / -rate
                second = min(second, max(step, shortest))
                first, shortest = (label, step) if step < shortest else (first, shortest)
    return first, max(shortest, 0.0), second


@subroutine
def _step(stage: Stage, point: Point, step: float) -> None:
    side = point.released[0]
    for i in range(_size(stage, side)):
        point.variables[side, i] += step * point.direction[i]
    _hold(stage, point, point.variables[side], TREMBLE)


@subroutine
def _hold(stage: Stage, point: Point, z: Floats, tremble: float) -> None:
    """Make a point or a direction meet what binds exactly, since trembles drown in rounding."""
    (rows, columns, _, _), binding = stage.payoffs.shape, point.binding[point.released[0]]
    limits = 2 * rows + columns
    if point.released[0] == Y:
        for b in range(columns):
            z[b] = tremble if binding[2 * rows + b] else z[b]
        for a in range(rows):
            z[columns + 2 + a] = 0.0 if binding[limits + a] else z[columns + 2 + a]
        return
    for a in range(rows):
        z[a] = tremble if binding[a] else z[a]
        z[rows + a] = 0.0 if binding[rows + a] or (tremble and binding[-1]) else z[rows + a]
        for limit in (limits + a, limits + rows + a):
            if binding[limit]:
                odds = abs(point.forms[limit, a])
                if binding[a] or odds < 1:
                    z[rows + a] = z[a] * odds
                else:
                    z[a] = z[rows + a] / odds


@inlined
def _chance(stage: Stage, point: Point, e: int) -> float:
    total = 0.0
    for b in range(stage.weight.shape[1]):
        total += stage.weight[e, b] * point.variables[Y, b]
    return total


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
def _totals(stage: Stage, point: Point) -> tuple[float, float]:
    """Each type's mass."""
    rows, first, second = len(stage.payoffs), 0.0, 0.0
    for a in range(rows):
        first, second = first + point.variables[X, a], second + point.variables[X, rows + a]
    return first, second


@inlined
def _position(stage: Stage, point: Point, side: int) -> tuple[float, float]:
    """The log-odds and w, or the two v."""
    (rows, columns, _, _), z = stage.payoffs.shape, point.variables[side]
    if side == Y:
        return z[columns], z[columns + 1]
    first, second = _totals(stage, point)
    odds = np.log(second / first) if second > 0 else -CERTAIN
    return min(max(odds, -CERTAIN), CERTAIN), z[2 * rows]


@subroutine
def _write_play(stage: Stage, point: Point, play: Floats) -> None:
    """x, y and λ; then each child's segment, and a best action of each type."""
    (rows, columns, _, _), y = stage.payoffs.shape, point.variables[Y]
    for i in range(2 * rows):
        play[i] = point.variables[X, i]
        if point.binding[Y, i]:
            play[i // rows - 2] = i % rows
    for i in range(columns + rows):
        play[2 * rows + i] = y[i if i < columns else i + 2]
    for e in range(len(stage.action)):
        play[3 * rows + columns + e] = point.segment[e]


@subroutine
def _draw(
    stage: Stage, point: Point, curve: Staircase, side: int, before: tuple[float, float]
) -> float:
    """Add the last step to the staircase, and return the log-odds. At belief 0 it begins anew."""
    corners, pieces, counts = curve
    odds, (x, y) = _position(stage, point, X)[0], _position(stage, point, side)
    if odds <= -CERTAIN:
        counts[CORNERS] = counts[PIECES] = 0
        return odds
    if counts[CORNERS] == 0:
        counts[CORNERS], corners[0, PLACE], corners[0, BELIEF] = 1, 0.0, -CERTAIN
        corners[0, BELIEF + 1] = before[1]
        corners[0, RISER], corners[0, RISER + 1] = _position(stage, point, Y)
    dx, dy = x - before[0], y - before[1]
    if extend(curve, TREAD if side == X else RISER, x, y, np.sqrt(dx * dx + dy * dy), stage.grain):
        pieces[counts[PIECES] - 1, PIVOT] = point.pivots[0]
    return odds
