"""One round's staircase from those of the next, by complementary pivoting on `inequalities`."""

import numpy as np

from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Floats, Ints
from tisp.solvers.graph.inequalities import (
    TREMBLE,
    UNREAL,
    Point,
    Stage,
    X,
    Y,
    fill_masses,
    fill_mixture,
    height_of,
    variable_count,
)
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
    extend,
)

NOISE = 1e-13  # the share of a sum's terms that rounding may leave of a 0
CLOSE, NEARER = 1e-4, 80  # steps that differ by a smaller share are compared again, so often
LOPSIDED = 1e-3  # the ratio of the types' masses below which a direction is checked

RUNNING, ARRIVED, LOST = range(3)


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
        fill_masses(stage, point)
    else:
        fill_mixture(stage, point)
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


@subroutine
def _find_direction(stage: Stage, point: Point) -> None:
    """The one that keeps the binding forms at 0, and raises the released one."""
    side, direction, rows = point.released[0], point.direction, len(stage.payoffs)
    size, totals = variable_count(stage, side), _totals(stage, point)
    for i in range(size):  # for now, each variable's scale
        scaled = side == X and i < 2 * rows
        direction[i] = max(totals[i // rows] / (totals[0] + totals[1]), UNREAL) if scaled else 1.0
    _solve(point, size)
    if side == X and min(totals) < LOPSIDED * max(totals) and _strays(point, size):
        for i in range(size):  # a rare type is about to grow, so its mass was the wrong scale
            direction[i] = max(abs(direction[i]), UNREAL)
        _solve(point, size)
    _hold(stage, point, direction, 0.0)


@subroutine
def _solve(point: Point, size: int) -> None:
    """Replace the scales in `direction` by the direction."""
    (side, released), matrix, direction, row = point.released, point.matrix, point.direction, 0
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


@inlined
def _strays(point: Point, size: int) -> bool:
    """Whether the direction leaves a binding form by more than rounding."""
    for label, form in enumerate(point.forms):
        rate = scale = 0.0
        for i in range(size * point.binding[X, label]):
            rate += form[i] * point.direction[i]
            scale += abs(form[i] * point.direction[i])
        if abs(rate) > 10 * NOISE * scale:
            return True
    return False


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
            for i in range(variable_count(stage, side)):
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
    for i in range(variable_count(stage, side)):
        point.variables[side, i] += step * point.direction[i]
    _hold(stage, point, point.variables[side], TREMBLE)


@subroutine
def _hold(stage: Stage, point: Point, z: Floats, tremble: float) -> None:
    """Make a point or a direction meet what binds exactly, since trembles drown in rounding."""
    (rows, columns, _, _), binding = stage.payoffs.shape, point.binding[point.released[0]]
    limits, channels = 2 * rows + columns, len(stage.flow)
    if point.released[0] == Y:
        for b in range(columns):
            z[b] = tremble if binding[2 * rows + b] else z[b]
        for g in range(channels):
            z[columns + 2 + g] = 0.0 if binding[limits + g] else z[columns + 2 + g]
        return
    for a in range(rows):
        z[a] = tremble if binding[a] else z[a]
        z[rows + a] = 0.0 if binding[rows + a] or (tremble and binding[-1]) else z[rows + a]
    for i in range(2 * channels):
        (a, stop), form = stage.span[i % channels], point.forms[limits + i]
        if binding[limits + i] and stop == a + 1:
            rest = form[-1] if tremble else 0.0
            if binding[a] or (abs(form[a]) < abs(form[rows + a]) and not binding[rows + a]):
                z[rows + a] = -(z[a] * form[a] + rest) / form[rows + a]
            else:
                z[a] = -(z[rows + a] * form[rows + a] + rest) / form[a]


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
    limits, channels = 2 * rows + columns, len(stage.flow)
    if label < limits:
        side = 1 - side
    elif label >= limits + 2 * channels:  # the total is full, or the second type is gone
        label = 2 * len(point.forms) - 3 - label
    else:
        upper, g = divmod(label - limits, channels)
        binding[side, label] = False
        e = point.limiting[label - limits] if side == X else point.rising[g]
        run = stage.corners[point.segment[e] + 1, BELIEF] - stage.corners[point.segment[e], BELIEF]
        onward = (upper == 1) != (run < 0)
        point.segment[e] += 1 if onward else -1
        start, end = stage.corners[point.segment[e]], stage.corners[point.segment[e] + 1]
        side = Y if start[BELIEF] == end[BELIEF] else X
        point.rising[g] = e if side == Y else -1
        binding[X, limits + g], binding[Y, limits + g] = side == Y, side == X
        height = 0.0 if onward or side == X else height_of(start, end)
        point.variables[Y, columns + 2 + g] = height * _chance(stage, point, e)
        label = limits + g + channels * (onward == (end[BELIEF] < start[BELIEF]))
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
    for i in range(columns + len(stage.flow)):
        play[2 * rows + i] = y[i if i < columns else i + 2]
    for e in range(len(stage.channel)):
        play[2 * rows + columns + len(stage.flow) + e] = point.segment[e]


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
