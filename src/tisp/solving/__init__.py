"""The way of a game through tisp: choose a method, run it, certify the result.

It may import `methods`, `solution` and the layers below them. What only some solves need, such as
a simulator, a folder of checkpoints or a cluster, is imported when they do.
"""

import math
import os
import warnings
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from tisp import methods
from tisp.errors import ConvergenceWarning, GameError, unknown
from tisp.methods import Method, Tree
from tisp.model.checks import check_whole
from tisp.model.game import Game
from tisp.progress import log
from tisp.running.budget import Budget
from tisp.running.checkpoints import Checkpoints
from tisp.running.workers import Workers
from tisp.simulators.game import SimulatedGame
from tisp.simulators.protocol import Simulator
from tisp.solution.record import Solution
from tisp.solvers.method import Auto
from tisp.solvers.task import Task
from tisp.solvers.wishes import Wishes
from tisp.solving.choice import Plan, choose
from tisp.solving.conclusion import conclude, shortfall
from tisp.solving.listing import Equilibria, listing
from tisp.solving.selection import select


def solve(
    game: Game | Simulator,
    method: str | Method = "auto",
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    client: Any = None,
    **settings: Any,
) -> Solution:
    """Find an approximate perfect Bayesian equilibrium, and measure how good it is.

    game: one with tables, or a simulator. `sampled=True` uses only a game's simulator.
    method: a name, or an object from `tisp.methods`.
    tolerance: the ε wanted, in payoff units. By default it scales with each player's payoffs.
    time_limit: seconds of search, after which the best profile so far is certified.
    checkpoint: a folder that keeps each finished piece of work; `resume` continues from it.
    client: a Dask client, or a scheduler's address, to spread the work over.
    settings: fields of the method's settings, such as `as_published=True`; and the wishes
        `refine` ("intuitive" or "d1"), `pure`, `symmetric`, `restarts` and `prefer` (a player).

    A solve that misses its tolerance warns, and returns its best profile with `converged` false.
    """
    tolerance, time_limit = _positive("tolerance", tolerance), _positive("time_limit", time_limit)
    seed, budget = check_whole("seed", seed, 0, 2**32 - 1), Budget(time_limit)

    # Choose.
    if resume and checkpoint is not None and method == "auto":
        from tisp.running.checkpoint_folder import method_of

        method = method_of(checkpoint, methods.BY_NAME) or method
    wishes = _wishes(method, settings)
    plan = _plan(game, method, settings, seed)
    game, method = plan.game, plan.method
    for note in plan.notes:
        log.debug(note)
    named, insist = tolerance is not None, tolerance is not None or time_limit is not None
    allowed = np.full(2, tolerance) if named else method._tolerance * game.payoff_range

    # Run. A run that was cut short may resume with more time, so its limit does not identify it.
    run = {"method": method.name, **asdict(method), "tolerance": tolerance, "seed": seed}
    run |= wishes.asked
    keeping = plan.keeping(_checkpoints(game, run, checkpoint, resume), run)
    with keeping as checkpoints, _workers(client, budget) as workers:
        task = Task(game, allowed, insist, budget, seed, checkpoints, workers, named=named)
        outcome = select(task, method, wishes)

        # Certify.
        method = outcome.method or method
        task, outcome = plan.judged(task.using(method), outcome)
        asked = {"tolerance": tolerance, "time_limit": time_limit, "seed": seed}
        outcome = replace(outcome, notes=(*plan.notes, *outcome.notes))
        solution = conclude(task, outcome, method.name, asdict(method) | wishes.asked | asked)
    if not solution.converged:
        warnings.warn(shortfall(solution), ConvergenceWarning, stacklevel=2)
    if wishes.refine and getattr(solution, wishes.refine) is False:
        cause = f"refine: this equilibrium is not shown to pass {wishes.refine!r}"
        warnings.warn(cause, ConvergenceWarning, stacklevel=2)
    return solution


def equilibria(
    game: Game,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    **wishes: Any,
) -> Equilibria:
    """List a game's equilibria: all, if it is a small signalling game or has one round.

    wishes: as in `solve`. `refine`, `pure` and `symmetric` leave out those that fail them.
    """
    if not isinstance(game, Game) or isinstance(game, SimulatedGame):
        raise GameError(f"game: expected a Game with tables, got {type(game).__name__}")
    tolerance, time_limit = _positive("tolerance", tolerance), _positive("time_limit", time_limit)
    seed, asked = check_whole("seed", seed, 0, 2**32 - 1), _wishes("auto", wishes)
    for key in wishes:
        raise unknown("setting of equilibria:", key, [field.name for field in fields(Wishes)])
    task = Task(game, np.full(2, tolerance), True, Budget(time_limit), seed, named=bool(tolerance))
    return listing(task.using(Auto()), asked)


def _wishes(method: str | Method, settings: dict[str, Any]) -> Wishes:
    """Take them out of the settings. The tree engine restarts by itself."""
    own = ("restarts", "prefer") if method == "tree" or isinstance(method, Tree) else ()
    keys = [field.name for field in fields(Wishes) if field.name not in own]
    return Wishes(**{key: settings.pop(key) for key in keys if key in settings})


def _plan(
    game: Game | Simulator, method: str | Method, settings: dict[str, Any], seed: int
) -> Plan:
    sampled = settings.pop("sampled", getattr(method, "sampled", False))
    if isinstance(game, Game) and not (sampled or isinstance(game, SimulatedGame)):
        return choose(game, method, settings)
    from tisp.solving.simulated import choose_for_simulator

    return choose_for_simulator(game, method, settings, seed)


def _positive(key: str, value: float | None) -> float | None:
    if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
        raise GameError(f"{key}: expected a number above 0, got {value!r}")
    return None if value is None else float(value)


def _checkpoints(
    game: Game, run: dict[str, Any], folder: str | os.PathLike[str] | None, resume: bool
) -> Checkpoints:
    if folder is None:
        if resume:
            raise GameError("resume: name the checkpoint folder to resume from")
        return Checkpoints()
    from tisp.running.checkpoint_folder import CheckpointFolder
    from tisp.storage.games import fingerprint

    defaults = asdict(methods.BY_NAME[run["method"]]())
    return CheckpointFolder(folder, fingerprint(game) | run, resume, defaults)


def _workers(client: Any, budget: Budget) -> AbstractContextManager[Workers]:
    if client is None:
        return nullcontext(Workers())
    from tisp.running.cluster import connect

    return connect(client, budget)
