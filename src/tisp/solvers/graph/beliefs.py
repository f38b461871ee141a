"""Beliefs by number, so that those which differ only by rounding are one key."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from tisp.beliefs.bayes import condition, posteriors
from tisp.compiled import kernel
from tisp.model import Floats
from tisp.model.game import Game
from tisp.solvers.graph.plans import Options, Plans, plans
from tisp.strategy.graph import GraphProfile

NOISY_BITS = 9  # of the 52 in a chance, in which equal beliefs may differ

Way: TypeAlias = list[int]  # a branch: both actions, and its signal


class Menu(NamedTuple):
    """What pure play can make of a belief."""

    plans: tuple[Plans, Plans]
    children: Iterable[tuple[int, int]]  # [K0 * K1 * branches] a belief and a state


class Beliefs:
    """Those of a game in which public actions alone move them."""

    work = 1 / 8  # what each child of a menu costs, in pivots of a staircase

    def __init__(self, game: Game) -> None:
        self.game, self.split = game, game.type_counts[0]  # where the second player's types begin
        self.list: list[Floats] = []  # [J] x, which is above 0 for each type that anyone weighs
        self.views: list[Floats] = []  # [player or none, T0, T1] as in `Rows`
        self.records = self.list  # what `number` takes
        self._numbers: dict[bytes, int] = {}
        self._menus: dict[tuple[int, ...], tuple[tuple[Plans, Plans], list[int]]] = {}
        self._counts: list[list[int]] = game.action_counts.tolist()
        self._rules: dict[int, list[tuple[int, Options | None, bool]]] = {}  # as `plans` takes them
        self._independent = np.zeros((0, *game.type_counts))

    @property
    def prior(self) -> int:
        """The number of the belief at the start."""
        return self.number(self.game.prior)

    def number(self, masses: Floats) -> int:
        """That of the belief in proportion to `masses`."""
        return self._file(posteriors(masses, (self.split, len(masses) - self.split), 0))

    def _file(self, belief: Floats) -> int:
        belief += 0.0  # a negative zero has other bits
        key = ((belief.view(np.int64) + (1 << NOISY_BITS - 1)) >> NOISY_BITS).tobytes()
        if (number := self._numbers.setdefault(key, len(self.list))) == len(self.list):
            self.list.append(belief)
            self.views.append(self._independent)
        return number

    def after(self, number: int, policy: Floats, way: Way, stated: int) -> int:
        """By Bayes' rule. A player whose action had no chance keeps its part of `stated`."""
        belief = self.list[stated].copy()
        learned = _learn(self.list[number], policy, way[0], way[1], self.split, belief)
        return self._file(belief) if learned else stated

    def stating(self, number: int, policy: Floats, way: Way, said: tuple[Floats, Floats]) -> int:
        """The same, where x and the views are `said` as masses."""
        return self.after(number, policy, way, self.number(said[0]))

    def unmoved(self, number: int, way: Way) -> int:
        """After a branch, if every type takes every action that it may."""
        return number

    def reaches(self, number: int, way: Way) -> bool:
        """Whether the types that anyone weighs can take a branch."""
        return True

    def menu(self, number: int, state: int, targets: list[int]) -> Menu:
        """In a state whose branches lead to `targets`."""
        key = number, *self._counts[state], *[state] * (self.game.allowed is not None)
        if (known := self._menus.get(key)) is None:
            (first, second), belief = self._plans(number, state), self.list[number]
            masks = [np.concatenate([one, other]) for one in first.sets for other in second.sets]
            restricted = [number, *(self.number(belief * mask) for mask in masks[1:])]
            known = self._menus[key] = (first, second), restricted
        return Menu(known[0], product(known[1], targets))

    def _plans(self, number: int, state: int) -> tuple[Plans, Plans]:
        if state not in self._rules:
            game, rules = self.game, self._rules.setdefault(state, [])
            for i, count in enumerate(self._counts[state]):
                rows = game.options[state, game.types_of(i)] if game.allowed is not None else ()
                options = tuple(tuple(np.flatnonzero(row).tolist()) for row in rows)
                rules.append((count, options or None, bool(game.unseen[state, i])))
        possible, (first, second) = tuple((self.list[number] > 0).tolist()), self._rules[state]
        return plans(possible[: self.split], *first), plans(possible[self.split :], *second)

    def state(self, graph: GraphProfile, numbers: list[int]) -> GraphProfile:
        """A graph that states these beliefs, one at each node. It may hold their x already."""
        return graph


@kernel
def _learn(belief: Floats, policy: Floats, a0: int, a1: int, split: int, after: Floats) -> bool:
    """Overwrite the part of each informed player whose action had a chance. Return if any did."""
    first = split > 1 and condition(belief, policy, a0, 0, split, after)
    second = len(belief) > split + 1 and condition(belief, policy, a1, split, len(belief), after)
    return first or second
