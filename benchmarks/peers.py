"""The tree engine beside other solvers, on the same security games.

We must reach the accuracy at every history. A peer need reach it only at the start.
"""

import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import tisp
from benchmarks.measure import fastest, header, isolated, row
from tisp.formats.gambit.writer import write_efg

SEED = 9527
PATIENCE = 60  # seconds, after which CFR+ and HiGHS are stopped


def compare() -> None:
    """Seconds to an accuracy, and peak memory. Compiling, exporting and parsing are left out."""
    header("peer", "horizon", "accuracy", "its seconds", "ours", "ratio", "its MB", "ours")
    for name, package, peers, horizon, accuracy in [
        ("Gambit logit", "pygambit", [gambit_logit], 3, 1e-6),
        ("OpenSpiel CFR+", "pyspiel", [cfr_plus], 5, 1e-2),
        ("HiGHS", "scipy", [highs_simplex, highs_interior_point], 10, 1e-6),
        ("HiGHS", "scipy", [highs_simplex, highs_interior_point], 14, 1e-6),
    ]:
        if not find_spec(package):
            row(name, f"skipped: {package} is not installed")
            continue
        game = tisp.games.security(SEED, horizon=horizon)
        theirs, which = min((isolated(peer, game, accuracy), peer.__doc__) for peer in peers)
        own = isolated(ours, game, accuracy)
        times = theirs.result, own.result, f"{theirs.result / own.result:,.0f}"
        memory = round(theirs.megabytes), round(own.megabytes)
        row(name + f" ({which})" * (len(peers) > 1), horizon, accuracy, *times, *memory)


def ours(game: tisp.Game, accuracy: float) -> float:
    """The whole of `solve`, the certificate included."""
    assert tisp.solve(game, "tree", accuracy).converged
    return fastest(lambda: tisp.solve(game, "tree", accuracy), 5)


def gambit_logit(game: tisp.Game, accuracy: float) -> float:
    """Gambit states regret as a share of the range of total payoffs."""
    import pygambit

    with tempfile.TemporaryDirectory() as folder:
        write_efg(game, path := Path(folder, "game.efg"))
        tree = pygambit.read_efg(str(path))
    share = accuracy / float(tree.max_payoff - tree.min_payoff)
    return fastest(lambda: pygambit.nash.logit_solve(tree, maxregret=share), 1)


def cfr_plus(game: tisp.Game, accuracy: float) -> float:
    """OpenSpiel's C++ solver. Measuring its progress is not counted against it."""
    import pyspiel

    with tempfile.TemporaryDirectory() as folder:
        write_efg(game, path := Path(folder, "game.efg"))
        tree = pyspiel.load_efg_game(path.read_text())
    solver, seconds = pyspiel.CFRPlusSolver(tree), 0.0
    while seconds < PATIENCE and pyspiel.nash_conv(tree, solver.average_policy()) > accuracy:
        seconds += fastest(lambda: [solver.evaluate_and_update_policy() for _ in range(20)], 1)
    return seconds


def highs_simplex(game: tisp.Game, accuracy: float) -> float:
    """simplex"""
    return _highs(game, "highs-ds")


def highs_interior_point(game: tisp.Game, accuracy: float) -> float:
    """interior point"""
    return _highs(game, "highs-ipm")


def _highs(game: tisp.Game, algorithm: str) -> float:
    """Our own sequence-form LP on the merged tree, without the certificate."""
    from tisp.running.budget import Budget
    from tisp.solvers.lp.engine import solve_lp
    from tisp.solvers.task import Task

    start = time.perf_counter()
    solve_lp(
        Task(game, np.ones(2), False, Budget(PATIENCE), 0), tisp.methods.LinearProgram(), algorithm
    )
    return time.perf_counter() - start
