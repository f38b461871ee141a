"""Two firms on a quality ladder, after Ericson and Pakes, with no last round.

Buyers favour the better product. Each year a firm chooses what to spend on research, which may
lift it one rung. A new product from outside the market may push both firms down one.

    tisp solve examples/oligopoly.py:oligopoly --set rungs=12
"""

from collections import Counter
from itertools import product
from math import exp

import tisp

SPENDING = [0, 0.5, 1.5]


def oligopoly(rungs: int = 8, market: float = 10.0, obsolescence: float = 0.4) -> tisp.Game:
    """A state is the rung of each firm."""

    def payoffs(state: tuple, types: tuple, spent: tuple) -> list[float]:
        appeal = [exp(6 * rung / rungs - 3) for rung in state]
        return [market * appeal[i] / (1 + sum(appeal)) - spent[i] for i in range(2)]

    def onward(state: tuple, types: tuple, spent: tuple) -> Counter:
        chances, found = [*(x / (1 + x) for x in spent), obsolescence], Counter()
        for *gains, loss in product([0, 1], repeat=3):
            chance = 1.0
            for happens, p in zip([*gains, loss], chances, strict=True):
                chance *= p if happens else 1 - p
            moved = (rung + gain - loss for rung, gain in zip(state, gains, strict=True))
            found[tuple(min(max(rung, 1), rungs) for rung in moved)] += chance
        return +found

    return tisp.build_game(
        name="Quality ladder",
        players=["north", "south"],
        start=(rungs // 2, rungs // 2),
        actions={"north": SPENDING, "south": SPENDING},
        payoffs=payoffs,
        next=onward,
        horizon="infinite",
        discount=0.925,
    )
