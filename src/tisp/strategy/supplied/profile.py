"""A profile that the user brings: for both players, or for one against a solution's other side."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.strategy.profile import Histories, Moves, Profile
from tisp.strategy.supplied.function import Strategy, Turn, ask


class Rule(Protocol):
    """What the user's strategy says. It keeps one mark for each history of a batch."""

    merged: bool  # as in `Profile`

    def begin(self, states: Ints) -> Any:
        """The marks of games that start in `states`."""

    def advance(self, marks: Any, states: Ints, moves: Moves) -> Any:
        """The marks after `moves` from `states`."""

    def fill(self, marks: Any, histories: Histories, player: int, policy: Floats) -> None:
        """Write a player's policy [N, T, A] over zeros."""

    def beliefs(self, marks: Any, round: int, states: Ints) -> Floats:
        """[N, J]: the beliefs that it states, and NaN where it states none."""


class Memory(NamedTuple):
    marks: Any
    solved: Histories | None  # the same histories under the solution
    fallback: Floats  # [N, J] the beliefs where neither Bayes' rule nor the user gives any


class SuppliedProfile(Profile):
    """`rule` plays `players`, and `solved` the other. It is only ever certified, never saved."""

    def __init__(
        self, game: Game, rule: Rule, players: Sequence[int], solved: Profile | None
    ) -> None:
        super().__init__(game)
        self.rule, self.players, self.solved = rule, players, solved
        self.merged = rule.merged and (solved is None or solved.merged)

    def begin(self, states: Ints) -> Memory:
        solved = None if self.solved is None else Histories.begin(self.solved, states)
        return Memory(self.rule.begin(states), solved, np.tile(self.game.prior, (len(states), 1)))

    def policy(self, histories: Histories) -> Floats:
        marks, solved, beliefs = histories.memory
        shape = (*beliefs.shape, max(self.game.legal.shape[1:]))
        policy = np.zeros(shape) if solved is None else solved.policy.copy()
        for player in self.players:
            own = policy[:, self.game.types_of(player)]
            own[:] = 0
            self.rule.fill(marks, histories, player, own)
        return policy

    def advance(self, histories: Histories, moves: Moves) -> Memory:
        marks, solved, _ = histories.memory
        marks = self.rule.advance(marks, histories.states, moves)
        if solved is None:
            return Memory(marks, None, histories.beliefs[moves.parent])
        solved = solved.extend(moves)
        return Memory(marks, solved, solved.beliefs)

    def stated_beliefs(self, round: int, states: Ints, memory: Memory) -> Floats:
        stated = self.rule.beliefs(memory.marks, round, states)
        return np.where(np.isnan(stated), memory.fallback, stated)

    def nodes(self, memory: Memory) -> Ints | None:
        marks, solved, _ = memory
        if not self.merged:
            return None
        if solved is None:
            return marks[:, None]
        others = solved.profile.nodes(solved.memory)
        return None if others is None else np.column_stack([marks, others])


Words = list[tuple[str, ...]]


class FunctionRule:
    """A Python function, called by one thread at a time. Its marks are the histories in words."""

    merged = False

    def __init__(self, game: Game, strategy: Strategy) -> None:
        self.game, self.strategy, self.lock = game, strategy, threading.Lock()

    def begin(self, states: Ints) -> Words:
        return [(self.game.states[state],) for state in states]

    def advance(self, marks: Words, states: Ints, moves: Moves) -> Words:
        names, legal = self.game.states, [self.game.actions[state] for state in states]
        return [
            (*marks[n], legal[n][0][first], legal[n][1][second], names[target])
            for n, (first, second), target in zip(*(part.tolist() for part in moves), strict=True)
        ]

    def fill(self, marks: Words, histories: Histories, player: int, policy: Floats) -> None:
        game, round = self.game, histories.round
        name, others = game.players[player].name, game.players[1 - player].types
        beliefs = histories.beliefs[:, game.types_of(1 - player)].tolist()
        with self.lock:
            for n, (history, state) in enumerate(zip(marks, histories.states, strict=True)):
                actions = game.actions[state][player]
                for t, kind in enumerate(game.players[player].types):
                    belief = dict(zip(others, beliefs[n], strict=True))
                    turn = Turn(name, kind, round, history[-1], history, actions, belief)
                    policy[n, t, : len(actions)] = ask(self.strategy, turn)

    def beliefs(self, marks: Words, round: int, states: Ints) -> Floats:
        return np.full((len(states), sum(self.game.type_counts)), np.nan)
