"""Backward induction with a known model, from settings to an outcome.

Each pass solves all rounds, measures the result, and adds belief points where they help most. The
barrier falls with the measured error, so it smooths the values as far as the points need.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from tisp.beliefs.mesh import Mesh, TooManyCells
from tisp.model.tables import cautious_policy
from tisp.running.budget import Budget
from tisp.running.workers import Workers
from tisp.solvers.grid.judge import Judge, Verdict, shortlist
from tisp.solvers.grid.layer import RoundProblem, SolvedLayer, later_values, solve_layer
from tisp.solvers.grid.passes import FALLBACK, FIRST_BARRIER, MOST_ENTRIES, first_layers, solve_pass
from tisp.solvers.grid.points import keep_policies
from tisp.solvers.grid.refinement import find_faults, refine
from tisp.solvers.grid.settings import Induction
from tisp.solvers.round.equations import Rules
from tisp.solvers.task import Outcome, Task
from tisp.strategy.points.layers import Layer

EFFORT = 2.5e7  # entries of policy solved by Newton's method over all passes, with few types
INSISTING = 8  # how many times more, where the user named a tolerance


def solve_grid(task: Task, method: Induction, until: float = np.inf) -> Outcome:
    """The best profile of all passes begun `until` a time. Evenly spread points take only one."""
    judge, starts = Judge(task, method.as_published), first_layers(task, method)
    adaptive = method.points is None and not method.as_published and max(task.game.type_counts) > 1
    mu = FIRST_BARRIER if adaptive else judge.barrier_for(_finest(starts[-1].mesh))
    layers = solve_pass(task, method, starts, mu, 1)
    if len(layers) < len(starts):
        return _unfinished(task, judge, starts, layers)
    finalists = [Verdict(layers, mu)]
    with task.budget.stoppable(), suppress(TooManyCells):
        for verdict in _passes(task, method, judge, layers) if adaptive else ():
            finalists = shortlist([*finalists, verdict])
            if task.budget.seconds > until:
                break
    best = judge.choose(finalists)
    notes = [_describe(best.layers, adaptive)]
    if task.budget.stopped:
        notes.append(f"Stopped by {task.budget.stopped}; this is the best finished pass.")
    unfinished = adaptive and not best.met
    return replace(judge.outcome(best), notes=tuple(notes), unfinished=unfinished)


def _passes(
    task: Task, method: Induction, judge: Judge, layers: list[SolvedLayer]
) -> Iterator[Verdict]:
    """The verdict on the first pass, then on ever finer ones, while they are worth the effort."""
    effort = np.inf if task.budget.limit < np.inf else EFFORT * (INSISTING if task.insist else 1)
    stale = method._stale_passes
    mu, errors, dimensions = FIRST_BARRIER, [], max(1, sum(task.game.type_counts) - 3)
    for number in count(2):
        faults = list(find_faults(task.game, layers, judge.everywhere))
        yield (verdict := judge.measure(layers, mu, sum(fault.scores.sum() for fault in faults)))
        errors.append(verdict.error)
        if verdict.met or min(errors) > 0.98 * min(errors[:-stale], default=np.inf):
            return
        mu = min(mu, judge.barrier_for(min(errors)))
        starts = refine(layers, faults, judge.wanted / 50 if judge.everywhere else None)
        entries = sum(start.policy.size for start in starts)
        failed = sum(int(layer.fallbacks) for layer in layers) * layers[0].policy[0, 0].size
        effort -= (entries * method._cost + failed * FALLBACK) * dimensions
        if effort < 0 or entries > MOST_ENTRIES:
            return
        if len(layers := solve_pass(task, method, starts, mu, number)) < len(starts):
            return


def _finest(mesh: Mesh) -> float:
    """About the least error that evenly spread points can reach."""
    dimensions = mesh.points.shape[1] - 2
    return len(mesh.points) ** (-1 / dimensions) if dimensions else 0.0


def _describe(layers: Sequence[SolvedLayer], adaptive: bool) -> str:
    points = [len(layer.mesh.points) for layer in layers]
    text = f"Up to {max(points):,} {'adaptive' if adaptive else 'even'} belief points in a round"
    fallbacks = sum(int(layer.fallbacks) for layer in layers)
    return (
        f"{text}, {sum(points):,} in all"
        + f"; {fallbacks:,} needed the fall-back" * (fallbacks > 0)
        + "."
    )


def _unfinished(
    task: Task, judge: Judge, starts: Sequence[Layer], layers: Sequence[SolvedLayer]
) -> Outcome:
    """Uniform play, which keeps the prior, up to the rounds that were solved."""
    game, missing = task.game, len(starts) - len(layers)
    prior = Mesh.single(game.type_counts, game.prior)
    rules, layers = Rules.of(game), list(layers[::-1])
    for states in (start.states for start in starts[:missing][::-1]):
        later = later_values(rules.tables, layers[-1] if layers else None, judge.as_published)
        start = Layer(prior, states, cautious_policy(game, states)[:, None])
        arrays = solve_layer(RoundProblem(keep_policies, rules, later, Budget()), start, Workers())
        layers.append(SolvedLayer(prior, states, **arrays))
    note = f"Stopped by {task.budget.stopped}: the first {missing:,} of {len(starts):,} rounds"
    return replace(
        judge.outcome(Verdict(layers[::-1], 0.0)), notes=(f"{note} are played uniformly.",)
    )
