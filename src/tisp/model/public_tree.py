"""The tree of public histories.

A hidden action is no part of a public history. On the merged tree, histories that differ only in
actions that bear on no belief share a node too: a best reply to a profile that ignores them can do
the same.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.transitions import END, expand_ranges

COUNTLESS = 1e18  # counting nodes stops here


@dataclass(frozen=True, eq=False)
class Branches:
    """The children of a node in state s are branches `first[s]` up to `first[s + 1]`."""

    first: Ints  # [S + 1]
    actions: Ints  # [B, player] one pair of actions that leads down the branch
    target: Ints  # [B] the child's state
    of_entry: Ints  # [entries] the child, counted from 0, that a transition leads to; END if none

    @classmethod
    def of(cls, game: Game, merged: bool = True) -> "Branches":
        """The branches of the merged tree, or of the full one."""
        moves, shape, live = game.transitions, game.legal.shape, game.onward_entries
        state, *actions = np.unravel_index(moves.rows[live], shape)
        keys = game.dynamics.keys(live, game.telling if merged else ~game.unseen)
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

    def largest(self, starts: Ints, rounds: int) -> float:
        """The most nodes below and at any one of `starts`."""
        if len(starts) == 1:
            return self.size(starts, rounds)
        return float(next(islice(self.subtree_sizes(), rounds - 1, None))[starts].max())

    def subtree_sizes(self) -> Iterator[Floats]:
        """[S] for one round, two rounds and so on: the nodes of the tree from each state."""
        parent = np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))
        size = np.ones(len(self.first) - 1)
        while True:
            yield size
            size = np.minimum(1.0 + np.bincount(parent, size[self.target], len(size)), COUNTLESS)


@dataclass(frozen=True, eq=False)
class PublicTree:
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

    @cached_property
    def rounds(self) -> list[int]:
        """The first node of each round, then N."""
        firsts = [0]
        while firsts[-1] < len(self.state):
            firsts.append(int(self.first_child[firsts[-1]]))
        return firsts

    @cached_property
    def parents(self) -> Ints:
        """[N]; the root is its own parent."""
        return np.append(0, np.repeat(np.arange(len(self.state)), np.diff(self.first_child)))

    def couplings(self, game: Game) -> Floats:
        """[N, T0, T1]: C as in `Signals`, so that C x x is the chance of a node and two types.

        There are none if types are independent.
        """
        found = np.ones((len(self.state) * game.correlated, *game.type_counts))
        if game.joint_prior is not None:
            found[0] = game.joint_prior / np.outer(game.players[0].prior, game.players[1].prior)
        for start, stop in pairwise(self.rounds[1:]) if game.correlated else ():
            signals, parents = game.signals, self.parents[start:stop]
            p = (
                signals.first[self.state[parents]]
                + np.arange(start, stop)
                - self.first_child[parents]
            )
            first, second = np.split(signals.source[p], game.type_counts[:1], axis=1)
            before = (
                parents[:, None, None],
                first[:, :, None],
                second[:, None] - game.type_counts[0],
            )
            found[start:stop] = found[before] * signals.coupling[p]
        return found

    def at_or_below(self, marked: Bools) -> Bools:
        """[N]: the marked nodes and their descendants."""
        marked = marked.copy()
        for start, stop in pairwise(self.rounds[1:]):
            marked[start:stop] |= marked[self.parents[start:stop]]
        return marked

    def at_or_above(self, marked: Bools) -> Bools:
        """[N]: the marked nodes and their ancestors."""
        marked = marked.copy()
        for start, stop in reversed(list(pairwise(self.rounds[1:]))):
            marked[self.parents[start:stop][marked[start:stop]]] = True
        return marked


def start_states(game: Game) -> Ints:
    """The states in which the game can begin."""
    return np.flatnonzero(game.start)


def unreachable_states(game: Game) -> Ints:
    """The states to which no play leads, however many rounds it lasts."""
    branches, reached, fresh = Branches.of(game), game.start > 0, start_states(game)
    while len(fresh):
        targets = branches.target[branches.below(fresh)[1]]
        fresh = np.unique(targets[~reached[targets]])
        reached[fresh] = True
    return np.flatnonzero(~reached)


def describe_size(nodes: float) -> str:
    """A result of `Branches.size` in words."""
    if nodes >= COUNTLESS:
        return f"over {COUNTLESS:.0e} nodes"
    return f"{nodes:,.0f} node{'s' * (nodes != 1)}" if nodes < 1e10 else f"{nodes:.1e} nodes"


def reachable_states(game: Game) -> list[Ints]:
    """The states of each round, up to the last round that play can reach."""
    return [states for states, _ in Branches.of(game).levels(start_states(game), game.horizon)]
