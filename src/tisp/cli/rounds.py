"""Following the rounds that a person types: FIRST,SECOND, or the one mover's action, then a state.

A round in which nobody moves and nothing is drawn may be left out.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

from tisp.errors import GameError
from tisp.formats.text.numerals import is_number, number
from tisp.formats.text.source import within
from tisp.model.game import Game
from tisp.model.turns import WAIT, movers
from tisp.simulators.game import SimulatedGame
from tisp.strategy.position import Position

HELP = (
    "One argument for each round: FIRST,SECOND, or one action where it is one player's turn. "
    "Add ,NEXT_STATE where that is not certain."
)


def follow(game: Game, position: Position, rounds: Sequence[str]) -> Position:
    """The position after these rounds."""
    for text in rounds:
        while _passes(game, position) and not any(_matches(game, position, text, _parts)):
            position = position.after(WAIT, WAIT)
        with within(f"round {position.round + 1}"):
            position = position.after(*_move(game, position, text))
    return position


def _passes(game: Game, position: Position) -> bool:
    if position.finished or movers(game, position.state):
        return False
    return len(position.next_states(WAIT, WAIT)) == 1


def _move(game: Game, position: Position, text: str) -> list[str]:
    """Text that is no legal move is cut at its commas, and `after` says what is wrong with it."""
    if position.finished:
        raise GameError(f"the game is over after round {position.round}")
    for cut in (_parts, _values):
        if move := next(_matches(game, position, text, cut), None):
            return move
    moving, parts = movers(game, position.state), _parts(text)
    if len(moving) == 2 and len(parts) < 2:
        firsts, seconds = position._actions()
        raise GameError(f"expected both players' actions, such as '{firsts[0]},{seconds[0]}'")
    if len(moving) == 2 or len(parts) > len(moving) + 1 or WAIT in parts[:2] != [WAIT]:
        return _parts(text, 2)
    typed = iter(_parts(text, len(moving)))
    return [*(next(typed) if player in moving else WAIT for player in range(2)), *typed]


def _matches(
    game: Game, position: Position, text: str, cut: Callable[[str], list[Any]]
) -> Iterator[list[str]]:
    """The legal moves that the text spells. Names may hold commas."""
    if isinstance(game, SimulatedGame):
        return
    parts = cut(text)
    for named in ([0, 1], movers(game, position.state)):
        for pair in product(*position._actions()):
            said = [part for player in named for part in cut(pair[player])]
            if parts == said:
                yield [*pair]
            elif parts[: len(said)] == said:
                states = position.next_states(*pair)
                if said or len(states) > 1:
                    yield from ([*pair, state] for state in states if said + cut(state) == parts)


def _parts(text: str, cuts: int = -1) -> list[str]:
    return [part.strip() for part in text.split(",", cuts)]


def _values(text: str) -> list[str | float]:
    """The parts, such that ".50" is the action "0.5"."""
    return [number(part) if is_number(part) else part for part in _parts(text)]
