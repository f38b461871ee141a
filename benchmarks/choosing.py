"""What choosing among equilibria costs, and how large a list can be."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import tisp
from benchmarks.measure import header, row

EXAMPLES = Path(__file__).parents[1] / "examples"
RELEASED = "beer-quiche", "exposing", "one-card-poker", "chain-store", "zamir", "patrol"
REPEATS = 30


def _seconds(call: Callable[[], object]) -> float:
    began = time.process_time()
    call()
    return time.process_time() - began


def default() -> None:
    """`auto` as it is, and with its choice among equilibria switched off: the least CPU time."""
    header("game", "ms without", "ms with", "ratio")
    games = [tisp.load_game(EXAMPLES / f"{name}.toml") for name in RELEASED]
    for game in [*games, tisp.games.security(), tisp.games.tagging(size=4, horizon=3)]:
        times = []
        for _ in range(REPEATS):
            with patch("tisp.solving.selection.Signalling.of", lambda _: None):
                without = _seconds(partial(tisp.solve, game))
            times.append((without, _seconds(partial(tisp.solve, game))))
        before, after = 1000 * np.min(times, axis=0)
        row(game.name, float(before), float(after), float(after / before))


def job_market(types: int, levels: int, wages: int) -> tisp.Game:
    """Spence's game, with productivities from 1 and schooling in steps of a quarter."""
    schooling, offers = (np.arange(levels) / 4).tolist(), np.linspace(1, types, wages).tolist()

    def payoffs(state: str, kinds: tuple, actions: tuple) -> tuple[float, float]:
        if state == "school":
            return -actions[0] / kinds[0], 0
        return actions[1], -((actions[1] - kinds[0]) ** 2)

    return tisp.build_game(
        players=["worker", "market"],
        types={"worker": dict.fromkeys(range(1, types + 1), 1 / types)},
        start="school",
        actions=lambda state: {"worker": schooling} if state == "school" else {"market": offers},
        payoffs=payoffs,
        next=lambda *_: "hiring",
        horizon=2,
    )


def lists() -> None:
    """Job markets: the time for D1, and for the list."""
    header("types, messages, replies", "seconds for D1", "rows", "complete", "seconds for the list")
    for shape in (2, 13, 9), (2, 31, 21), (3, 17, 9), (4, 33, 13):
        game, began = job_market(*shape), time.process_time()
        found = tisp.equilibria(game)
        took = time.process_time() - began
        refined = _seconds(partial(tisp.solve, game, refine="d1"))
        row(str(shape), refined, len(found.equilibria), str(found.complete), took)
