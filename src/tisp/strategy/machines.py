"""A machine for each player, which moves among its own nodes by private lotteries.

A node has a policy for each type. After a signal, the next node is drawn by the next type. The
profile plays what these machines play on average, given the history and the player's present type.
That gives every outcome the same chance (Kuhn, 1953).
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from scipy import sparse

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import start_states
from tisp.model.transitions import expand_ranges
from tisp.strategy.profile import Arrays, Histories, Moves, Profile

Memory: TypeAlias = tuple[Floats, Floats]  # for each player [N, K, T]: each type's chance of a node


@dataclass(frozen=True, eq=False)
class Machine:
    """K nodes. An edge is a node with one of its state's signals, in that order."""

    states: Ints  # [K]
    roots: Ints  # one for each start state
    beliefs: Floats  # [K, T] the chances of the owner's types, given the node
    policy: Floats  # [K, T, A]
    first_draw: Ints  # [edges * T + 1] by next type, into the next two
    drawn: Ints
    chances: Floats

    @cached_property
    def lotteries(self) -> sparse.csr_array:
        """[edges * T, K]"""
        shape = len(self.first_draw) - 1, len(self.states)
        return sparse.csr_array((self.chances, self.drawn, self.first_draw), shape)

    def check(self, game: Game, player: int) -> None:
        """Raise ValueError unless it fits the game."""
        size, types = len(self.states), game.type_counts[player]
        whole = self.states, self.roots, self.first_draw, self.drawn
        if any(part.dtype != np.int64 or part.ndim != 1 or (part < 0).any() for part in whole):
            raise ValueError("a machine's nodes are not lists of whole numbers")
        self.lotteries.check_format()
        allowed = game.options[self.states, game.types_of(player), : game.legal.shape[1 + player]]
        targets = game.signals.target[edges_of(game, self.states)[1]].repeat(types)
        sound = self.policy.shape == allowed.shape and self.beliefs.shape == (size, types)
        sound = sound and np.array_equal(self.states[self.roots], start_states(game))
        sound = sound and len(targets) == self.lotteries.shape[0]
        sound = (
            sound and (self.states[self.drawn] == targets.repeat(np.diff(self.first_draw))).all()
        )
        for part in (self.policy.reshape(size * types, -1), self.beliefs, self.lotteries) * bool(
            sound
        ):
            sound &= (abs(part.sum(axis=1) - 1) < 1e-9).all() and (part < 0).sum() == 0
        if not sound or self.policy[~allowed].any():
            raise ValueError("a machine does not fit the game")


def edges_of(game: Game, states: Ints) -> tuple[Ints, Ints]:
    """The node and the signal of each edge."""
    first = game.signals.first
    return expand_ranges(first[states], np.diff(first)[states])


def links_of(game: Game, player: int) -> Floats:
    """[P, T, A, T']: a player's part in the chance of each signal."""
    signals, types = game.signals, game.type_counts[player]
    signal, link = expand_ranges(
        signals.first_link[player:-1:2], np.diff(signals.first_link)[player::2]
    )
    found = np.zeros((len(signals.target), types, game.legal.shape[1 + player], types))
    before, after = (
        each[link] - game.types_of(player).start for each in (signals.before, signals.after)
    )
    found[signal, before, signals.action[link], after] = signals.chance[link]
    return found


class Machines(Profile):
    """Types must be independent between the players."""

    kind = "machines"

    def __init__(self, game: Game, machines: tuple[Machine, Machine]) -> None:
        super().__init__(game)
        self.machines = machines

    @cached_property
    def _links(self) -> list[Floats]:
        return [links_of(self.game, player) for player in range(2)]

    def begin(self, states: Ints) -> Memory:
        places = np.searchsorted(start_states(self.game), states)
        first, second = (
            (m.roots[places, None, None] == np.arange(len(m.states))[:, None]) * np.ones(types)
            for m, types in zip(self.machines, self.game.type_counts, strict=True)
        )
        return first, second

    def policy(self, histories: Histories) -> Floats:
        found = np.zeros((len(histories.states), *self.game.options.shape[1:]))
        for player, (machine, at) in enumerate(zip(self.machines, histories.memory, strict=True)):
            own = at.transpose(2, 0, 1) @ machine.policy.swapaxes(0, 1)
            found[:, self.game.types_of(player), : own.shape[2]] = own.swapaxes(0, 1)
        return found

    def advance(self, histories: Histories, moves: Moves) -> Memory:
        game = self.game
        entries = game.entries(histories.states[moves.parent], moves.actions, moves.states)
        first, second = (
            self._after(player, histories, moves.parent, game.signal_of_entry[entries])
            for player in range(2)
        )
        return first, second

    def _after(self, player: int, histories: Histories, parents: Ints, signals: Ints) -> Floats:
        """A type that the machine would not have brought here draws its node as if it had."""
        game, machine, at = self.game, self.machines[player], histories.memory[player]
        beliefs, types = histories.beliefs[:, game.types_of(player)], at.shape[2]
        (owner, signal), after = (
            edges_of(game, machine.states),
            np.zeros((len(parents), *at.shape[1:])),
        )
        for p in np.unique(signals):
            some, edges = np.flatnonzero(signals == p), np.flatnonzero(signal == p)
            masses = at[parents[some]][:, owner[edges]] * beliefs[parents[some], None]
            passing = np.einsum(
                "kta,tau->ktu", machine.policy[owner[edges]], self._links[player][p]
            )
            for t in range(types):
                flow = np.einsum("nkt,kt->nk", masses, passing[..., t])
                flow = np.where(flow.any(axis=1, keepdims=True), flow, masses.sum(axis=2) + 1e-300)
                flow /= flow.sum(axis=1, keepdims=True)
                after[some, :, t] = flow @ machine.lotteries[edges * types + t]
        return after

    def bulk(self, histories: Histories) -> Ints:
        return np.full(len(histories.states), sum(len(each.states) for each in self.machines))

    def to_arrays(self) -> Arrays:
        return {
            f"{player}/{field.name}": getattr(machine, field.name)
            for player, machine in enumerate(self.machines)
            for field in fields(Machine)
        }

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        first, second = (
            Machine(*(arrays[f"{player}/{field.name}"] for field in fields(Machine)))
            for player in range(2)
        )
        first.check(game, 0)
        second.check(game, 1)
        return cls(game, (first, second))
