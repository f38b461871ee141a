"""Backward induction with a known model, from settings to an outcome.

Each pass solves all rounds, measures the result, and adds belief points where they help most. The
barrier falls with the measured error, so it smooths the values as far as the points need.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from tisp.budget import Budget
from tisp.errors import GameError
from tisp.methods import Induction, Learning, PolicyGradient
from tisp.model.mesh import Mesh, TooManyCells
from tisp.model.tables import Tables, uniform_policy
from tisp.solvers.grid.gradient_learner import GradientLearner
from tisp.solvers.grid.judge import Judge, Verdict
from tisp.solvers.grid.layer import Learner, RoundProblem, SolvedLayer, later_values, solve_layer
from tisp.solvers.grid.newton_learner import NewtonLearner
from tisp.solvers.grid.points import keep_policies
from tisp.solvers.grid.refinement import find_faults, refine
from tisp.solvers.grid.regret_learner import RegretLearner
from tisp.solvers.induction import induce
from tisp.solvers.task import Outcome, Task
from tisp.solvers.workers import Workers
from tisp.strategy.layers import Layer, reachable_states

PUBLISHED_POINTS = 11
FIRST_POINTS = 5
ITERATIONS = 2000  # of pg and cfr at each point
LEAST_TEMPERATURE = 5e-4  # below this, their steps no longer settle on a step of the value
FIRST_BARRIER = 1e-2
MOST_ENTRIES = 60_000_000  # of the policies of one pass; it holds several arrays of that size
STALE_PASSES, SLOW_STALE_PASSES = 30, 12  # in a row that improve nothing: then it gives up
EFFORT = 2.5e7  # entries of policy solved by Newton's method over all passes, with few types
INSISTING = 8  # how many times more, where the user named a tolerance


def solve_grid(task: Task, method: Induction) -> Outcome:
    """The best profile of all passes. Evenly spread points take only one."""
    judge, starts = Judge(task, method.as_published), _first_layers(task, method)
    adaptive = method.points is None and not method.as_published and max(task.game.type_counts) > 1
    mu = FIRST_BARRIER if adaptive else judge.barrier_for(_finest(starts[-1].mesh))
    layers = _induce(task, method, starts, mu, 1)
    if len(layers) < len(starts):
        return _unfinished(task, judge, starts, layers)
    best = Verdict(layers, np.inf, met=False)
    with task.budget.stoppable(), suppress(TooManyCells):
        for verdict in _passes(task, method, judge, layers) if adaptive else ():
            best = verdict if verdict.error < best.error else best
    notes = [_describe(best.layers, adaptive)]
    if task.budget.stopped:
        notes.append(f"Stopped by {task.budget.stopped}; this is the best finished pass.")
    return replace(judge.outcome(best.layers, best.certificate), notes=tuple(notes))


def _passes(
    task: Task, method: Induction, judge: Judge, layers: list[SolvedLayer]
) -> Iterator[Verdict]:
    """The verdict on the first pass, then on ever finer ones, while they are worth the effort."""
    effort = np.inf if task.budget.limit < np.inf else EFFORT * (INSISTING if task.insist else 1)
    stale = SLOW_STALE_PASSES if isinstance(method, Learning) else STALE_PASSES
    mu, errors = FIRST_BARRIER, []
    for number in count(2):
        faults = list(find_faults(task.game, layers, judge.everywhere))
        yield (verdict := judge.measure(layers, mu, sum(fault.scores.sum() for fault in faults)))
        errors.append(verdict.error)
        if verdict.met or min(errors) > 0.98 * min(errors[:-stale], default=np.inf):
            return
        mu = min(mu, judge.barrier_for(min(errors)))
        starts = refine(layers, faults, judge.wanted / 50 if judge.everywhere else None)
        entries = sum(start.policy.size for start in starts)
        effort -= entries * _cost(method) * max(1, sum(task.game.type_counts) - 3)
        if effort < 0 or entries > MOST_ENTRIES:
            return
        if len(layers := _induce(task, method, starts, mu, number)) < len(starts):
            return


def _first_layers(task: Task, method: Induction) -> list[Layer]:
    """Uniform play on even points. The first round needs only the prior."""
    game, states = task.game, reachable_states(task.game)
    points = method.points or (PUBLISHED_POINTS if method.as_published else FIRST_POINTS)
    entries = (
        (1 if game.type_counts == (1, 1) else points)
        * sum(map(len, states))
        * uniform_policy(game, states[0][:1]).size
    )
    if entries > MOST_ENTRIES:
        raise GameError(
            f"{method.name}: {points:,} belief points in every round and state make {entries:,} "
            f"entries of policy, and the limit is {MOST_ENTRIES:,}"
        )
    mesh, prior = Mesh.uniform(game.type_counts, points), Mesh.single(game.type_counts, game.prior)
    random, layers = np.random.default_rng(task.seed), []
    for round, here in enumerate(states):
        points_here = mesh if round or method.as_published else prior
        policy = np.repeat(uniform_policy(game, here)[:, None], len(points_here.points), axis=1)
        if isinstance(method, PolicyGradient):  # at uniform play the belief term is zero
            policy *= np.exp(random.normal(0, 0.1, policy.shape))
            policy /= policy.sum(axis=-1, keepdims=True)
        layers.append(Layer(points_here, here, policy))
    return layers


def _finest(mesh: Mesh) -> float:
    """About the least error that evenly spread points can reach."""
    dimensions = mesh.points.shape[1] - 2
    return len(mesh.points) ** (-1 / dimensions) if dimensions else 0.0


def _learner(method: Induction, mu: float) -> Learner:
    """Entropy smooths less than a barrier of the same weight, so the temperature is higher."""
    if not isinstance(method, Learning):
        return NewtonLearner(mu)
    iterations, temperature = method.iterations or ITERATIONS, max(4 * mu, LEAST_TEMPERATURE)
    if isinstance(method, PolicyGradient):
        return GradientLearner(iterations, method.as_published, temperature, method.belief_term)
    return RegretLearner(iterations, method.as_published, temperature)


def _cost(method: Induction) -> float:
    """The time that a point takes, as a multiple of what Newton's method takes."""
    return max(1, (method.iterations or ITERATIONS) / 5) if isinstance(method, Learning) else 1


def _induce(
    task: Task, method: Induction, starts: Sequence[Layer], mu: float, number: int
) -> list[SolvedLayer]:
    tables, learner = Tables.of(task.game, normalised=True), _learner(method, mu)

    def solve_round(round: int, after: SolvedLayer | None) -> SolvedLayer:
        start, later = starts[round], later_values(tables, after, method.as_published)
        problem = RoundProblem(learner, tables, later, task.budget)
        name = f"pass-{number}-round-{round + 1}"
        arrays = task.checkpoints.load(name) or {}
        # Another time limit can lead to other points, which a kept round would not fit.
        if not np.array_equal(arrays.pop("points", ()), start.mesh.points):
            arrays = solve_layer(problem, start, task.workers)
            task.checkpoints.save(name, {**arrays, "points": start.mesh.points})
        return SolvedLayer(start.mesh, start.states, **arrays)

    label = f"Pass {number}, with up to {max(len(s.mesh.points) for s in starts):,} belief points"
    return induce(len(starts), solve_round, task.budget, label)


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
    tables, layers = Tables.of(game, normalised=True), list(layers[::-1])
    for states in (start.states for start in starts[:missing][::-1]):
        later = later_values(tables, layers[-1] if layers else None, judge.as_published)
        start = Layer(prior, states, uniform_policy(game, states)[:, None])
        arrays = solve_layer(RoundProblem(keep_policies, tables, later, Budget()), start, Workers())
        layers.append(SolvedLayer(prior, states, **arrays))
    note = f"Stopped by {task.budget.stopped}: the first {missing:,} of {len(starts):,} rounds"
    return replace(judge.outcome(layers[::-1], None), notes=(f"{note} are played uniformly.",))
