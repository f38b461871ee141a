"""Small linear programs and cones in whole numbers.

A floating-point solver cannot tell a tie from a near tie, and a complete list depends on that.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import TypeAlias

from tisp.solvers.exact.effort import Effort

Form: TypeAlias = list[int]  # coefficients of the variables, then a constant
ENTRIES_A_UNIT = 400


def members(mask: int) -> Iterator[int]:
    """A set of small numbers is held as the bits of one."""
    return (bit for bit in range(mask.bit_length()) if mask >> bit & 1)


class Program:
    """The points z ≥ 0 at which some forms are 0 and others at least 0: the simplex method.

    Each row gives a basic variable in terms of the others, over one common denominator. Bland's
    rule picks the pivots.
    """

    def __init__(
        self, size: int, zero: Sequence[Form], above: Sequence[Form], effort: Effort
    ) -> None:
        self.size, self.effort, self.denominator = size, effort, 1
        self.rows = [*above, *zero]
        self.basic, self.free = list(range(size, size + len(self.rows))), list(range(size))
        self.feasible = self._eliminate(len(above)) and self._find_point()

    def _eliminate(self, first: int) -> bool:
        for row in range(len(self.rows) - 1, first - 1, -1):
            column = next((c for c, entry in enumerate(self.rows[row][:-1]) if entry), None)
            if column is None:
                if self.rows.pop(row)[-1]:
                    return False
                del self.basic[row]
                continue
            self._pivot(row, column)
            self.rows = [each[:column] + each[column + 1 :] for each in self.rows]
            del self.free[column]
        return True

    def _find_point(self) -> bool:
        while short := [(self.basic[r], r) for r, row in enumerate(self.rows) if row[-1] < 0]:
            row = min(short)[1]
            if (column := self._rising(self.rows[row])) is None:
                return False
            self._pivot(row, column)
        return True

    def _rising(self, row: Form) -> int | None:
        rising = (c for c in range(len(self.free)) if row[c] > 0)
        return min(rising, key=self.free.__getitem__, default=None)

    def _pivot(self, row: int, column: int) -> None:
        chosen, old = self.rows[row], self.denominator
        self.effort.spend(
            len(self.rows) * len(chosen) * (1 + old.bit_length() / 200) / ENTRIES_A_UNIT
        )
        sign, new = (1 if chosen[column] > 0 else -1), abs(chosen[column])
        for r, line in enumerate(self.rows):
            if r == row:
                self.rows[r] = [-sign * entry for entry in line]
                self.rows[r][column] = sign * old
            elif (factor := sign * line[column]) or new != old:
                self.rows[r] = [
                    (new * a - factor * b) // old for a, b in zip(line, chosen, strict=True)
                ]
                self.rows[r][column] = factor
        self.denominator = new
        self.basic[row], self.free[column] = self.free[column], self.basic[row]

    def _in_terms_of_free(self, weights: Sequence[int]) -> Form:
        """The sum of the first variables, with these weights."""
        form = [weights[v] * self.denominator if v < len(weights) else 0 for v in self.free] + [0]
        for variable, row in zip(self.basic, self.rows, strict=True):
            if variable < len(weights) and weights[variable]:
                form = [a + weights[variable] * b for a, b in zip(form, row, strict=True)]
        return form

    def constant(self, weights: Sequence[int]) -> bool:
        """Whether the equations alone fix that sum."""
        return not any(self._in_terms_of_free(weights)[:-1])

    def maximise(self, weights: Sequence[int], keep: bool = False) -> list[Fraction]:
        """A point at which that sum is greatest. With `keep`, only such points remain."""
        while (column := self._rising(gains := self._in_terms_of_free(weights))) is not None:
            limits = (
                (Fraction(row[-1], -row[column]), self.basic[r], r)
                for r, row in enumerate(self.rows)
                if row[column] < 0
            )
            self._pivot(min(limits)[2], column)
        if keep:
            level = [c for c, gain in enumerate(gains[:-1]) if gain == 0]
            self.rows = [[row[c] for c in (*level, -1)] for row in self.rows]
            self.free = [self.free[c] for c in level]
        amounts = dict(zip(self.basic, self.rows, strict=True))
        return [
            Fraction(amounts[v][-1] if v in amounts else 0, self.denominator)
            for v in range(self.size)
        ]


def extreme_rays(
    size: int, zero: Sequence[Form], above: Sequence[Form], effort: Effort
) -> list[tuple[list[int], int]]:
    """Of the cone z ≥ 0 with forms that have no constant: each ray, and the `above` that it binds.

    This is the double description method: each form cuts the cone, and neighbouring rays on its
    two sides give a new one.
    """
    rays = [([int(i == v) for i in range(size)], (1 << size) - 1 - (1 << v)) for v in range(size)]
    for bit, form in enumerate([*zero, *above], size):
        sides: tuple[list, list, list] = [], [], []  # on the form, over it, and under it
        for ray, binds in rays:
            height = sum(a * b for a, b in zip(form, ray, strict=True))
            sides[(height > 0) - (height < 0)].append((ray, binds, height))
        effort.spend((len(rays) * size + len(sides[1]) * len(sides[-1])) / ENTRIES_A_UNIT)
        kept = [(ray, binds | 1 << bit) for ray, binds, _ in sides[0]]
        kept += [(ray, binds) for ray, binds, _ in sides[1] if bit >= size + len(zero)]
        for (over, first, up), (under, second, down) in product(sides[1], sides[-1]):
            if (both := first & second).bit_count() >= size - 2:
                effort.spend(len(rays) / ENTRIES_A_UNIT / 4)
                if sum(binds & both == both for _, binds in rays) == 2:
                    ray = [up * a - down * b for a, b in zip(under, over, strict=True)]
                    divisor = math.gcd(*ray)
                    kept.append(([entry // divisor for entry in ray], both | 1 << bit))
        rays = kept
    return [(ray, binds >> size + len(zero)) for ray, binds in rays]
