"""A simulator in plain Python, with a continuous state and no tables.

A boat works along a coast that runs from 0 to 1. It is a trawler, whose fish are at 0.3, or a
smuggler, whose buyer is at 1. Each night it sails west or east, or stays, and the current moves it
a little. The coast guard sees every move, and may board it. Boarding pays only if the boat is a
smuggler, and is harder the rougher the sea; in a gale it is forbidden.

    tisp check-simulator examples/border.py:Border
    tisp solve examples/border.py:Border
"""

import numpy as np

import tisp

FISH, BUYER, STRIDE, GALE = 0.3, 1.0, 0.2, 0.9
SMUGGLER, BOARD = 1, 1


class Border:
    """The protocol: an `outline`, and three methods that each take a batch."""

    def __init__(self, horizon: int = 4, smugglers: float = 0.3) -> None:
        self.outline = tisp.Outline(
            name="Border",
            horizon=horizon,
            features=["place", "sea"],
            actions={"boat": ["west", "stay", "east"], "guard": ["watch", "board"]},
            types={"boat": {"trawler": 1 - smugglers, "smuggler": smugglers}},
        )

    def sub_reset(
        self, round: int, belief: tuple, count: int, random: np.random.Generator
    ) -> tuple:
        """The boat starts near the middle. Later it may be anywhere."""
        low, high = (0.4, 0.6) if round == 0 else (0.0, 1.0)
        states = [[random.uniform(low, high), random.random()] for _ in range(count)]
        return states, self.outline.draw_types(belief, count, random)

    def legal(self, states: list) -> tuple:
        """One row of masks for each state, for each player."""
        return [[True] * 3 for _ in states], [[True, sea < GALE] for _, sea in states]

    def step(self, states: list, types: list, actions: list, random: np.random.Generator) -> tuple:
        """The next states, the payoffs, and whether each game ended early."""
        nights = [night(*each, random) for each in zip(states, types, actions, strict=True)]
        return [state for state, _ in nights], [pay for _, pay in nights], [False] * len(nights)


def night(state: list, types: list, actions: list, random: np.random.Generator) -> tuple:
    """One round of one game. The type may bear on the payoffs, but never on the next state."""
    (place, sea), smuggler, boarded = state, types[0] == SMUGGLER, actions[1] == BOARD
    place = min(1.0, max(0.0, place + STRIDE * (actions[0] - 1) + random.normal(0, 0.02)))
    boat, guard = 1 - 2 * abs(place - (BUYER if smuggler else FISH)), 0.0
    if boarded:
        boat -= 2 * (1 - sea) if smuggler else 0.2
        guard = 3 * (1 - sea) if smuggler else -1.0
    return [place, 0.7 * sea + 0.3 * random.random()], [boat, guard]
