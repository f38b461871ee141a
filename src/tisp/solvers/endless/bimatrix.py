"""An equilibrium of each state's bimatrix game, near the one that it had before.

With costs C > 0, the chances σ and each player's least cost c obey

    σ ≥ 0  ⟂  C σ − c + t C σ̄ ≥ 0        c ≥ 0  ⟂  Σ σ − 1 + t ≥ 0        at t = 0

The old supports are kept if they still serve. Otherwise Lemke's method lowers t from 1, which
traces best replies away from the old play σ̄ (van den Elzen and Talman, 1999).
"""

import numpy as np

from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Bools, Floats, Ints

TINY = 1e-11  # a smaller entry is no pivot
MOST_PIVOTS = 10_000


def equilibria(cells: Floats, legal: Bools, policy: Floats) -> Floats:
    """[S, A] from the payoffs [S, A0, A1, player], and the `policy` before."""
    size, found = legal.shape[1] + 2, policy.copy()
    costs = 1 + cells.max(axis=(1, 2), keepdims=True) - cells
    _solve_all(costs, legal, found, np.empty((size, 2 * size + 2)), np.empty(size, np.int64))
    return found


@kernel
def _solve_all(costs: Floats, legal: Bools, policy: Floats, table: Floats, basis: Ints) -> None:
    """The table's columns are the slacks, σ and c, then t and the constants."""
    size = len(basis)
    for s in range(len(costs)):
        _fill(costs[s], legal[s], policy[s], table, basis)
        if not _keep(policy[s], table, basis):
            _fill(costs[s], legal[s], policy[s], table, basis)
            if not _trace(table, basis):
                continue
        for a in range(size - 2):
            policy[s, a] = 0.0
        for row in range(size):
            if size <= basis[row] < 2 * size - 2:
                policy[s, basis[row] - size] = max(0.0, table[row, -1])


@subroutine
def _fill(costs: Floats, legal: Bools, policy: Floats, table: Floats, basis: Ints) -> None:
    size, split = len(basis), len(costs)
    for i in range(table.size):
        table.flat[i] = 0.0
    for row in range(size):
        basis[row], table[row, row] = row, 1.0
    for a in range(size - 2):
        total = size - 2 + int(a >= split)
        table[total, -2] = table[total, -1] = -1.0
        if not legal[a]:
            table[a, -1] = 1.0
            continue
        table[total, size + a], table[a, size + total] = -1.0, 1.0
        for b in range(split, size - 2) if a < split else range(split):
            cost = costs[a, b - split, 0] if a < split else costs[b, a - split, 1]
            table[a, size + b] = -cost
            table[a, -2] -= cost * policy[b]


@inlined
def _keep(policy: Floats, table: Floats, basis: Ints) -> bool:
    """Move to the old supports. Return whether they hold an equilibrium."""
    size = len(basis)
    for variable in range(size):
        if variable >= size - 2 or policy[variable] > 0:
            best, largest = -1, TINY
            for row in range(size):
                leaves = basis[row] < size and (row >= size - 2 or policy[row] > 0)
                if leaves and abs(table[row, size + variable]) > largest:
                    best, largest = row, abs(table[row, size + variable])
            if best < 0:
                return False
            _pivot(table, basis, best, size + variable)
    least = 0.0
    for row in range(size):
        least = min(least, table[row, -1])
    return least > -1e-13


@inlined
def _trace(table: Floats, basis: Ints) -> bool:
    """Pivot until t leaves the basis. Rounding alone can keep it from that."""
    size = len(basis)
    leaving = _pivot(table, basis, size - 1, 2 * size)
    for _ in range(MOST_PIVOTS):
        entering, best = (leaving + size) % (2 * size), -1
        for row in range(size):
            if table[row, entering] > TINY and (best < 0 or _sooner(table, entering, row, best)):
                best = row
        if best < 0:
            return False
        leaving = _pivot(table, basis, best, entering)
        if leaving == 2 * size:
            return True
    return False


@inlined
def _sooner(table: Floats, entering: int, row: int, other: int) -> bool:
    """The ratio test, with ties broken in lexical order."""
    for column in range(-1, len(table)):
        gap = (
            table[row, column] / table[row, entering]
            - table[other, column] / table[other, entering]
        )
        if abs(gap) > 1e-14:
            return gap < 0
    return False


@subroutine
def _pivot(table: Floats, basis: Ints, row: int, entering: int) -> int:
    """Return the variable that leaves."""
    scale, leaving = 1 / table[row, entering], basis[row]
    for column in range(table.shape[1]):
        table[row, column] *= scale
    for other in range(len(table)):
        factor = table[other, entering]
        if other != row and factor != 0:
            for column in range(table.shape[1]):
                table[other, column] -= factor * table[row, column]
    basis[row] = entering
    return leaving
