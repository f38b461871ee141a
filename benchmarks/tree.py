"""What each of the tree engine's fallbacks gains, on games that are hard for the graph engine."""

from collections.abc import Iterator
from contextlib import ExitStack
from unittest import mock

import numpy as np

import tisp
from benchmarks.graph import random_game
from benchmarks.measure import header, row
from tisp.solvers.tree import search
from tisp.solvers.tree.centring import OVERHEAD, Step
from tisp.solvers.tree.search import Search
from tisp.solvers.tree.sweep import Barrier


def _give_up(*_: object) -> Iterator[Step]:
    yield Step(OVERHEAD, False)


def _even(own: Search, *_: object) -> Barrier:
    return own.iterate.even


WITHOUT = {
    "nothing": [],
    "damped steps": [(Search, "_lower", _give_up), (Search, "_persist", _give_up)],
    "other barriers": [(Search, "_random_barrier", _even), (Search, "_tilted_barrier", _even)],
    "descent": [(search, "MOST_ENTRIES", 0)],
}


def fallbacks() -> None:
    """`tree` without each of its fallbacks, asked for ε ≤ 1e-6 within 2 s."""
    games = [random_game(seed, (3, 1, 3, 3, 1, 6)) for seed in (8, 17, 19, 20)]
    games += [random_game(seed, (2, 2, 2, 2, 1, 5)) for seed in (6, 10)]
    header("without", "solved", "geometric mean of ε")
    for name, patches in WITHOUT.items():
        with ExitStack() as stack:
            for patch in patches:
                stack.enter_context(mock.patch.object(*patch))
            found = np.array([tisp.solve(g, "tree", 1e-6, 2).certificate.epsilon for g in games])
        row(name, int((found <= 1e-6).sum()), float(np.exp(np.log(found).mean())))
