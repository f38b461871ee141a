"""The sampled learners beyond the paper's games, their exploiter, and their use of a cluster."""

import re
import runpy
import time
from pathlib import Path
from typing import Any

import numpy as np

import tisp
from benchmarks.measure import header, row

EXAMPLES = Path(__file__).parents[1] / "examples"
SLOW = 1e-4  # seconds for each step of the slow simulator
RNN_STEPS = 1280  # of the open field, in one iteration


class Opaque:
    """A game with its tables hidden. Each step may wait, as for another program."""

    def __init__(self, game: tisp.Game, delay: float = 0.0) -> None:
        self.inner, self.delay = game.simulator(), delay
        self.outline, self.sub_reset = self.inner.outline, self.inner.sub_reset
        self.legal = self.inner.legal

    def step(self, states: Any, *rest: Any) -> Any:
        time.sleep(self.delay * len(states))
        return self.inner.step(states, *rest)


def two_sided() -> None:
    """Zero-sum games of five rounds, with two types and two actions a side and payoffs in ±10."""
    header("seed", "ε", "exploitability", "CPU seconds")
    for seed in range(1000, 1003):
        payoffs = np.random.default_rng(seed).uniform(-10, 10, (1, 2, 2, 2, 2))
        began = time.process_time()
        found = tisp.solve(tisp.Game.from_arrays(payoffs, horizon=5), "pg", sampled=True)
        certificate = found.certificate
        row(seed, certificate.epsilon, certificate.exploitability, time.process_time() - began)


def open_field() -> None:
    """The exploiter's gains in Tagging on a continuous field. `rnn` gets as many steps as `pg`."""
    field = runpy.run_path(str(EXAMPLES / "open_field.py"))["OpenField"]()
    header("method", "steps of training", "ally", "enemy", "guard", "CPU seconds")

    def trained(method: str, **settings: Any) -> int:
        began = time.process_time()
        solution = tisp.solve(field, method, seed=1000, **settings)
        gains = (f"{e.gain:.3f} ± {e.high - e.gain:.3f}" for e in solution.certificate.exploits)
        steps = re.findall(r"[\d,]+", solution.notes[0])[0]
        row(f"{method} {settings}", steps, *gains, time.process_time() - began)
        return int(steps.replace(",", ""))

    trained("pg", samples=640_000, barrier=1.5e-3)
    for limit in ({"samples": 640_000}, {"time_limit": 450}):
        trained("rnn", iterations=trained("pg", **limit) // RNN_STEPS)


def exploiter() -> None:
    """What the exploiter gains at the start, beside an exact best reply: both players' sum."""
    from tisp.certificate.certify import certify
    from tisp.solvers.learned.engine import on_tables

    header("game", "profile", "exploiter", "exact", "share")
    games = tisp.games.security(1000), tisp.games.tagging(6, horizon=4)
    for game in games:
        for method, settings in (("pg", {"as_published": True}), ("bpg", {"iterations": 300})):
            solution = tisp.solve(Opaque(game), method, **settings)
            found = float(game.prior @ [each.gain for each in solution.certificate.exploits])
            exact = certify(on_tables(game, solution._profile).profile).exploitability
            row(game.name, method, found, exact, found / exact)


def cluster() -> None:
    """Sampled `cfr` and its exploiter on a simulator that waits, with and without two workers."""
    from distributed import Client, LocalCluster

    simulator = Opaque(tisp.games.security(1000, horizon=4), SLOW)
    settings: dict[str, Any] = {"method": "cfr", "samples": 400_000, "points": 257}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    alone = tisp.solve(simulator, **settings)
    with LocalCluster(n_workers=2, **local) as workers, Client(workers) as client:
        spread = tisp.solve(simulator, client=client, **settings)
    header("seconds alone", "with two workers", "ratio", "same result")
    same = alone.certificate == spread.certificate
    row(alone.seconds, spread.seconds, alone.seconds / spread.seconds, same)
