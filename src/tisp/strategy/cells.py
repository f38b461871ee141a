"""One informed player: play depends on the state, and on the cell that the true belief lies in.

A belief b has the coordinates log(b[i] / Σ_{j>i} b[j]), one fewer than there are types. A cell is
a box in them. Each is a ratio of sums of chances, so a cell lies within the hull of its corners.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, product, takewhile
from typing import Self

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import reachable_states
from tisp.strategy.profile import Arrays, Histories, Profile, check_policy

MAX_TYPES = 5


def informed_player(game: Game) -> int:
    """The one that has types, if either does."""
    return int(game.type_counts[1] > 1)


def coordinates(logs: Floats) -> Floats:
    """[..., T − 1] from the logarithms of masses [..., T]. NaN where no mass is left."""
    with np.errstate(invalid="ignore"):
        rest = np.logaddexp.accumulate(logs[..., :0:-1], axis=-1)[..., ::-1]
        return logs[..., :-1] - rest


def beliefs_at(places: Floats) -> Floats:
    """The inverse of `coordinates`, as chances."""
    taken, left = np.exp(-np.logaddexp(0, -places)), np.exp(-np.logaddexp(0, places))
    ones = np.ones((*places.shape[:-1], 1))
    return np.concatenate([taken, ones], -1) * np.concatenate([ones, left.cumprod(axis=-1)], -1)


@dataclass(frozen=True, eq=False)
class Sheet:
    """One round's policies. A node is a state's row with a cell."""

    knots: Floats  # [T − 1, cells along an axis − 1] ascending; the outer cells have no end
    states: Ints  # [R] ascending
    policy: Floats  # [R, cells, J, A]

    @property
    def shape(self) -> tuple[int, ...]:
        """The cells along each axis."""
        return (self.knots.shape[1] + 1,) * len(self.knots)

    def along(self, places: Floats) -> Ints:
        """[..., T − 1]: the cell on each axis. A coordinate that is NaN counts as 0."""
        places = np.where(np.isnan(places), 0, places)
        return np.stack([k.searchsorted(places[..., i]) for i, k in enumerate(self.knots)], -1)

    def node(self, states: Ints, along: Ints) -> Ints:
        """Counted as in `policy`."""
        rows = self.states.searchsorted(states)
        return np.ravel_multi_index((rows, *along.T), (len(self.states), *self.shape))

    @cached_property
    def corners(self) -> Floats:
        """[cells, 2^(T − 1), T − 1]: their coordinates."""
        ends = np.pad(self.knots, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
        axes = np.arange(len(ends))
        cells = np.indices(self.shape).reshape(len(axes), -1).T
        return ends[axes, cells[:, None] + np.array(list(product(range(2), repeat=len(axes))))]

    @property
    def centres(self) -> Floats:
        """[cells, T]: a belief in each."""
        low, high = self.corners[:, 0], self.corners[:, -1]
        inner = np.where(np.isinf(low), high - 1, low), np.where(np.isinf(high), low + 1, high)
        return beliefs_at((inner[0] + inner[1]) / 2)


class Cells(Profile):
    """A sheet for each round, or one for all. Every allowed action has some chance."""

    kind = "cells"

    def __init__(self, game: Game, sheets: Sequence[Sheet]) -> None:
        super().__init__(game)
        self.sheets = sheets

    def policy(self, histories: Histories) -> Floats:
        sheet = self.sheets[0 if self.game.endless else histories.round]
        logs = histories.log_beliefs[:, self.game.types_of(informed_player(self.game))]
        nodes = sheet.node(histories.states, sheet.along(coordinates(logs)))
        return sheet.policy.reshape(-1, *sheet.policy.shape[2:])[nodes]

    def to_arrays(self) -> Arrays:
        return {
            f"{n}/{name}": getattr(sheet, name)
            for n, sheet in enumerate(self.sheets)
            for name in ("knots", "states", "policy")
        }

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        sheets, wanted = [], states_by_round(game)
        for n in takewhile(lambda n: f"{n}/knots" in arrays, count()):
            knots, states = arrays[f"{n}/knots"], arrays[f"{n}/states"]
            sound = knots.dtype == np.float64 and knots.ndim == 2 and np.isfinite(knots).all()
            sound = sound and len(knots) == len(game.prior) - 2 and (np.diff(knots) >= 0).all()
            if not (sound and min(game.type_counts) == 1 and np.array_equal(states, wanted[n])):
                raise ValueError("the cells do not fit the game")
            sheets.append(
                Sheet(knots, wanted[n], check_policy(game, states, arrays[f"{n}/policy"]))
            )
            if sheets[-1].policy.shape[1:-2] != (np.prod(sheets[-1].shape),):
                raise ValueError("a policy does not fit its cells")
        if len(sheets) != len(wanted):
            raise ValueError("the cells do not fit the game's rounds")
        return cls(game, sheets)


def states_by_round(game: Game) -> list[Ints]:
    """Those of each sheet."""
    return [np.arange(len(game.states))] if game.endless else reachable_states(game)
