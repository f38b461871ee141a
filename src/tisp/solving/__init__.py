"""The one entry point: choose a method, run it, certify the result, build the `Solution`."""

import math
import os
import warnings
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, fields, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from tisp import methods
from tisp.certificate import stating
from tisp.certificate.rounding import widened
from tisp.errors import ConvergenceWarning, GameError, unknown
from tisp.methods import Method
from tisp.model.checks import check_whole
from tisp.model.game import Game
from tisp.progress import log
from tisp.running.budget import Budget
from tisp.simulators.protocol import Simulator
from tisp.solution.record import Solution

if TYPE_CHECKING:
    from tisp.running.checkpoints import Checkpoints
    from tisp.running.workers import Workers
    from tisp.solvers.task import Outcome, Task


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
    settings: fields of the method's settings, such as `as_published=True` or `restarts=20`.

    A solve that misses its tolerance warns, and returns its best profile with `converged` false.
    """
    from tisp.solvers.task import Task
    from tisp.solving.rescue import rescuing
    from tisp.solving.simulated import Route

    asked = {
        "tolerance": _positive("tolerance", tolerance),
        "time_limit": _positive("time_limit", time_limit),
        "seed": check_whole("seed", seed, 0, 2**32 - 1),
    }
    if resume and checkpoint is not None and method == "auto":
        from tisp.running.checkpoint_folder import method_of

        method = method_of(checkpoint) or method
    budget, route = Budget(time_limit), Route.of(game, method, settings, int(seed))
    game = route.game
    chosen, reasons = _choose(route.method, route.settings)
    reasons = [*route.notes, *reasons]
    for reason in reasons:
        log.debug(reason)
    allowed = chosen._tolerance * game.payoff_range if tolerance is None else np.full(2, tolerance)
    insist = tolerance is not None or time_limit is not None
    run = {"method": chosen.name, **asdict(chosen), **asked}
    del run["time_limit"]  # a run that was cut short may resume with more time
    keeping = rescuing(game, run, _checkpoints(game, run, checkpoint, resume))
    with keeping as checkpoints, _workers(client, budget) as workers:
        task = Task(game, allowed.astype(float), insist, budget, int(seed), checkpoints, workers)
        outcome = _run(task := replace(task, named=tolerance is not None), chosen)
        chosen = outcome.method or chosen
        task, outcome = route.judged(task.using(chosen), outcome)
        outcome = replace(outcome, notes=(*reasons, *outcome.notes))
        solution = conclude(task, outcome, chosen.name, {**asdict(chosen), **asked})
    if not solution.converged:
        warnings.warn(_shortfall(solution), ConvergenceWarning, stacklevel=2)
    return solution


def _positive(key: str, value: float | None) -> float | None:
    if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
        raise GameError(f"{key}: expected a number above 0, got {value!r}")
    return None if value is None else float(value)


def _checkpoints(
    game: Game, run: dict[str, Any], folder: str | os.PathLike[str] | None, resume: bool
) -> "Checkpoints":
    from tisp.running.checkpoints import Checkpoints

    if folder is None:
        if resume:
            raise GameError("resume: name the checkpoint folder to resume from")
        return Checkpoints()
    from tisp.running.checkpoint_folder import CheckpointFolder, fingerprint

    return CheckpointFolder(folder, {**fingerprint(game), **run}, resume)


def _workers(client: Any, budget: Budget) -> AbstractContextManager["Workers"]:
    from tisp.running.workers import Workers

    if client is None:
        return nullcontext(Workers())
    from tisp.running.cluster import connect

    return connect(client, budget)


def _choose(method: str | Method, settings: dict[str, Any]) -> tuple[Method, list[str]]:
    """The settings to run with, and why, if the choice was left to us."""
    reasons = []
    if method == "auto":
        method, reason = _automatic(settings)
        reasons += [f"Chose {method}: {reason}."] * bool(reason)
    if not isinstance(method, Method):
        if not isinstance(method, str) or method not in methods.BY_NAME:
            raise unknown("method", method, ["auto", *methods.BY_NAME])
        method = methods.BY_NAME[method]()
    known = [field.name for field in fields(method)]
    for key in settings.keys() - known:
        raise unknown(f"setting of {method.name}:", key, known)
    return replace(method, **settings), reasons


def _automatic(settings: dict[str, Any]) -> tuple[str | Method, str]:
    if settings.get("as_published"):
        return "pg", "it is the paper's own method"
    if settings.get("points"):
        return "grid", "a number of belief points was given"
    if settings.keys() & {"restarts", "prefer"}:
        return "tree", "it is the one that searches for several equilibria"
    return methods._Auto(), ""


def _run(task: "Task", method: Method) -> "Outcome":
    """Each engine is imported only when it is needed, which keeps a small run quick."""
    from tisp.solving.simulated import is_sampled, require_jax

    if is_sampled(method):
        require_jax()
        from tisp.solvers.learned.engine import solve_sampled

        return solve_sampled(task, method)
    if isinstance(method, methods._Auto):
        from tisp.solvers.auto import solve_auto

        return solve_auto(task)
    if isinstance(method, methods.Graph):
        from tisp.solvers.graph.engine import solve_graph

        return solve_graph(task)
    if isinstance(method, methods.Grid):
        from tisp.solvers.relay import grid_then_tree

        return grid_then_tree(task, method)
    if isinstance(method, methods.Induction):
        from tisp.solvers.grid.engine import solve_grid

        return solve_grid(task, method)
    if isinstance(method, methods.Tree):
        from tisp.solvers.relay import tree_with_guesses

        return tree_with_guesses(task, method)
    if isinstance(method, methods.LinearProgram):
        from tisp.solvers.lp.sequence_form import solve_lp

        return solve_lp(task)
    raise GameError(f"method: {type(method).__name__} is not the settings of a method")


def conclude(task: "Task", outcome: "Outcome", method: str, settings: dict[str, Any]) -> Solution:
    """Certify an outcome, and build its `Solution`."""
    from tisp.certificate.certify import by_type

    game = task.game
    certificate = outcome.certificate or task.certify(outcome.profile)
    values, bounds = certificate.values, outcome.bounds
    if values is None:
        assert outcome.estimate is not None
        values = by_type(game, outcome.estimate)
    elif game.zero_sum and certificate.start_gains is not None and not certificate.estimated:
        # Each player's best reply to the other's strategy bounds the value from its side.
        first = game.players[0]
        value = float(np.dot(first.prior, list(values[first.name].values())))
        gain, loss = certificate.start_gains.values()
        bounds = (value - loss, value + gain)
    names = [player.name for player in game.players]
    return Solution(
        game=game,
        method=method,
        settings=settings,
        certificate=certificate,
        tolerance=dict(zip(names, task.tolerance.tolist(), strict=True)),
        converged=certificate.exact and task.excess(certificate) <= 1,
        type_values=values,
        value_bounds=bounds and widened(game, bounds),
        others=tuple(conclude(task, other, method, settings) for other in outcome.others),
        seconds=task.budget.seconds,
        notes=outcome.notes,
        trace=tuple(task.trace),
        _profile=outcome.profile,
    )


def _shortfall(solution: Solution) -> str:
    certificate = solution.certificate
    if certificate.exploits:
        return stating.epsilon(certificate)
    if not certificate.exact:
        found = f"sampling shows only that it is at least {stating.gain(certificate)}"
        return f"ε is not known: the histories are too many to visit, and {found}"
    worst = max(certificate.gains, key=lambda gain: gain.gain / solution.tolerance[gain.player])
    return (
        f"the tolerance was missed: ε is {stating.gain(certificate)}, and {worst.player!r} "
        f"was allowed a gain of {solution.tolerance[worst.player]:.3g}"
    )
