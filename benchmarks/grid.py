"""Backward induction's accuracy, and how it scales."""

from contextlib import AbstractContextManager
from pathlib import Path
from unittest import mock

import numpy as np

import tisp
from benchmarks.measure import (
    SEEDS,
    epsilons,
    epsilons_header,
    fastest,
    header,
    isolated,
    kind,
    row,
)
from tisp.games import security

EXAMPLES = Path(__file__).parent.parent / "examples"


def _without_tree() -> AbstractContextManager[object]:
    """`tree` finishes what the points leave unfinished, which would hide how good they are."""
    return mock.patch("tisp.solvers.grid.finishing.Size.comfortable", return_value=False)


def accuracy() -> None:
    """Security games at default settings, on the points alone."""
    epsilons_header()
    for label, seeds, sizes in [
        ("the paper's five", SEEDS, {}),
        ("seeds 0 to 9", range(10), {}),
        ("three types, the paper's five", SEEDS, {"types": 3}),
        ("five targets, horizon 6, seeds 0 to 9", range(10), {"targets": 5, "horizon": 6}),
    ]:
        for zero_sum in (True, False):
            games = (security(seed, zero_sum=zero_sum, **sizes) for seed in seeds)
            with _without_tree():
                epsilons(f"{label}, {kind(zero_sum)}", games, "grid")


def two_sided() -> None:
    """Two types and two actions on each side, payoffs in ±10, horizons 3 to 6, four seeds each."""
    header("16 games", "", "ε ≤ 0.25", "median ε", "worst ε", "mean seconds", "bounds hold")
    for zero_sum in (True, False):
        games = [two_sided_game(seed, zero_sum) for seed in range(16)]
        _two_sided_row(games, "`grid`")
        with _without_tree():
            _two_sided_row(games, "its points alone")


def two_sided_game(seed: int, zero_sum: bool) -> tisp.Game:
    """A repeated game with random payoffs."""
    shape = (1, 2, 2, 2, 2) if zero_sum else (1, 2, 2, 2, 2, 2)
    payoffs = np.random.default_rng(seed).uniform(-10, 10, shape)
    return tisp.Game.from_arrays(payoffs, horizon=3 + seed % 4)


def _two_sided_row(games: list[tisp.Game], label: str) -> None:
    solutions, held = [tisp.solve(game, "grid") for game in games], 0
    for solution in solutions:
        if bounds := solution.value_bounds:
            value = tisp.solve(solution.game, "tree").values["first"]
            held += bounds[0] - 1e-6 <= value <= bounds[1] + 1e-6
    found = np.array([solution.certificate.epsilon for solution in solutions])
    seconds = np.mean([solution.seconds for solution in solutions])
    figures = (found <= 0.25).sum(), np.median(found), found.max(), seconds
    row(kind(games[0].zero_sum), label, *figures, held if games[0].zero_sum else "")


def adaptive() -> None:
    """ε of adaptive points, and of five times as many even ones, on the paper's five instances."""
    header("types", "mean points a round", "mean ε", "mean ε of even points", "games won")
    for types in (2, 3):
        figures = []
        for game in (security(seed, types) for seed in SEEDS):
            with _without_tree():
                solution = tisp.solve(game, "grid")
            points = np.mean([len(layer.mesh.points) for layer in solution._profile.layers[1:]])
            even = tisp.solve(game, "grid", points=round(5 * points))
            figures.append((points, solution.certificate.epsilon, even.certificate.epsilon))
        row(types, *np.mean(figures, axis=0), sum(own <= even for _, own, even in figures))


def long_horizons() -> None:
    """Proven bounds where no tree fits, at default settings."""
    header("game", "horizon", "low", "high", "gap", "seconds", "peak MB")
    for name, game in [
        ("Zamir", tisp.load_game(EXAMPLES / "zamir.toml").with_horizon(400)),
        ("security", security(horizon=1000)),
        ("security, five types", security(types=5, horizon=30)),
    ]:
        ((low, high), seconds), megabytes = isolated(_bounds, game)
        row(name, game.horizon, f"{low:.5f}", f"{high:.5f}", high - low, seconds, round(megabytes))


def _bounds(game: tisp.Game) -> tuple[tuple[float, float] | None, float]:
    solution = tisp.solve(game, "grid")
    return solution.value_bounds, solution.seconds


def scaling() -> None:
    """The induction alone, on even points: against the horizon, and against threads."""
    short, long = (_induction(security(horizon=horizon), 1001) for horizon in (50, 500))
    print(f"Ten times the horizon (50 to 500) takes {long / short:.1f} times as long.")
    game = security(types=3, targets=3, zero_sum=False)
    one, two = (isolated(_induction, game, 8000, threads=threads).result for threads in (1, 2))
    print(f"Two threads are {one / two:.2f} times as fast as one.")


def _induction(game: tisp.Game, points: int) -> float:
    from tisp.running.budget import Budget
    from tisp.solvers.grid.engine import solve_grid
    from tisp.solvers.task import Task

    task = Task(game, 1e-3 * game.payoff_range, False, Budget(), 0)
    return fastest(lambda: solve_grid(task, tisp.methods.Grid(points=points)), 2)
