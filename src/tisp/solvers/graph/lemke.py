"""Lemke's method for two players' plans, with trembles that are powers of an infinitesimal ε.

Plans x obey flow constraints E x = e, and a sequence pays G x to its owner. An equilibrium has

    x ≥ l(ε)   ⟂   Eᵀ v − G x + t d ≥ 0        at t = 0

The trembles l keep every node in play, so the limit is sound off its path too (Miltersen and
Sørensen, 2010). Amounts are polynomials in ε, compared term by term. For a large t the penalty d
makes a chosen pure profile the only solution; pivoting lowers t from there, and always arrives.
"""

from collections.abc import Generator

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints

SAME = 2e-8  # amounts whose difference is a smaller share than this are equal
SMALLEST_PIVOT = 1e-12
ENTRIES = 20_000_000  # of the tableau, updated between reports of work
ENTRIES_A_UNIT = 4000  # as much work as a pivot of a staircase
PIVOTS_A_SEQUENCE = 12  # after which another start is likelier to arrive

RUNNING, ARRIVED, LOST = range(3)


def equilibrium(
    payoffs: Floats, flow: Floats, source: Floats, depth: Ints, start: Ints, noise: Floats
) -> Generator[int, None, Floats | None]:
    """[sequences, powers of ε]: the plans, or None if it gave up. Yields its work.

    `payoffs` is G, `flow` E and `source` e. Each sequence has a `depth`, counted from 1. `start`
    names one sequence for each row of E, parents first. `noise` [2, sequences] is positive.
    """
    (rows, size), powers = flow.shape, depth.max() + 1
    trembles = np.eye(powers)[depth]
    whole = size + rows
    tableau = np.zeros((whole, whole + 2 + powers))
    tableau[:size, :size], tableau[:size, size:whole], tableau[size:, :size] = (
        -payoffs,
        flow.T,
        flow,
    )
    tableau[:, whole + 1 : -1] = np.einsum("ij,jk->ik", tableau[:, :size], trembles)
    tableau[size:, whole + 1] -= source
    _begin(tableau, start, size)

    # Now the start's plans are basic, in the rows of E. Free v and the met constraints can go.
    kept = np.arange(size)
    kept[start] = np.arange(size, whole)
    tableau = tableau[np.ix_(kept, [*kept, *range(whole, whole + 2 + powers)])]
    tableau[:, size], tableau[:, -1] = noise
    tableau[start, size] = 0
    names = np.concatenate([np.arange(size, 2 * size), np.arange(size), [2 * size]])
    names[start], names[size + start] = start, size + start

    entering, pivots = np.array([2 * size]), max(1, ENTRIES // tableau.size)
    for _ in range(1 + PIVOTS_A_SEQUENCE * size // pivots):
        limit = min(pivots, PIVOTS_A_SEQUENCE * size)
        status, entries = _run(tableau, names, entering, limit)
        yield entries // ENTRIES_A_UNIT
        if status == ARRIVED:
            basic = np.flatnonzero(names[:size] < size)
            trembles[names[basic]] += tableau[basic, size + 1 : -1]
            return trembles
        if status == LOST:
            break
    return None


@kernel
def _begin(tableau: Floats, start: Ints, size: int) -> None:
    for row, sequence in enumerate(start):
        _pivot(tableau, size + row, sequence)
    for row in range(len(start) - 1, -1, -1):
        _pivot(tableau, start[row], size + row)


@kernel
def _run(tableau: Floats, names: Ints, entering: Ints, pivots: int) -> tuple[int, int]:
    """The status, and the entries that were updated.

    `names` are those of the rows, then of the columns: n plans, their n slacks, and t.
    """
    size, entries = len(tableau), 0
    for _ in range(pivots):
        column, first = 0, entering[0] == 2 * size
        while names[size + column] != entering[0]:
            column += 1
        row = _leaving(tableau, column, 1.0 if first else -1.0)
        if first and (row < 0 or not _negative(tableau[row, size + 1 :])):
            return ARRIVED, entries
        if row < 0:
            return LOST, entries
        entries += _pivot(tableau, row, column)
        names[row], names[size + column] = names[size + column], names[row]
        if names[size + column] == 2 * size:
            return ARRIVED, entries
        entering[0] = (names[size + column] + size) % (2 * size)
    return RUNNING, entries


@inlined
def _negative(amount: Floats) -> bool:
    for term in amount:
        if term != 0:
            return term < 0
    return False


@inlined
def _leaving(tableau: Floats, column: int, sign: float) -> int:
    """The row of least amount for its rate, among those whose rate has this sign; or -1."""
    best = -1
    for row in range(len(tableau)):
        if sign * tableau[row, column] > SMALLEST_PIVOT:
            for power in range(len(tableau) + 1, tableau.shape[1] if best >= 0 else 0):
                ratio = sign * tableau[row, power] / tableau[row, column]
                least = sign * tableau[best, power] / tableau[best, column]
                if abs(ratio - least) > SAME * abs(least):
                    best = row if ratio < least else best
                    break
            best = row if best < 0 else best
    return best


@inlined
def _pivot(tableau: Floats, row: int, column: int) -> int:
    """Exchange a row's variable for a column's. Return the entries that were updated."""
    chosen, inverse, entries = tableau[row], 1 / tableau[row, column], 0
    chosen[column] = -1.0
    for i in range(len(chosen)):
        chosen[i] *= -inverse
    for other in range(len(tableau)):
        line, factor = tableau[other], tableau[other, column]
        if other != row and factor != 0:
            line[column] = 0.0
            for i in range(len(chosen)):
                entry = line[i] + factor * chosen[i]
                line[i] = entry if abs(entry) > SAME * abs(line[i]) else 0.0
            entries += len(chosen)
    return entries + 20 * len(tableau)
