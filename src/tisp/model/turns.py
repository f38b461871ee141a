"""Taking turns. A player who does not move has the one action "wait", which people never see.

Where "wait" is one of several actions it is a choice like any other.
"""

from collections.abc import Callable, Sequence

from tisp import words
from tisp.model.game import Game

WAIT = "wait"
IDLE = (WAIT,)


def movers(game: Game, state: int | str) -> list[int]:
    """The players who do not merely wait in a state. In a simulator's, that is both."""
    if _simulated(game) or (isinstance(state, str) and state not in game.states):
        return [0, 1]
    actions = game.actions[game.states.index(state) if isinstance(state, str) else state]
    return [player for player in range(2) if actions[player] != IDLE]


def spoken(game: Game, history: Sequence[str]) -> list[str]:
    """A `Position.history` in which the action of a player who waits is blank."""
    steps = list(history)
    for at in range(0, len(steps) - 2, 3):
        if WAIT in steps[at + 1 : at + 3]:
            for player in {0, 1} - set(movers(game, steps[at])):
                steps[at + 1 + player] = ""
    return steps


def told(game: Game, history: Sequence[str], name: Callable[[str], str] = str) -> str:
    """A `Position.history` in words, such as "after (beer) to duel". `name` may shorten names."""
    steps = [step and name(step) for step in spoken(game, history)]
    return words.history(steps, _simulated(game) or len(game.states) > 1)


def _simulated(game: Game) -> bool:
    return "states" not in vars(game)
