"""What the receiver may do after a message, at every belief, and what that is worth to each type.

The beliefs at which a set of replies is best form a polytope, so the corners of those polytopes
are all the beliefs that need a look.
"""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from tisp.model import Bools, Floats
from tisp.model.rationals import common_denominator, rational
from tisp.solvers.exact.criteria import TIE, survivors
from tisp.solvers.exact.effort import Effort
from tisp.solvers.exact.polyhedra import Program, extreme_rays, members
from tisp.solvers.exact.signalling import ABSENT, Message, Mix, Signalling, Table


class Corner(NamedTuple):
    """A belief, in proportion."""

    weights: tuple[int, ...]  # [type]
    types: int  # those that have weight
    best: int  # the best replies

    @property
    def belief(self) -> Mix:
        """The chance of each type."""
        return {t: Fraction(self.weights[t], sum(self.weights)) for t in members(self.types)}


class Replies:
    """Equal messages are one class c. Floating-point payoffs are in ranges, and serve the tests."""

    def __init__(self, game: Signalling, effort: Effort) -> None:
        self.game, self.types = game, len(game.prior)
        self.present = sum(1 << t for t, chance in enumerate(game.prior) if chance)
        whole = common_denominator(game.prior)
        self.weights = [int(chance * whole) for chance in game.prior]
        self.copies: dict[Message, list[int]] = defaultdict(list)
        for number, message in enumerate(game.messages):
            if message.open:
                self.copies[message].append(number)
        self.classes = list(self.copies)
        known: dict[tuple[Table, int], list[Corner]] = {}
        self.corners = []  # [class]
        for message in self.classes:
            table = tuple(tuple(v - min(row) + 1 for v in row) for row in message.receiver)
            if (table, message.open) not in known:
                known[table, message.open] = _corners(table, message.open, effort)
            self.corners.append(known[table, message.open])
        self.unit = game.scale[1] * rational(float(game.game.payoff_range[game.sender]))
        self.payoffs = [self._floats(message.sender) for message in self.classes]  # [reply, type]
        self.slack = TIE + 1e-15 * max(table.max() for table in self.payoffs)  # of any sum
        self.edges = [_edges(corners) for corners in self.corners]
        most = max(map(len, self.edges))
        self.ends = np.array(  # [class, edge, 2, type]
            [
                table[np.array(edges + edges[:1] * (most - len(edges)))]
                for table, edges in zip(self.payoffs, self.edges, strict=True)
            ]
        )

    def _floats(self, table: Table) -> Floats:
        above, below = self.unit.denominator, self.unit.numerator
        return np.array(
            [[-1.0 if u == ABSENT else u * above / below for u in row] for row in table]
        ).T

    def allowed(self, test: int, values: Iterable[Fraction]) -> list[int]:
        """[class]: the types that a belief may rest on, if the types get these values."""
        point = np.array([value / self.unit for value in values], np.float64)
        return masks(survivors(test, self.ends, point, point))

    def at(self, c: int, weights: list[int]) -> Corner:
        """The best replies at any belief."""
        columns = zip(*self.classes[c].receiver, strict=True)
        worth = [sum(w * v for w, v in zip(weights, column, strict=True)) for column in columns]
        most, types = max(worth), sum(1 << t for t, weight in enumerate(weights) if weight)
        return Corner(tuple(weights), types, sum(1 << r for r, v in enumerate(worth) if v == most))

    def deterring(self, c: int, best: int, values: list[Fraction], effort: Effort | None) -> Mix:
        """A mix of the `best` replies that pays no type more than its value, or an empty one.

        Without an `effort` it tries only pure replies.
        """
        rows, replies = list(zip(self.classes[c].sender, values, strict=True)), list(members(best))
        for r in replies:
            if all(row[r] <= value for row, value in rows):
                return {r: Fraction(1)}
        if not effort or any(min(row[r] for r in replies) > value for row, value in rows):
            return {}
        limits = [[*(-row[r] * v.denominator for r in replies), v.numerator] for row, v in rows]
        program = Program(len(replies), [[1] * len(replies) + [-1]], limits, effort)
        point = program.maximise([]) if program.feasible else []
        return {r: chance for r, chance in zip(replies, point, strict=False) if chance}


def masks(sets: Bools) -> list[int]:
    """Each row as the bits of a number."""
    return [sum(1 << t for t, there in enumerate(row) if there) for row in sets.tolist()]


def _corners(table: Table, open: int, effort: Effort) -> list[Corner]:
    """The vertices of {(μ, w): w ≥ μ·v[r] for each reply r}, the surest beliefs first."""
    types = list(members(open))
    forms = [[*(-column[t] for t in types), 1] for column in zip(*table, strict=True)]
    found = []
    for ray, best in extreme_rays(len(types) + 1, [], forms, effort):
        weights = dict(zip(types, ray, strict=False))
        if support := sum(1 << t for t in types if weights[t]):
            found.append(Corner(tuple(weights.get(t, 0) for t in range(len(table))), support, best))
    return sorted(found, key=lambda corner: (corner.types.bit_count(), corner.types))


def _edges(corners: list[Corner]) -> list[tuple[int, ...]]:
    """The pairs of replies that are best together. One that has no partner is its own."""
    pairs: set[tuple[int, ...]] = set()
    for best in {corner.best for corner in corners}:
        pairs.update(combinations_with_replacement(members(best), 2))
    linked = {r for pair in pairs if pair[0] != pair[1] for r in pair}
    return sorted(pair for pair in pairs if pair[0] != pair[1] or pair[0] not in linked)
