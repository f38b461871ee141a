"""Telling apart the equilibria that restarts find, and choosing among them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tisp.model import Floats
from tisp.model.game import Game

SAME = 1e-4  # equilibria whose types' values differ by less, in payoff ranges, count as one
MOST_LISTED = 100
MOST_BYTES = 1e9  # of the other equilibria's policies


class Found(NamedTuple):
    """The result of one search, in one start state."""

    policy: Floats  # [N, J, A]
    values: Floats  # [J] normalised
    excess: Floats  # [] its ε as a multiple of the tolerance
    trace: Floats  # [sweeps, 2] seconds and ε


class Equilibria:
    """The start states are separate games, so an equilibrium is one result for each of them."""

    def __init__(self, game: Game, nodes: float) -> None:
        self.game = game
        self.missed: set[tuple[int, int]] = set()  # restart and start state
        size = 8 * nodes * sum(game.type_counts) * max(game.legal.shape[1:])
        self.room = int(min(MOST_LISTED, 1 + MOST_BYTES // size))
        self.distinct: dict[int, list[Found]] = defaultdict(list)  # by start state
        self.nearest: dict[int, Found] = {}  # by start state: the least ε among the misses
        self.picks: dict[int, dict[int, int]] = defaultdict(dict)  # by restart, then start state

    def add(self, restart: int, start: int, found: Found) -> None:
        """Take in a result."""
        if found.excess > 1:
            self.missed.add((restart, start))
            self.nearest[start] = min(self.nearest.get(start, found), found, key=_excess)
            return
        self.missed.discard((restart, start))
        known = self.distinct[start]
        same = (n for n, other in enumerate(known) if abs(other.values - found.values).max() < SAME)
        self.picks[restart][start] = next(same, len(known))
        if self.picks[restart][start] == len(known):
            known.append(found)

    def choose(self, preferred: int | None) -> list[list[Found]]:
        """The distinct equilibria. First is the preferred player's best, else the first found."""
        starts = sorted({*self.distinct, *self.nearest})
        options = [self.distinct[start] or [self.nearest[start]] for start in starts]
        weights = self.game.prior * (self.game.owners == preferred)
        best = tuple(int(np.argmax([f.values @ weights for f in each])) for each in options)
        whole = [picks for _, picks in sorted(self.picks.items()) if len(picks) == len(starts)]
        rows = dict.fromkeys([best, *(tuple(picks[start] for start in starts) for picks in whole)])
        return [[each[n] for each, n in zip(options, row, strict=True)] for row in rows][
            : self.room
        ]

    def describe(self, restarts: int, listed: int) -> str:
        """What the restarts found."""
        found = f"{listed} equilibri{'um' if listed == 1 else 'a'}" if self.picks else "nothing"
        full = ", which is as many as are kept" * (listed == self.room > 1)
        missed = f"; {len(self.missed)} missed the tolerance" * bool(self.missed)
        return f"{restarts + 1} searches found {found}{full}{missed}."


def _excess(found: Found) -> float:
    return float(found.excess)
