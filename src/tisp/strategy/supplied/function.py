"""A strategy that a user writes as a Python function of what a player knows."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import numpy as np

from tisp import words
from tisp.errors import GameError
from tisp.model import Floats, Ints
from tisp.model.checks import SUM_TOLERANCE
from tisp.model.game import Game, index_of
from tisp.model.turns import told
from tisp.strategy.profile import Histories, Moves


@dataclass(frozen=True)
class Turn:
    """What one type of one player knows when it has a choice to make."""

    player: str
    type: str
    round: int  # the number of rounds played
    state: str
    history: tuple[str, ...]  # the start state, then both actions and the next state of each round
    actions: tuple[str, ...]  # the legal ones
    belief: dict[str, float]  # about the opponent's type


Strategy: TypeAlias = Callable[[Turn], str | Mapping[str, float]]


def ask(game: Game, strategy: Strategy, turn: Turn) -> list[float]:
    """The chance of each legal action. A turn without a choice is not put to the strategy."""
    if len(turn.actions) == 1:
        return [1.0]
    answer = strategy(turn)
    try:
        return _chances({answer: 1.0} if isinstance(answer, str) else answer, turn.actions)
    except GameError as error:
        raise GameError(f"{describe(game, turn)}: {error}") from None


def describe(game: Game, turn: Turn) -> str:
    """Whose turn it is, and where, to begin a message."""
    return f"the strategy of {words.who(turn.player, turn.type)} {told(game, turn.history)}"


def _chances(answer: object, actions: tuple[str, ...]) -> list[float]:
    if not isinstance(answer, Mapping):
        raise GameError(
            f"expected an action or a table of action to probability, got {type(answer).__name__}"
        )
    chances = [0.0] * len(actions)
    for action, chance in answer.items():
        if not isinstance(chance, float | int | Real) or not float(chance) >= 0:
            raise GameError(f"the probability of {action!r} is {chance!r}; expected 0 or more")
        chances[index_of("action", action, actions)] = float(chance)
    if abs((total := sum(chances)) - 1) > SUM_TOLERANCE:
        raise GameError(f"the probabilities sum to {total:.10g}, not 1")
    return [chance / total for chance in chances]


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
                    policy[n, t, : len(actions)] = ask(game, self.strategy, turn)

    def beliefs(self, marks: Words, round: int, states: Ints) -> Floats:
        return np.full((len(states), sum(self.game.type_counts)), np.nan)
