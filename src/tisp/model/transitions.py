"""Sparse transitions: for each state and pair of actions, the states that can follow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tisp.errors import GameError
from tisp.model import Bools, Floats, Ints
from tisp.model.checks import SUM_TOLERANCE, numbers

END = -1  # the target that ends the game
END_NAME = "end"


class Transitions(NamedTuple):
    """Entries `first[row]` up to `first[row + 1]` belong to row (s * A0 + a0) * A1 + a1."""

    first: Ints  # [S * A0 * A1 + 1]
    target: Ints  # [entries] a state or END, ascending within a row
    chance: Floats  # [entries] positive, summing to 1 in each legal row

    @classmethod
    def from_entries(
        cls, rows: ArrayLike, targets: ArrayLike, chances: ArrayLike, legal: Bools
    ) -> "Transitions":
        """Check and sort entries. `legal` is [S, A0, A1]; entries of other rows are dropped."""
        row, target = np.asarray(rows, np.int64), np.asarray(targets, np.int64)
        chance = numbers("transitions", chances)
        states = len(legal)
        if ((target < END) | (target >= states) | (row < 0) | (row >= legal.size)).any():
            raise GameError("transitions: an entry names a state or action that does not exist")
        keep = legal.ravel()[row] & (chance != 0)
        keys, slot = np.unique(row[keep] * (states + 1) + target[keep] + 1, return_inverse=True)
        if (negative := keep & (chance < 0)).any():
            raise _bad_row(row[negative][0], legal, f"{chance[negative][0]:g} is below 0")
        row, target = keys // (states + 1), keys % (states + 1) - 1
        chance = np.bincount(slot, chance[keep]).astype(np.float64)
        total = np.bincount(row, chance, legal.size)
        if (wrong := np.flatnonzero(legal.ravel() & (abs(total - 1) > SUM_TOLERANCE))).size:
            cause = f"the probabilities sum to {total[wrong[0]]:.10g}, not 1"
            raise _bad_row(wrong[0], legal, cause)
        chance /= np.where(abs(total - 1) < 1e-14, 1, total)[row]
        return cls(np.searchsorted(row, np.arange(legal.size + 1)), target, chance)

    @property
    def rows(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


def _bad_row(row: int, legal: Bools, cause: str) -> GameError:
    return GameError(f"transitions{[int(i) for i in np.unravel_index(row, legal.shape)]}: {cause}")


def legal_pairs(action_counts: ArrayLike) -> Bools:
    """[S, A0, A1] from the number of actions that each player has in each state."""
    first, second = (np.arange(n.max()) < n[:, None] for n in np.transpose(action_counts))
    return first[:, :, None] & second[:, None, :]


def legal_actions(action_counts: Ints, owners: Ints) -> Bools:
    """[S, J, A] from the same, and the player that each type belongs to."""
    return np.arange(action_counts.max()) < action_counts[:, owners, None]


def expand_ranges(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """The members of the ranges [first, first + count), each after the index of its range."""
    owner = np.repeat(np.arange(len(first)), count)
    return owner, np.arange(len(owner)) + (first - np.cumsum(count) + count)[owner]
