"""The equilibrium outcomes that have given actions on the path.

Each message on the path is a `Use`: who sends it, and which replies it gets. The uses then give two
separate linear programs. In one, masses x[t,m] add up to the prior and make those replies best. In
the other, the replies' chances y[m] leave each sender at its value U[t], and no type above it.
Both push a margin δ under every chance, which must end above 0.

A message off the path needs a belief and a reply that deter it. That is a choice among convex
conditions on U, so where U can vary the choices are tried one by one.
"""

import copy
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations
from operator import or_
from typing import NamedTuple, TypeAlias

from tisp.solvers.exact.effort import Effort
from tisp.solvers.exact.polyhedra import Form, Program, members
from tisp.solvers.exact.replies import Replies
from tisp.solvers.exact.signalling import Mix
from tisp.solvers.wishes import D1, NONE

EVERYONE = -1


class Use(NamedTuple):
    """A message on the path."""

    c: int
    senders: int
    replies: int


class Clause(NamedTuple):
    """Some mix of these replies pays the `tempted` at least U, and the `content` at most U."""

    c: int
    replies: int
    tempted: int
    content: int = EVERYONE


class Member(NamedTuple):
    """The receiver's side of one equilibrium."""

    worth: Fraction  # to the sender, on the scale of its tables
    test: int  # the hardest that it passes
    replies: list[Mix]  # [use]
    deterrents: dict[int, tuple[Mix, Mix]]  # by unused class: a belief and a reply


Needs: TypeAlias = dict[int, list[tuple[int, int]]]  # by class: clauses' types, yet to be imposed


class Outcomes:
    """Those of one set of uses."""

    def __init__(self, replies: Replies, uses: Sequence[Use], effort: Effort, pure: bool) -> None:
        self.replies, self.uses, self.effort, self.pure = replies, uses, effort, pure
        self.types, self.weights, self.whole = replies.types, replies.weights, sum(replies.weights)
        self.path = [Clause(use.c, use.replies, use.senders) for use in uses]
        self.unused = sorted(set(range(len(replies.classes))) - {use.c for use in uses})
        self._path_program: list[Program | None] = []

    def masses(self) -> list[Mix] | None:
        """[use]: x, as good for the receiver as the same actions allow."""
        replies, prior = self.replies, self.replies.game.prior
        if sum(use.senders.bit_count() for use in self.uses) == replies.present.bit_count():
            for c, senders, used in self.uses:
                weights = [w * (senders >> t & 1) for t, w in enumerate(self.weights)]
                if used & ~replies.at(c, weights).best:
                    return None
            return [{t: prior[t] for t in members(use.senders)} for use in self.uses]
        columns = [
            (n, corner.weights)
            for n, (c, senders, used) in enumerate(self.uses)
            for corner in replies.corners[c]
            if not (corner.types & ~senders or used & ~corner.best)
        ]
        totals = [
            [0, *(w[t] for _, w in columns), -self.weights[t]] for t in members(replies.present)
        ]
        margins = [
            [-self.weights[t], *(w[t] * (n == own) for n, w in columns), 0]
            for own, use in enumerate(self.uses)
            for t in members(use.senders)
        ]
        if not (program := _open(Program(1 + len(columns), totals, margins, self.effort))):
            return None
        tables = [(replies.classes[c].receiver, used.bit_length() - 1) for c, _, used in self.uses]
        gains = [
            sum(weight * row[tables[n][1]] for weight, row in zip(w, tables[n][0], strict=True))
            for n, w in columns
        ]
        amounts = list(zip(_best_inside(program, [0, *gains])[1:], columns, strict=True))
        return [
            {
                t: Fraction(
                    sum(amount * w[t] for amount, (n, w) in amounts if n == own), self.whole
                )
                for t in members(use.senders)
            }
            for own, use in enumerate(self.uses)
        ]

    def program(self, more: Sequence[Clause] = ()) -> Program | None:
        """Over δ, U and each y less δ; None unless δ can be above 0."""
        if not more and self._path_program:
            return self._path_program[0]
        clauses, types = [*self.path, *more], self.types
        widths = [each.replies.bit_count() for each in clauses]
        size, place = 1 + types + sum(width for width in widths if width > 1), 1 + types

        def form(*terms: tuple[int, int]) -> Form:
            entries = [0] * (size + 1)
            for variable, coefficient in terms:
                entries[variable] += coefficient
            return entries

        zero = [form((1 + t, 1)) for t in range(types) if not self.weights[t]]
        above = [form((0, -1), (size, 1))]
        for n, (clause, width) in enumerate(zip(clauses, widths, strict=True)):
            own = [
                (r, place + i if width > 1 else size) for i, r in enumerate(members(clause.replies))
            ]
            if width > 1:
                own += [(r, 0) for r, _ in own if n < len(self.path)]
                zero.append(form((size, -1), *((variable, 1) for _, variable in own)))
                place += width
            for t, row in enumerate(self.replies.classes[clause.c].sender):
                tempted, content = clause.tempted >> t & 1, clause.content >> t & 1
                if tempted or (content and max(row) >= 0):
                    sign = 1 if content else -1
                    slack = form((1 + t, sign), *((v, -sign * row[r]) for r, v in own))
                    (zero if tempted and content else above).append(slack)
        program = _open(Program(size, zero, above, self.effort))
        self._path_program += [program] * (not more)
        return program

    def components(self) -> list[list[list[Clause]]]:
        """The connected sets of outcomes, each as convex parts."""
        program = self.program()
        if program is None or self._pinned(program):
            return [[[]]] * bool(program)
        least = [program.maximise([0] * (1 + t) + [-1])[1 + t] for t in range(self.types)]
        parts: list[list[Clause]] = [[]]
        for c in self.unused:
            if not self._deterrent(c, EVERYONE, least):
                bests = {corner.best for corner in self.replies.corners[c]}
                widest = sorted(s for s in bests if not any(s != b and s & b == s for b in bests))
                grown = ([*part, Clause(c, best, 0)] for part in parts for best in widest)
                parts = list(filter(self.program, grown))
        label = list(range(len(parts)))
        for one, other in combinations(range(len(parts)), 2):
            if label[one] != label[other] and self.program([*{*parts[one], *parts[other]}]):
                label = [label[one] if each == label[other] else each for each in label]
        return [
            [part for part, own in zip(parts, label, strict=True) if own == each]
            for each in dict.fromkeys(label)
        ]

    def best(self, parts: list[list[Clause]], least: int) -> list[Member]:
        """The sender's best that passes the hardest test; then a better, if one passes `least`."""

        def passing(test: int) -> Member | None:
            found = (each for part in parts for each in self._members(part, test, {}))
            return max(found, key=lambda each: each.worth, default=None)

        if (loosest := passing(least)) is None:
            return []
        hardest = next(filter(None, map(passing, range(D1, least, -1))), loosest)
        return [hardest] + [loosest] * (loosest.worth > hardest.worth)

    def _members(self, more: list[Clause], test: int, needs: Needs) -> Iterator[Member]:
        if (program := self.program(more)) is None:
            return
        pinned = self._pinned(program)
        point = program.maximise([1]) if pinned else _best_inside(program, [0, *self.weights])
        values, deterrents = point[1 : 1 + self.types], {}
        self.effort.spend(1 + len(self.unused) / 4)
        allowed = self.replies.allowed(test, values) if self.unused else []
        for c in self.unused:
            if not (found := self._deterrent(c, allowed[c], values)):
                for clauses, left in () if pinned else self._remedies(c, test, needs.get(c)):
                    yield from self._members([*more, *clauses], test, needs | {c: left})
                return
            deterrents[c] = found
        chances = iter(point[1 + self.types :])
        replies = [
            {r: point[0] + next(chances) if used & used - 1 else Fraction(1) for r in members(used)}
            for _, _, used in self.uses
        ]
        worth = sum(w * value for w, value in zip(self.weights, values, strict=True))
        yield Member(Fraction(worth, self.whole), test, replies, deterrents)

    def _remedies(
        self, c: int, test: int, left: list[tuple[int, int]] | None
    ) -> Iterator[tuple[list[Clause], list[tuple[int, int]]]]:
        """The ways to deter a message: choose a belief, then let its types survive in turn."""
        corners, present = self.replies.corners[c], self.replies.present
        if left is not None:
            for first, second in self.replies.edges[c] if left else ():
                yield [Clause(c, 1 << first | 1 << second, *left[0])], left[1:]
            return
        for types, best in dict.fromkeys(
            (each.types * (test > NONE), each.best) for each in corners
        ):
            rivals = [(t, rival) for t in members(types) for rival in members(present & ~(1 << t))]
            pairs = [(1 << t, 1 << rival) for t, rival in rivals if test == D1]
            yield [Clause(c, best, 0)], pairs or [(1 << t, 0) for t in members(types)]
        if test > NONE:  # or else no reply tempts anyone
            yield (
                [Clause(c, 1 << r, 0) for r in members(reduce(or_, (k.best for k in corners)))],
                [],
            )

    def _deterrent(self, c: int, allowed: int, values: list[Fraction]) -> tuple[Mix, Mix] | None:
        """If it will do, the belief is the prior among the allowed types, and the reply is pure."""
        allowed &= self.replies.classes[c].open
        weights = [w * (allowed >> t & 1) for t, w in enumerate(self.weights)]
        beliefs = [self.replies.at(c, weights)] if any(weights) else []
        beliefs += [corner for corner in self.replies.corners[c] if not corner.types & ~allowed]
        for effort in [None] if self.pure else [None, self.effort]:
            for corner in beliefs:
                if reply := self.replies.deterring(c, corner.best, values, effort):
                    return corner.belief, reply
        return None

    def _pinned(self, program: Program) -> bool:
        return all(program.constant([0] * (1 + t) + [1]) for t in range(self.types))


def _open(program: Program) -> Program | None:
    """The program, if its first variable can be above 0."""
    return program if program.feasible and program.maximise([1])[0] else None


def _best_inside(program: Program, gains: list[int]) -> list[Fraction]:
    """A best point whose first variable is above 0. If the best have none, the innermost point."""
    best = copy.copy(program)
    best.rows, best.basic, best.free = list(program.rows), list(program.basic), list(program.free)
    best.maximise(gains, keep=True)
    return point if (point := best.maximise([1]))[0] else program.maximise([1])
