"""A strategy that a user writes as a Python function of what a player knows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

from tisp import words
from tisp.errors import GameError
from tisp.model.checks import SUM_TOLERANCE
from tisp.model.game import index_of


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


def ask(strategy: Strategy, turn: Turn) -> list[float]:
    """The chance of each legal action. A turn without a choice is not put to the strategy."""
    if len(turn.actions) == 1:
        return [1.0]
    answer = strategy(turn)
    try:
        return _chances({answer: 1.0} if isinstance(answer, str) else answer, turn.actions)
    except GameError as error:
        raise GameError(f"{describe(turn)}: {error}") from None


def describe(turn: Turn) -> str:
    """Whose turn it is, and where, to begin a message."""
    return f"the strategy of {words.who(turn.player, turn.type)} {words.history(turn.history)}"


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
