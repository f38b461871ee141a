"""Backward induction with a known model, from settings to an outcome.

Each pass solves all rounds, measures the result, and adds belief points where they help most. The
barrier falls with the measured error, so it smooths the values as far as the points need.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from tisp.budget import Budget
from tisp.errors import GameError
from tisp.methods import Induction, PolicyGradient, RegretMatching
from tisp.model.mesh import Mesh, TooManyCells
from tisp.model.tables import Tables, uniform_policy
from tisp.solvers.grid.gradient_learner import GradientLearner
from tisp.solvers.grid.judge import Judge, Verdict
from tisp.solvers.grid.layer import Learner, RoundProblem, SolvedLayer, later_values, solve_layer
from tisp.solvers.grid.newton_learner import NewtonLearner
from tisp.solvers.grid.points import keep_policies
from tisp.solvers.grid.refinement import K, Faults, find_faults, refine
from tisp.solvers.grid.regret_learner import RegretLearner
from tisp.solvers.induction import induce
from tisp.solvers.task import Outcome, Task
from tisp.solvers.workers import Workers
from tisp.strategy.layers import Layer, reachable_states

PUBLISHED_POINTS = 11
FIRST_POINTS = 5
FIRST_BARRIER = 1e-2
MOST_ENTRIES = 60_000_000  # of the policies of one pass; it holds several arrays of that size
MOST_PASSES = 60
EFFORT = 2.5e7  # entries of policy solved by Newton's method, over all passes
INSISTING = 8  # how many times more, where the user named a tolerance


def solve_grid(task: Task, method: Induction) -> Outcome:
    """The best profile of all passes. Evenly spread points take only one."""
    judge, starts = Judge(task, method.as_published), _first_layers(task, method)
    adaptive = method.points is None and not method.as_published and len(starts[-1].mesh.points) > 1
    mu = FIRST_BARRIER if adaptive else judge.barrier_for(_finest(task, starts))
    effort = np.inf if task.budget.limit < np.inf else EFFORT * (INSISTING if task.insist else 1)
    best: Verdict | None = None
    for number in count(1):
        layers = _induce(task, method, starts, mu, number)
        if len(layers) < len(starts):
            break
        faults = list(find_faults(task.game, layers, judge.everywhere)) if adaptive else []
        verdict = judge.measure(layers, mu, sum(fault.scores.sum() for fault in faults))
        best = verdict if best is None or verdict.error < best.error else best
        if K.get('v'): print(number, '%.1e'%mu, _entries(starts)//starts[0].policy[0,0].size, 'err %.2e'%verdict.error, 'fb', sum(int(l.fallbacks) for l in layers), 'top %.1e sum %.1e'%(max(f.scores.max() for f in faults), sum(f.scores.sum() for f in faults)), '%.2f'%task.budget.seconds)
        if not adaptive or verdict.met or number == MOST_PASSES:
            break
        mu = min(mu, judge.barrier_for(best.error))
        try:
            starts = _refined(layers, faults, judge)
        except TooManyCells:
            break
        effort -= _entries(starts) * _cost(method)
        if effort < 0 or _entries(starts) > MOST_ENTRIES:
            break
    if best is None:
        return _unfinished(task, judge, starts, layers)
    notes = [_describe(best.layers, adaptive)]
    if task.budget.stopped:
        notes.append(f"Stopped by {task.budget.stopped}; this is the best finished pass.")
    return replace(judge.outcome(best.layers, best.certificate), notes=tuple(notes))


def _first_layers(task: Task, method: Induction) -> list[Layer]:
    """Uniform play on even points. The first round needs only the prior."""
    game, states = task.game, reachable_states(task.game)
    points = method.points or (PUBLISHED_POINTS if method.as_published else FIRST_POINTS)
    entries = (1 if game.type_counts == (1, 1) else points) * sum(map(len, states)) * uniform_policy(game, states[0][:1]).size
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
            policy *= np.exp(random.normal(0, K.get('noise', 0.5), policy.shape))
            policy /= policy.sum(axis=-1, keepdims=True)
        layers.append(Layer(points_here, here, policy))
    return layers


def _finest(task: Task, starts: Sequence[Layer]) -> float:
    """About the least error that evenly spread points can reach."""
    mesh = starts[-1].mesh
    dimensions = mesh.points.shape[1] - 2
    return K.get('even', 2.0) * len(mesh.points) ** (-1 / dimensions) if dimensions else 0.0


def _learner(method: Induction, mu: float) -> Learner:
    if isinstance(method, PolicyGradient):
        return GradientLearner(_iterations(method), method.belief_term, method.as_published, temperature=K.get('T', 1) * mu)
    if isinstance(method, RegretMatching):
        return RegretLearner(_iterations(method), method.as_published, K.get('tr', 1e-3))
    return NewtonLearner(mu)


def _iterations(method: Induction) -> int:
    return getattr(method, "iterations", 1) or K.get('its', 2000)


def _cost(method: Induction) -> float:
    """The time that a point takes, beside Newton's method."""
    return max(1, _iterations(method) / 20)


def _induce(
    task: Task, method: Induction, starts: Sequence[Layer], mu: float, number: int
) -> list[SolvedLayer]:
    tables, learner = Tables.of(task.game, normalised=True), _learner(method, mu)

    def solve_round(round: int, after: SolvedLayer | None) -> SolvedLayer:
        start, later = starts[round], later_values(tables, after, method.as_published)
        problem = RoundProblem(learner, tables, later, task.budget)
        arrays = task.checkpoints.keep(
            f"pass-{number}-round-{round + 1}", lambda: solve_layer(problem, start, task.workers)
        )
        return SolvedLayer(start.mesh, start.states, **arrays)

    label = f"Pass {number}, with up to {max(len(s.mesh.points) for s in starts):,} belief points"
    return induce(len(starts), solve_round, task.budget, label)


def _refined(layers: Sequence[SolvedLayer], faults: Sequence[Faults], judge: Judge) -> list[Layer]:
    """Cut the worst edges of all rounds, up to a share of the points that there are."""
    scores = np.sort(np.concatenate([fault.scores for fault in faults]))[::-1]
    most = int(K['growth'] * sum(len(layer.mesh.points) for layer in layers))
    if judge.everywhere:
        least = max(K['share'] * scores[0], K['tol'] * judge.wanted)
        least = min(least, scores[0] / 4)
    else:
        least = K['mean'] * scores.mean()
    least = max(least, scores[most] if most < len(scores) else 0.0, 1e-14)
    cuts = (fault.edges[fault.scores > least] for fault in faults)
    return [layers[0], *map(refine, layers[1:], cuts)]


def _entries(layers: Sequence[Layer]) -> int:
    return sum(layer.policy.size for layer in layers)


def _describe(layers: Sequence[SolvedLayer], adaptive: bool) -> str:
    points = [len(layer.mesh.points) for layer in layers]
    text = f"Up to {max(points):,} {'adaptive' if adaptive else 'even'} belief points in a round"
    fallbacks = sum(int(layer.fallbacks) for layer in layers)
    return f"{text}, {sum(points):,} in all" + f"; {fallbacks:,} needed the fall-back" * (fallbacks > 0) + "."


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
