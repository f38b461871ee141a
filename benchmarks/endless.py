"""Games with no last round. Times are CPU seconds, and include the certificate."""

import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

import tisp
from benchmarks.graph import EXAMPLES, FIRST_SEED, random_game
from benchmarks.measure import header, isolated, row

DENSE = (50, 8), (200, 4), (800, 2)  # states and actions
PEER_SIZES = (50, 4), (50, 8)
PEER = """
import sys, time, numpy as np, sgamesolver
tables = np.load(sys.argv[1])
game = sgamesolver.SGame(list(tables["payoffs"]), list(tables["moves"]), 0.95)
began, path = time.process_time(), sgamesolver.homotopy.LogTracing(game)
path.solver_setup()
path.solver.verbose = 0
path.solve()
print(time.process_time() - began if path.equilibrium else "nan")
"""


def markov_game(
    seed: int, states: int, actions: int, successors: int = 0, near: int = 0
) -> tisp.Game:
    """Payoffs uniform in [0, 1]. A pair of actions leads to every state, or to a few `successors`.

    These are anywhere, or at most `near` steps away on a ring.
    """
    random, rows, count = np.random.default_rng(seed), states * actions**2, successors or states
    targets = np.tile(np.arange(count), (rows, 1))
    if near:
        here = np.arange(rows)[:, None] // actions**2
        targets = (here + random.integers(-near, near + 1, targets.shape)) % states
    elif successors:
        targets = random.integers(states, size=targets.shape)
    entries = random.dirichlet(np.ones(count), rows).ravel(), targets.ravel()
    moves = sparse.csr_array((*entries, np.arange(rows + 1) * count), (rows, states))
    payoffs = random.random((states, 1, 1, actions, actions, 2))
    return tisp.Game.from_arrays(payoffs, horizon="infinite", discount=0.95, transitions=moves)


def timed(game: tisp.Game, **options: Any) -> tuple[tisp.Solution, float]:
    """Its solution, and the seconds that took."""
    began = time.process_time()
    return tisp.solve(game, **options), time.process_time() - began


def example(name: str, discount: float) -> tisp.Game:
    """One of the examples, with no last round."""
    game = tisp.load_game(EXAMPLES / f"{name}.toml")
    return replace(game, horizon=np.inf, discount=discount)


def markov() -> None:
    """Random games without types, in which every state can follow any other."""
    tisp.solve(markov_game(0, 200, 4))  # loads the kernels
    header("states", "actions", "games", "worst ε", "median seconds", "most")
    for size in DENSE:
        runs = [timed(markov_game(FIRST_SEED + n, *size), tolerance=1e-8) for n in range(10)]
        worst = max(solution.certificate.epsilon for solution, _ in runs)
        seconds = [each for _, each in runs]
        row(*size, len(runs), worst, float(np.median(seconds)), max(seconds))


def beside_sgamesolver() -> None:
    """The same games beside LogTracing, in the Python that PEER_PYTHON names."""
    tisp.solve(markov_game(0, 200, 4))
    header("states", "actions", "its seconds", "ours", "ratio", "our ε")
    for states, actions in PEER_SIZES:
        solution, ours = timed(game := markov_game(FIRST_SEED, states, actions), tolerance=1e-8)
        moves = game.transitions.chance.reshape(states, actions, actions, states)
        with tempfile.NamedTemporaryFile(suffix=".npz") as file:
            np.savez(file.name, payoffs=np.moveaxis(game.payoffs[:, 0, 0], -1, 1), moves=moves)
            command = [os.environ.get("PEER_PYTHON", sys.executable), "-c", PEER, file.name]
            theirs = float(subprocess.check_output(command).split()[-1])
        row(states, actions, theirs, ours, theirs / ours, solution.certificate.epsilon)


def _large(kind: str, states: int) -> tuple[float, float]:
    tisp.solve(markov_game(0, 200, 4))
    if kind == "quality ladder":
        game = runpy.run_path(str(EXAMPLES / "oligopoly.py"))["oligopoly"](round(states**0.5))
    else:
        shape = {"20 anywhere": (20, 0), "3 anywhere": (3, 0), "3 nearby": (3, 3)}[kind]
        game = markov_game(FIRST_SEED, states, 2, *shape)
    solution, seconds = timed(game, tolerance=1e-8)
    return solution.certificate.epsilon, seconds


def many_states(*kinds: str) -> None:
    """Sparse transitions: the oligopoly, and random games of two actions by their successors."""
    header("game", "states", "ε", "seconds", "peak MB")
    for kind in kinds or ("quality ladder", "20 anywhere", "3 nearby", "3 anywhere"):
        for states in (900, 10_000):
            run = isolated(_large, kind, states, threads=1)
            row(kind, f"{states:,}", *run.result, run.megabytes)


def informed(count: int = 40) -> None:
    """Two types against one, 2 by 2 actions, 2 states, discount 0.9: 30 seconds a game."""
    tally, seconds = Counter[str](), []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        game = replace(random_game(seed, (2, 1, 2, 2, 2, 1)), horizon=np.inf, discount=0.9)
        solution, took = timed(game, tolerance=1e-8, time_limit=30)
        certificate, seconds = solution.certificate, [*seconds, took]
        most = certificate.epsilon_at_most
        tally.update({"≤ 0.02": most <= 0.02, "exact": certificate.exact, "≤ 1e-8": most <= 1e-8})
    header("games", *tally, "median seconds")
    row(count, *tally.values(), float(np.median(seconds)))


def examples() -> None:
    """The examples, with no last round and no option."""
    header("game", "discount", "ε", "nodes", "value bounds", "seconds")
    discounts = {"chain-store": 0.97, "gang-of-four": 0.95, "reviews": 0.95}
    discounts |= {"markov-state": 0.9, "honeypot": 0.99, "intrusion": 0.95}
    for name, discount in discounts.items():
        solution, seconds = timed(example(name, discount))
        found, bounds = solution.certificate, solution.value_bounds
        most = found.epsilon_at_most
        stated = "not known" if most is None else f"{'≤ ' * (not found.exact)}{most:.2g}"
        row(
            name,
            discount,
            stated,
            found.nodes,
            "{:.7f} to {:.7f}".format(*bounds) if bounds else "",
            seconds,
        )
