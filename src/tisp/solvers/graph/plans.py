"""One player's pure strategies for a round, and the sets of types that they reveal."""

from functools import cache
from itertools import combinations, product
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from tisp.model import Bools, Floats, Ints

UNUSED = -1
MOST_SETS, MOST_PLANS = 15, 400  # for one player; with more, it only pools as far as it may

Options: TypeAlias = tuple[tuple[int, ...], ...]  # [T] the actions that each type may take


class Plans(NamedTuple):
    """Sets of types are named by their rows in `sets`. A hidden plan is its own set."""

    sets: Floats  # [K, T] of ones and zeros; all possible types come first
    action: Ints  # [M, T]
    senders: Ints  # [M, A] the set that takes each action, or UNUSED
    allowed: Bools  # [T, A]
    supposed: Floats  # [K, T, A] for each set, a policy that leads to its posteriors


@cache
def plans(
    possible: tuple[bool, ...], actions: int, options: Options | None = None, hidden: bool = False
) -> Plans:
    """Those of a player whose types are `possible` or not. By default all actions are allowed."""
    types, size = np.flatnonzero(possible).tolist(), len(possible)
    options = options or (tuple(range(actions)),) * size
    own = [options[t] for t in types]
    most = MOST_SETS if hidden and size > 1 else MOST_PLANS
    few = 2 ** len(types) - 1 <= MOST_SETS and actions > 1 and prod(map(len, own)) <= most
    pooling = (tuple(a if a in each else each[0] for each in own) for a in range(actions))
    choices = sorted(product(*own) if few else dict.fromkeys(pooling), key=lambda c: len(set(c)))
    action = np.zeros((len(choices), size), np.int64)
    action[:, types] = choices
    allowed = np.array([[a in each for a in range(actions)] for each in options])
    if hidden and size > 1:
        senders = np.repeat(np.arange(len(action))[:, None], actions, axis=1)
        everyone = np.tile(np.array(possible, np.float64), (len(action), 1))
        return Plans(everyone, action, senders, allowed, np.eye(actions)[action])
    sets = [each for n in range(len(types) * few, 0, -1) for each in combinations(types, n)]
    takers = [[tuple(t for t in types if plan[t] == a) for a in range(actions)] for plan in action]
    sets = list(dict.fromkeys([tuple(types), *sets, *(s for row in takers for s in row if s)]))
    senders = np.array([[sets.index(each) if each else UNUSED for each in row] for row in takers])
    members = np.array([[t in each for t in range(size)] for each in sets], np.float64)
    return Plans(members, action, senders, allowed, members[..., None] * allowed)
