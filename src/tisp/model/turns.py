"""Taking turns. A player who does not move has the one action "wait", which people never see.

Where "wait" is one of several actions it is a choice like any other.
"""

from collections.abc import Sequence

from tisp.model.game import Game

WAIT = "wait"
IDLE = (WAIT,)


def movers(game: Game, state: int | str) -> list[int]:
    """The players who do not merely wait in a state. In a simulator's, that is both."""
    if isinstance(state, str):
        if state not in game.states:
            return [0, 1]
        state = game.states.index(state)
    return [player for player in range(2) if game.actions[state][player] != IDLE]


def spoken(game: Game, history: Sequence[str]) -> list[str]:
    """A `Position.history` for `words.history`: the action of a player who waits is blank."""
    steps = list(history)
    for at in range(0, len(steps) - 2, 3):
        if WAIT in steps[at + 1 : at + 3]:
            for player in {0, 1} - set(movers(game, steps[at])):
                steps[at + 1 + player] = ""
    return steps
