"""The tree of public histories.

On the merged tree, histories that differ only in the actions of a player with one type share a
node. Such actions reveal nothing, so a best reply to a profile that ignores them can ignore them too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.transitions import END

COUNTLESS = 1e18  # counting nodes stops here


class Branches(NamedTuple):
    """The children of a node in state s are branches `first[s]` up to `first[s + 1]`."""

    first: Ints  # [S + 1]
    actions: Ints  # [B, player] one pair of actions that leads down the branch
    target: Ints  # [B] the child's state
    of_entry: Ints  # [entries] the child, counted from 0, that a transition leads to; or END

    @classmethod
    def of(cls, game: Game, merged: bool = True) -> "Branches":
        """The branches of the merged tree, or of the full one."""
        moves, shape = game.transitions, game.legal.shape
        live = np.flatnonzero(moves.target != END)
        state, *actions = np.unravel_index(moves.rows[live], shape)
        seen = [a * (not merged or n > 1) for a, n in zip(actions, game.type_counts, strict=True)]
        keys = np.ravel_multi_index((state, *seen, moves.target[live]), (*shape, shape[0]))
        _, example, branch = np.unique(keys, return_index=True, return_inverse=True)
        first = np.searchsorted(state[example], np.arange(shape[0] + 1))
        of_entry = np.full(len(moves.target), END)
        of_entry[live] = branch - first[state]
        return cls(first, np.stack(actions, axis=1)[example], moves.target[live][example], of_entry)

    def count(self, states: Ints) -> Ints:
        """The number of children of a node in each of `states`."""
        return self.first[states + 1] - self.first[states]

    def below(self, states: Ints) -> tuple[Ints, Ints]:
        """Every child of nodes in `states`, in order: its parent's place there, and its branch."""
        return expand_ranges(self.first[states], self.count(states))

    def levels(self, starts: Ints, rounds: int) -> Iterator[tuple[Ints, Floats]]:
        """For each round that play can reach: its states, and the number of nodes in each."""
        states, counts = starts, np.ones(len(starts))
        for _ in range(rounds):
            if len(states) == 0:
                return
            yield states, counts
            parent, branch = self.below(states)
            states, slot = np.unique(self.target[branch], return_inverse=True)
            counts = np.minimum(np.bincount(slot, counts[parent]), COUNTLESS).astype(np.float64)

    def size(self, starts: Ints, rounds: int) -> float:
        """The number of nodes below and at `starts`, or COUNTLESS, without building them."""
        total = 0.0
        for _, counts in self.levels(starts, rounds):
            if (total := total + counts.sum()) >= COUNTLESS:
                return COUNTLESS
        return float(total)


class PublicTree(NamedTuple):
    """The nodes below one start state, round by round, so siblings are adjacent."""

    state: Ints  # [N]
    first_child: Ints  # [N + 1] node n's children end where those of n + 1 begin

    @classmethod
    def grow(cls, branches: Branches, start: int, rounds: int) -> "PublicTree":
        """The tree from `start` over `rounds` rounds."""
        levels = [np.array([start])]
        while len(levels) < rounds and len(levels[-1]):
            levels.append(branches.target[branches.below(levels[-1])[1]])
        state = np.concatenate(levels)
        children = branches.count(state)
        children[len(state) - len(levels[-1]) :] = 0
        return cls(state, np.cumsum(np.concatenate([[1], children])))


def start_states(game: Game) -> Ints:
    """The states in which the game can begin."""
    return np.flatnonzero(game.start)


def expand_ranges(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """The members of the ranges [first, first + count), each after the index of its range."""
    owner = np.repeat(np.arange(len(first)), count)
    return owner, np.arange(len(owner)) + (first - np.cumsum(count) + count)[owner]


def describe_size(nodes: float) -> str:
    """A result of `Branches.size` in words."""
    if nodes >= COUNTLESS:
        return f"over {COUNTLESS:.0e} nodes"
    return f"{nodes:,.0f} node{'s' * (nodes != 1)}" if nodes < 1e10 else f"{nodes:.1e} nodes"
