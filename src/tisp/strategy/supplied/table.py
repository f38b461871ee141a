"""A strategy that a user lists in a table. At each history, the most specific entry applies."""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np

from tisp import words
from tisp.errors import GameError
from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.turns import told
from tisp.strategy.profile import Histories, Moves

ANY = -1  # an action, a round, a state or a history that an entry leaves open

Step: TypeAlias = tuple[int, int, int, int]  # a node (ANY: none yet), both actions, the next state


class Place(NamedTuple):
    """Where an entry applies: a node of the listed histories, or else a round and a state."""

    node: int = ANY
    round: int = ANY
    state: int = ANY


def must_name(game: Game) -> Bools:
    """[S, player]: whether it has one type, and yet its action bears on a belief."""
    return game.telling & (np.array(game.type_counts) == 1)


class TableRule:
    """The mark of a history is its node in the tree of listed histories, or ANY off that tree."""

    def __init__(
        self,
        game: Game,
        nodes: Mapping[Step, int],
        named: tuple[bool, bool],
        policies: Mapping[tuple[Place, int], Mapping[str, float]],
        stated: Mapping[tuple[Place, int], Floats],
        viewed: Mapping[tuple[Place, int], Floats],
    ) -> None:
        self.game, self.nodes = game, nodes
        self.named = named  # whether the histories name each player's actions
        self.policies = policies  # by place and type
        self.stated = stated  # beliefs, by place and player
        self.viewed = (
            viewed  # beliefs about the other player, by place and the type that holds them
        )
        self.seen = (game.action_counts > 1) & ~game.unseen & (named | must_name(game))
        self.merged = not any(
            seen and types == 1 for seen, types in zip(named, game.type_counts, strict=True)
        )

    def begin(self, states: Ints) -> Ints:
        return np.array([self.nodes.get((ANY, ANY, ANY, state), ANY) for state in states.tolist()])

    def advance(self, marks: Ints, states: Ints, moves: Moves) -> Ints:
        after = marks[moves.parent]
        listed = np.flatnonzero(after != ANY)
        seen = self.seen[states[moves.parent[listed]]]
        actions = np.where(seen, moves.actions[listed], ANY)
        steps = np.column_stack([after[listed], actions, moves.states[listed]]).tolist()
        after[listed] = [self.nodes.get(tuple(step), ANY) for step in steps]
        return after

    def fill(self, marks: Ints, histories: Histories, player: int, policy: Floats) -> None:
        game, own = self.game, self.game.players[player]
        examples, slots = self._distinct(marks, histories.states)
        table = np.zeros((len(examples), *policy.shape[1:]))
        possible = np.zeros((len(examples), len(game.prior)), bool)
        np.logical_or.at(possible, slots, histories.possible)
        for slot, (row, n) in enumerate(zip(table, examples, strict=True)):
            state = int(histories.states[n])
            for t, kind in enumerate(own.types):
                j = game.types_of(player).start + t
                options = game.options[state, j]
                actions = tuple(compress(game.actions[state][player], options))
                keys = _keys(int(marks[n]), histories.round, state, j)
                entry = next((self.policies[key] for key in keys if key in self.policies), {})
                if len(actions) == 1 or not possible[slot, j]:
                    row[t, options.argmax()] = 1
                elif fault := _fault(entry, actions):
                    there = (slots == slot) & histories.possible[:, j]
                    place = told(game, histories.names(int(there.argmax())))
                    raise GameError(f"{words.who(own.name, kind)} {place}: {fault}")
                else:
                    row[t, options] = [entry.get(action, 0.0) for action in actions]
        policy[:] = table[slots]

    def beliefs(self, marks: Ints, round: int, states: Ints) -> Floats:
        examples, slots = self._distinct(marks, states)
        table = np.full((len(examples), sum(self.game.type_counts)), np.nan)
        for row, n in zip(table, examples, strict=True):
            for player in range(2):
                keys = _keys(int(marks[n]), round, int(states[n]), player)
                found = (self.stated[key] for key in keys if key in self.stated)
                row[self.game.types_of(player)] = next(found, np.nan)
        return table[slots]

    def views(self, marks: Ints, round: int, states: Ints) -> Floats:
        examples, slots = self._distinct(marks, states)
        table = np.full((len(examples), 2, *self.game.type_counts), np.nan)
        for (first, second), n in zip(table, examples, strict=True):
            for j, view in enumerate([*first, *second.T]):
                keys = _keys(int(marks[n]), round, int(states[n]), j)
                view[:] = next((self.viewed[key] for key in keys if key in self.viewed), np.nan)
        return table[slots]

    def _distinct(self, marks: Ints, states: Ints) -> tuple[Ints, Ints]:
        """One of each set of histories that the table cannot tell apart, and each history's set."""
        keys = marks * len(self.game.states) + states
        return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _keys(node: int, round: int, state: int, owner: int) -> Iterator[tuple[Place, int]]:
    """The entries that could apply at a history, the most specific first."""
    if node != ANY:
        yield Place(node), owner
    for each in ((round, state), (ANY, state), (round, ANY), (ANY, ANY)):
        yield Place(ANY, *each), owner


def _fault(entry: Mapping[str, float], actions: tuple[str, ...]) -> str | None:
    if not entry:
        return "no row gives its strategy"
    for action, chance in entry.items():
        if chance > 0 and action not in actions:
            return f"the rows that apply play {action!r}, which is not legal there"
    return None
