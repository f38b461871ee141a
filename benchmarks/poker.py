"""OpenSpiel's games, read from the .efg files that it exports."""

import contextlib
import io
import os
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import tisp
from benchmarks.gambit import check
from benchmarks.measure import header, isolated, row

GAMES = {
    "kuhn": "kuhn_poker",
    "leduc": "leduc_poker",
    "liars-dice": "liars_dice(dice_sides=4)",  # OpenSpiel takes too long to export six sides
    "auction": "first_sealed_auction",
}
ACCURACY = 1e-6  # OpenSpiel's exploitability, which is half of NashConv
PATIENCE = 60  # CPU seconds, after which a peer is stopped

Result = tuple[float, float]  # CPU seconds, and the exploitability reached


def exports() -> None:
    """Each game's gains, measured on the exported tree."""
    with tempfile.TemporaryDirectory() as folder:
        check([_exported(name, folder) for name in GAMES])


def leduc() -> None:
    """CPU seconds to an exploitability of 1e-6. Loading, compiling and a peer's checks are free."""
    header("solver", "CPU seconds", "exploitability", "times auto's", "times lp's")
    runs = [("tisp auto", "pyspiel", ours, "auto"), ("tisp lp", "pyspiel", ours, "lp")]
    runs += [(f"LiteEFG {name}", "LiteEFG", lite_efg, name) for name in ("CFRplus", "DCFR", "PCFR")]
    own: list[float] = []
    for name, package, solver, choice in [*runs, ("OpenSpiel CFR+", "pyspiel", open_spiel, "")]:
        if not find_spec(package):
            row(name, f"skipped: {package} is not installed")
            continue
        seconds, reached = isolated(solver, choice, threads=1).result
        over = "over " * (reached > ACCURACY)
        ratios = [] if solver is ours else [f"{over}{seconds / each:,.0f}" for each in own]
        own += [seconds] * (solver is ours)
        row(name, f"{over}{seconds:.3g}", reached, *ratios)


def _exported(name: str, folder: str) -> Path:
    import pyspiel
    from open_spiel.python.algorithms.gambit import export_gambit

    path = Path(folder, f"{name}.efg")
    path.write_text(export_gambit(pyspiel.load_game(GAMES[name])))
    return path


def ours(method: str) -> Result:
    """The whole of `solve`, with its certificate. `auto` meets 1e-6 at every information set."""
    with tempfile.TemporaryDirectory() as folder:
        path = _exported("leduc", folder)
        tisp.solve(tisp.load_game(path), method, ACCURACY)
        game = tisp.load_game(path)
    start = time.process_time()
    solution = tisp.solve(game, method, ACCURACY)
    assert solution.converged or method == "lp"
    return time.process_time() - start, solution.certificate.exploitability / 2


def open_spiel(_: str) -> Result:
    """Its C++ solver, on its own game."""
    import pyspiel

    solver = pyspiel.CFRPlusSolver(game := pyspiel.load_game(GAMES["leduc"]))
    return _iterate(
        solver.evaluate_and_update_policy,
        lambda: pyspiel.exploitability(game, solver.average_policy()),
    )


def lite_efg(baseline: str) -> Result:
    """The best of the last iterate, LiteEFG's linear average and the baseline's own average."""
    import LiteEFG
    import pyspiel

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        os.environ["HOME"] = folder  # where it keeps its copy of the game
        env = LiteEFG.OpenSpielEnv(pyspiel.load_game(GAMES["leduc"]), traverse_type="Enumerate")
        env.set_graph(graph := getattr(LiteEFG.baselines, baseline).graph())
    choices = [(graph.strategy, kind) for kind in ("last-iterate", "linear-avg-iterate")]
    if baseline == "DCFR":
        choices = [(graph.current_strategy("average-iterate"), "default")]

    def step() -> None:
        graph.update_graph(env)
        if baseline != "DCFR":
            env.update_strategy(graph.strategy)

    return _iterate(step, lambda: min(sum(env.exploitability(*each)) / 2 for each in choices))


def _iterate(step: Callable[[], object], exploitability: Callable[[], float]) -> Result:
    seconds, best = 0.0, float("inf")
    while seconds < PATIENCE and best > ACCURACY:
        start = time.process_time()
        for _ in range(100):
            step()
        seconds += time.process_time() - start
        best = min(best, exploitability())
    return seconds, best
