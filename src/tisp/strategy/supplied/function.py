"""A strategy that a user writes as a Python function of what a player knows."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import compress
from numbers import Real
from typing import TypeAlias

import numpy as np

from tisp import words
from tisp.errors import GameError
from tisp.model import Floats, Ints
from tisp.model.checks import SUM_TOLERANCE
from tisp.model.game import Game, index_of
from tisp.model.turns import told
from tisp.strategy.profile import Histories, Moves, public_actions


@dataclass(frozen=True)
class Turn:
    """What one type of one player knows when it has a choice. Hidden actions read "?"."""

    player: str
    type: str
    round: int  # the number of rounds played
    state: str
    history: tuple[str, ...]  # the start state, then both actions and the next state of each round
    actions: tuple[str, ...]  # those open to the type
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
        game, before = self.game, states.tolist()
        shown = cache(partial(public_actions, game))
        return [
            (*marks[n], *shown(before[n], tuple(actions)), game.states[target])
            for n, actions, target in zip(*(part.tolist() for part in moves), strict=True)
        ]

    def fill(self, marks: Words, histories: Histories, player: int, policy: Floats) -> None:
        """A type that the rules exclude at a history is not asked."""
        game, round, own = self.game, histories.round, self.game.players[player]
        others, views = game.players[1 - player].types, histories.rows.views
        beliefs = histories.beliefs[:, None, game.types_of(1 - player)]
        if views.size:
            beliefs = np.moveaxis(views[:, player], 1 + player, 1)
        beliefs = np.broadcast_to(beliefs, (*policy.shape[:2], len(others)))
        options = game.options[histories.states, game.types_of(player)]
        asked = histories.possible[:, game.types_of(player)]
        policy[:] = options / options.sum(axis=2, keepdims=True)
        states, answers = histories.states.tolist(), []
        parts = np.argwhere(asked), options[asked], beliefs[asked]
        with self.lock:
            for (n, t), mask, chances in zip(*(part.tolist() for part in parts), strict=True):
                actions = tuple(compress(game.actions[states[n]][player], mask))
                belief = dict(zip(others, chances, strict=True))
                turn = Turn(own.name, own.types[t], round, marks[n][-1], marks[n], actions, belief)
                answers += ask(game, self.strategy, turn)
        policy[options & asked[..., None]] = answers

    def beliefs(self, marks: Words, round: int, states: Ints) -> Floats:
        return np.full((len(states), sum(self.game.type_counts)), np.nan)

    def views(self, marks: Words, round: int, states: Ints) -> Floats:
        return np.full((len(states), 2, *self.game.type_counts), np.nan)
