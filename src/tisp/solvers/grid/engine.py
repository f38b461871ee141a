"""Backward induction with a known model, from settings to an outcome."""


import numpy as np

from tisp.certificate.bounds import value_bounds
from tisp.methods import Induction, PolicyGradient, RegretMatching
from tisp.model.mesh import Mesh
from tisp.model.tables import Tables, restore_units, uniform_policy
from tisp.solvers.grid.gradient_learner import GradientLearner
from tisp.solvers.grid.layer import Learner, SolvedLayer, later_values, pose, solve_points
from tisp.solvers.grid.newton_learner import NewtonLearner
from tisp.solvers.grid.regret_learner import RegretLearner
from tisp.solvers.induction import induce
from tisp.solvers.task import Outcome, Task
from tisp.strategy.layers import reachable_states
from tisp.strategy.lookup import LookupProfile
from tisp.strategy.mixture import MixtureProfile


def solve_grid(task: Task, method: Induction) -> Outcome:
    """Solve the game on evenly spread points."""
    game = task.game
    tables, states = Tables.of(game, normalised=True), reachable_states(game)
    learner: Learner = NewtonLearner(5e-5)
    points = 1001
    if isinstance(method, PolicyGradient):
        learner, points = (
            GradientLearner(method.iterations or 4000, method.belief_term, method.as_published),
            201,
        )
    if isinstance(method, RegretMatching):
        learner, points = RegretLearner(method.iterations or 4000, method.as_published), 201
    mesh = Mesh.uniform(game.type_counts, method.points or (11 if method.as_published else points))

    def solve_round(round: int, after: SolvedLayer | None) -> SolvedLayer:
        here = mesh if round or method.as_published else Mesh.single(game.type_counts, game.prior)
        start = np.repeat(uniform_policy(game, states[round])[:, None], len(here.points), axis=1)
        problems = pose(here, states[round], start)
        later = later_values(tables, after, method.as_published)
        fallbacks = solve_points(learner, tables, later, problems, 64, task.budget)
        return SolvedLayer(
            here,
            states[round],
            problems.policy.reshape(start.shape),
            problems.q.reshape(start.shape),
            fallbacks,
        )

    layers = induce(len(states), solve_round, task.budget)
    profile = (LookupProfile if method.as_published else MixtureProfile)(game, layers)
    estimate = restore_units(game, game.start[states[0]] @ layers[0].values[:, 0])
    return Outcome(
        profile,
        None,
        estimate,
        value_bounds(game, layers) if game.zero_sum else None,
        (f"{sum(l.fallbacks for l in layers)} fallbacks",),
    )
