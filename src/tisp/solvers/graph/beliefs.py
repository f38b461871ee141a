"""Beliefs by number, so that those which differ only by rounding are one key."""

from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from tisp.beliefs.bayes import condition, posteriors
from tisp.compiled import kernel
from tisp.model import Floats, Ints

NOISY_BITS = 9  # of the 52 in a chance, in which equal beliefs may differ
UNUSED = -1
MOST_SETS, MOST_PLANS = 15, 400  # for one player; with more, it only pools here


class Plans(NamedTuple):
    """One player's pure strategies for a round. Sets of types are named by their rows in `sets`."""

    sets: Floats  # [K, T] of ones and zeros; all possible types come first
    action: Ints  # [M, T]
    senders: Ints  # [M, A] the set that takes each action, or UNUSED


@cache
def plans(possible: tuple[bool, ...], actions: int) -> Plans:
    """Those of a player whose types are `possible` or not."""
    types = np.flatnonzero(possible).tolist()
    few = 2 ** len(types) - 1 <= MOST_SETS and 1 < actions ** len(types) <= MOST_PLANS
    sets = (
        [each for n in range(len(types), 0, -1) for each in combinations(types, n)]
        if few
        else [tuple(types)]
    )
    choices = (
        product(range(actions), repeat=len(types))
        if few
        else [(a,) * len(types) for a in range(actions)]
    )
    chosen = np.array(sorted(choices, key=lambda choice: len(set(choice))))
    action, place = (
        np.zeros((len(chosen), len(possible)), np.int64),
        {s: k for k, s in enumerate(sets)},
    )
    action[:, types] = chosen
    senders = [
        [place.get(tuple(t for t in types if plan[t] == a), UNUSED) for a in range(actions)]
        for plan in action.tolist()
    ]
    members = [[t in each for t in range(len(possible))] for each in sets]
    return Plans(np.array(members, np.float64), action, np.array(senders))


class Menu(NamedTuple):
    """What pure play can make of a belief."""

    plans: tuple[Plans, Plans]
    restricted: list[int]  # [K0 * K1] the belief on each pair of sets


class Beliefs:
    """Each is [J]: both players' beliefs."""

    def __init__(self, split: int) -> None:
        self.split = split  # where the second player's types begin
        self.list: list[Floats] = []
        self._numbers: dict[bytes, int] = {}
        self._menus: dict[tuple[int, int, int], Menu] = {}

    def number(self, masses: Floats) -> int:
        """That of the belief in proportion to `masses`."""
        return self._file(posteriors(masses, (self.split, len(masses) - self.split), 0))

    def _file(self, belief: Floats) -> int:
        belief += 0.0  # a negative zero has other bits
        key = ((belief.view(np.int64) + (1 << NOISY_BITS - 1)) >> NOISY_BITS).tobytes()
        if (number := self._numbers.setdefault(key, len(self.list))) == len(self.list):
            self.list.append(belief)
        return number

    def after(self, number: int, policy: Floats, actions: list[int], stated: int) -> int:
        """By Bayes' rule. A player whose action had no chance keeps its part of `stated`."""
        belief = self.list[stated].copy()
        learned = _learn(self.list[number], policy, actions[0], actions[1], self.split, belief)
        return self._file(belief) if learned else stated

    def menu(self, number: int, rows: int, columns: int) -> Menu:
        """In a state where the players have these numbers of actions."""
        if (menu := self._menus.get(key := (number, rows, columns))) is None:
            belief = self.list[number]
            possible = tuple((belief > 0).tolist())
            first = plans(possible[: self.split], rows)
            second = plans(possible[self.split :], columns)
            masks = [np.concatenate([one, other]) for one in first.sets for other in second.sets]
            restricted = [number, *(self.number(belief * mask) for mask in masks[1:])]
            menu = self._menus[key] = Menu((first, second), restricted)
        return menu


@kernel
def _learn(belief: Floats, policy: Floats, a0: int, a1: int, split: int, after: Floats) -> bool:
    """Overwrite the part of each informed player whose action had a chance. Return if any did."""
    first = split > 1 and condition(belief, policy, a0, 0, split, after)
    second = len(belief) > split + 1 and condition(belief, policy, a1, split, len(belief), after)
    return first or second
