"""The search over the actions on the path of a signalling game.

It adds one `Use` at a time: first one for each type that has none, then any others. A use bounds
the types' values and their differences. Those bounds are floating-point and a little loose, and
rule out most combinations before any exact work.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tisp.model import Bools, Floats, Ints
from tisp.solvers.exact.criteria import survivors
from tisp.solvers.exact.effort import Effort
from tisp.solvers.exact.outcomes import Member, Outcomes, Use
from tisp.solvers.exact.polyhedra import members
from tisp.solvers.exact.replies import Replies
from tisp.solvers.exact.signalling import Mix, Play
from tisp.solvers.wishes import NONE

MOST_TYPES = 6  # with more, only types that are neighbours in the game's order send one message
MOST_TIED = 8  # of replies that are best together; with more, at most two are mixed


class Row(NamedTuple):
    """One equilibrium, up to swapping equal messages."""

    uses: tuple[Use, ...]
    masses: list[Mix]  # [use]
    member: Member
    again: bool  # whether it is a second member of a connected set

    @property
    def pure(self) -> bool:
        """Whether nobody mixes, on the path or off it."""
        mixes = [*self.member.replies, *(reply for _, reply in self.member.deterrents.values())]
        senders = [t for masses in self.masses for t in masses]
        return len(senders) == len(set(senders)) and max(map(len, mixes)) == 1

    def plays(self, replies: Replies) -> Iterator[Play]:
        """One for each way to name the messages."""
        count = len(replies.game.messages)
        for names in _namings(self.uses, list(replies.copies.values())):
            play = Play([{}] * count, [{}] * count, [{}] * count)
            answers = dict(self.member.deterrents)
            on_path = [
                ({t: x / sum(masses.values()) for t, x in masses.items()}, reply)
                for masses, reply in zip(self.masses, self.member.replies, strict=True)
            ]
            answers |= {use.c: answer for use, answer in zip(self.uses, on_path, strict=True)}
            for c, copies in enumerate(replies.copies.values()):
                for m in copies:
                    play.beliefs[m], play.replies[m] = answers[c]
            for m, masses, answer in zip(names, self.masses, on_path, strict=True):
                play.masses[m], (play.beliefs[m], play.replies[m]) = masses, answer
            yield play


def _namings(uses: tuple[Use, ...], free: list[list[int]]) -> Iterator[tuple[int, ...]]:
    """A message for each use. Equal uses are adjacent, and swapping those changes nothing."""
    if not uses:
        yield ()
        return
    c, count = uses[0].c, uses.count(uses[0])
    for names in combinations(free[c], count):
        rest = [*free[:c], [m for m in free[c] if m not in names], *free[c + 1 :]]
        yield from (names + others for others in _namings(uses[count:], rest))


class Search:
    """With `pure`, only for equilibria in which nobody mixes on the path."""

    def __init__(self, replies: Replies, effort: Effort, pure: bool) -> None:
        self.replies, self.effort, self.pure = replies, effort, pure
        self.whole = True  # whether it tries every use
        self.prior = np.array(replies.game.prior, np.float64)
        self.uses, lows, known = list[Use](), list[Floats](), dict[tuple, list[tuple[int, int]]]()
        for c, corners in enumerate(replies.corners):
            if (key := (id(corners), replies.classes[c].shape)) not in known:
                known[key] = list(self._supports(c))
            self.uses += [Use(c, *support) for support in known[key]]
            effort.spend(1 + len(known[key]) / 20)
            lows.append(self._bounds(c, known[key]))
        self.lows = np.concatenate(lows)
        self.classes = np.array([use.c for use in self.uses])
        self.senders = _bits([use.senders for use in self.uses], replies.types)
        self.room = np.array([len(copies) for copies in replies.copies.values()])
        every = [(c, each) for c, own in enumerate(replies.corners) for each in own]
        self.corner_classes = np.array([c for c, _ in every])
        self.corner_types = _bits([each.types for _, each in every], replies.types)
        self.corner_least = np.array(
            [replies.payoffs[c][list(members(each.best))].min(axis=0) for c, each in every]
        )

    def _supports(self, c: int) -> Iterator[tuple[int, int]]:
        """The sets of senders and of replies that some belief joins."""
        replies = self.replies
        types = list(members(replies.classes[c].open & replies.present))
        self.whole &= (few := len(types) <= MOST_TYPES)
        groups = (
            [each for n in range(len(types)) for each in combinations(types, n + 1)]
            if few
            else [tuple(types[a:b]) for a, b in combinations(range(len(types) + 1), 2)]
        )
        for senders in (sum(1 << t for t in group) for group in groups):
            self.effort.spend(len(replies.corners[c]) / 200)
            if self.pure:
                weights = [w * (senders >> t & 1) for t, w in enumerate(replies.weights)]
                yield from ((senders, 1 << r) for r in members(replies.at(c, weights).best))
                continue
            reached: dict[int, int] = {}
            for corner in replies.corners[c]:
                for used in () if corner.types & ~senders else self._subsets(c, corner.best):
                    reached[used] = reached.get(used, 0) | corner.types
            yield from ((senders, used) for used in sorted(reached) if reached[used] == senders)

    def _subsets(self, c: int, best: int) -> list[int]:
        tied, message = list(members(best)), self.replies.classes[c]
        self.whole &= (few := len(tied) <= MOST_TIED)
        found = [s for n in range(len(tied) if few else 2) for s in combinations(tied, n + 1)]
        self.effort.spend(len(found) / 100)
        return [sum(1 << r for r in each) for each in found if message.independent(each)]

    def _bounds(self, c: int, supports: list[tuple[int, int]]) -> Floats:
        """[uses, T + 1, T + 1]: U[a] − U[b] is at least this. The last U is 0."""
        types, payoffs = self.replies.types, self.replies.payoffs[c]
        payoffs = np.column_stack([payoffs, np.zeros(len(payoffs))])
        gaps = payoffs[:, :, None] - payoffs[:, None, :] - self.replies.slack
        least = {used: gaps[list(members(used))].min(axis=0) for _, used in supports}
        lows = np.array([least[used] for _, used in supports]).reshape(-1, types + 1, types + 1)
        exact = _bits([senders | 1 << types for senders, _ in supports], types + 1)
        return np.where(exact[:, None, :], lows, -np.inf)

    def rows(
        self, effort: Effort, test: int, best: list[Row] | None = None, wholly: bool = False
    ) -> Iterator[Row]:
        """Those that pass the test.

        With a list of the `best` so far, only those that may be as good for the sender as its
        last. With `wholly`, only those in which nobody mixes off the path either.
        """
        self.effort = effort
        types, top = self.replies.types, self.replies.ends.max(axis=(0, 1, 2)).clip(0)
        low = np.full((types + 1, types + 1), -np.inf)
        low[:types, types], low[types, :types] = 0.0, -top - self.replies.slack
        firsts = np.flatnonzero(np.diff(self.corner_classes, prepend=-1))
        sure = np.minimum.reduceat(self.corner_least, firsts).max(axis=0)
        low[:types, types] = sure.clip(0) - self.replies.slack
        np.fill_diagonal(low, 0.0)
        return self._below((), np.arange(len(self.uses)), low, _Goal(test, best, wholly))

    def _below(
        self, chosen: tuple[int, ...], open: Ints, low: Floats, goal: "_Goal"
    ) -> Iterator[Row]:
        replies, uses = self.replies, tuple(sorted(self.uses[n] for n in chosen))
        choosing = goal.best is not None
        self.effort.spend(1 + (len(open) * low.size + self.corner_types.size) / 8000)
        for k in range(len(low)):
            low = np.maximum(low, low[:, k, None] + low[k])
        covered = self.senders[list(chosen)].any(axis=0)
        lacking = np.flatnonzero(~covered & (self.prior > 0))
        if (np.diagonal(low) > 0).any() or (left := self._survivors(low, goal.test)) is None:
            return
        if self._beaten(goal.best, float(-low[-1, :-1] @ self.prior), uses):
            return
        if not len(lacking):
            outcomes = Outcomes(replies, uses, self.effort, goal.wholly)
            if not self.pure and len(uses) > 1 and not outcomes.program():
                return
            if (masses := outcomes.masses()) is not None:
                for parts in [[[]]] if choosing else outcomes.components():
                    for n, member in enumerate(outcomes.best(parts, goal.test)):
                        yield Row(uses, masses, member, again=n > 0)
                if choosing:
                    return  # more uses would only narrow the values
        room = self.room - np.bincount(self.classes[list(chosen)], minlength=len(self.room))
        barred = ~left | (covered & self.pure)
        open = open[
            (room[self.classes[open]] > 0)
            & ~(self.senders[open] & barred[self.classes[open]]).any(axis=1)
        ]
        open = open[(self.lows[open] + low.T <= 0).all(axis=(1, 2))]
        offers = self.senders[open][:, lacking].sum(axis=0)
        due = self.senders[open, lacking[offers.argmin()]] if len(lacking) else open >= 0
        hopes = np.minimum(-self.lows[open, -1, :-1], -low[-1, :-1]) @ self.prior
        order = np.lexsort([-hopes, ~due])
        open, hopes = open[order], hopes[order]
        for place, n in enumerate(open[: due.sum()].tolist()):
            if self._beaten(goal.best, hopes[place], ()):
                return
            rest = open[place + choosing :]
            yield from self._below((*chosen, n), rest, np.maximum(low, self.lows[n]), goal)

    def _survivors(self, low: Floats, test: int) -> Bools | None:
        """[class, type], or None if some message is sure to tempt at every belief that is left."""
        least, most = low[:-1, -1], -low[-1, :-1]
        self.effort.spend(self.replies.ends.size * len(least) / 4000 * (test > NONE))
        left = survivors(test, self.replies.ends, least, most)
        deters = (self.corner_least <= most).all(axis=1)
        deters &= ~(self.corner_types & ~left[self.corner_classes]).any(axis=1)
        return left if np.bincount(self.corner_classes, deters).all() else None

    def _beaten(self, best: list[Row] | None, hope: float, uses: tuple[Use, ...]) -> bool:
        """Whether the best so far is better than that, or as good and purer."""
        if not best:
            return False
        lead = float(best[-1].member.worth / self.replies.unit) - hope
        mixed = any(use.replies & use.replies - 1 for use in uses) or any(
            one.senders & other.senders for one, other in combinations(uses, 2)
        )
        return lead > (-4 * len(self.prior) * self.replies.slack if mixed else 0)


class _Goal(NamedTuple):
    test: int
    best: list[Row] | None
    wholly: bool


def _bits(masks: list[int], size: int) -> Bools:
    return np.array([[mask >> t & 1 for t in range(size)] for mask in masks], bool).reshape(
        -1, size
    )
