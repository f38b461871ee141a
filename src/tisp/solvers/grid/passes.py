"""One pass of backward induction with a known model, and the points that the first one takes."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.errors import GameError
from tisp.model.public_tree import reachable_states
from tisp.model.tables import cautious_policy
from tisp.solvers.grid.gradient_learner import policy_gradient
from tisp.solvers.grid.layer import RoundProblem, SolvedLayer, later_values, solve_layer
from tisp.solvers.grid.newton_learner import newton
from tisp.solvers.grid.regret_learner import regret_matching
from tisp.solvers.grid.settings import Induction
from tisp.solvers.induction import induce
from tisp.solvers.round.equations import Rules
from tisp.solvers.task import Task
from tisp.strategy.points.layers import Layer

PUBLISHED_POINTS = 11
FIRST_POINTS = 5
FIRST_BARRIER = 1e-2
FALLBACK = 200  # what a point costs that needs the fall-back, in points that do not
MOST_ENTRIES = 60_000_000  # of the policies of one pass; it holds several arrays of that size
LEARNERS: dict[str, Callable[..., int]] = {
    "grid": newton,
    "pg": policy_gradient,
    "pg-minus": policy_gradient,
    "cfr": regret_matching,
}


def first_layers(task: Task, method: Induction) -> list[Layer]:
    """Cautious play on even points. The first round needs only the prior."""
    game, states = task.game, reachable_states(task.game)
    points = method.points or (PUBLISHED_POINTS if method.as_published else FIRST_POINTS)
    entries = (
        (1 if game.type_counts == (1, 1) else points)
        * sum(map(len, states))
        * cautious_policy(game, states[0][:1]).size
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
        policy = np.repeat(cautious_policy(game, here)[:, None], len(points_here.points), axis=1)
        if method._jitter:
            policy *= np.exp(random.normal(0, method._jitter, policy.shape))
            policy /= policy.sum(axis=-1, keepdims=True)
        layers.append(Layer(points_here, here, policy))
    return layers


def solve_pass(
    task: Task, method: Induction, starts: Sequence[Layer], mu: float, number: int
) -> list[SolvedLayer]:
    """Every round, solved from the policies of `starts`. Out of time, the earliest are missing."""
    rules = Rules.of(task.game)
    learner = partial(LEARNERS[method.name], method, mu, number == 1)

    def solve_round(round: int, after: SolvedLayer | None) -> SolvedLayer:
        start, later = starts[round], later_values(rules.tables, after, method.as_published)
        problem = RoundProblem(learner, rules, later, task.budget)
        name = f"pass-{number}-round-{round + 1}"
        arrays = task.checkpoints.load(name) or {}
        # Another time limit can lead to other points, which a kept round would not fit.
        if not np.array_equal(arrays.pop("points", ()), start.mesh.points):
            arrays = solve_layer(problem, start, task.workers)
            task.checkpoints.save(name, {**arrays, "points": start.mesh.points})
        return SolvedLayer(start.mesh, start.states, **arrays)

    label = f"Pass {number}, with up to {max(len(s.mesh.points) for s in starts):,} belief points"
    return induce(len(starts), solve_round, task.budget, label)
