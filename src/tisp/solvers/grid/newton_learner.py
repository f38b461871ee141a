"""The `grid` learner: Newton's method on the barrier equations at each belief point.

Interpolated values are staircases with sharp kinks, across which plain steps bounce for ever. So a
step is bounded by a radius that halves whenever the direction turns round, which acts as bisection.
"""

import numpy as np

from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Floats
from tisp.model.tables import Tables, legal
from tisp.solvers.grid.points import Points, Stage, adopt, copy, evaluate, record
from tisp.solvers.grid.regret_learner import TREMBLE, average_play
from tisp.solvers.grid.settings import Grid
from tisp.solvers.round.equations import Round, fill, linearise, shape_of
from tisp.solvers.round.newton import System, eliminate, move, off_centre, room

CENTRED = 0.02  # the relative error of π σ = μ at which a point is solved
Scratch = tuple[System, Floats, Floats]  # the system, [4, J, A], and a response [J, A, 1]


def newton(method: Grid, mu: float, fresh: bool, stage: Stage, points: Points) -> int:
    """Solve the points at the barrier `mu`, and return how many needed the fall-back."""
    shape = shape_of(stage.tables)
    scratch = System.empty(stage.tables), np.zeros((4, *shape)), np.zeros((*shape, 1))
    _solve(stage, points, mu, scratch)
    failed = np.flatnonzero(~(points.regret <= 2 * mu * points.policy.shape[2]))
    if len(failed):
        average_play(stage, averaged := points.take(failed), 400, TREMBLE)
        _solve(stage, polished := averaged.take(np.arange(len(failed))), mu, scratch)
        for attempt in (averaged, polished):
            better = np.flatnonzero(~(points.regret[failed] <= attempt.regret))
            points.put(failed[better], attempt.take(better))
    return len(failed)


@kernel
def _solve(stage: Stage, points: Points, mu: float, scratch: Scratch) -> None:
    """Start from the given policy, then from ever smoother games. Keep the best."""
    best = scratch[1][3]
    for n in range(len(points.states)):
        at = Round(points.states[n], points.beliefs[n], points.policy[n])
        least = np.inf
        for start, shrink in ((mu, 0.0), (8 * mu, 0.3), (0.3, 0.3), (4.0, 0.7)):
            if start > mu:
                copy(best, at.policy)
            if start > 8 * mu:
                _spread(stage.tables, at, 1.0)
            solved = _follow(stage, at, max(start, mu), shrink, mu, scratch)
            record(stage, at, points, n)
            if solved:
                break
            if points.regret[n] < least or start == mu:
                least = points.regret[n]
                copy(at.policy, best)
        else:
            adopt(stage, at, best, points, n)


@inlined
def _spread(tables: Tables, at: Round, share: float) -> None:
    for j in range(len(at.belief)):
        count = legal(tables, at.state, j)
        for a in tables.options[at.state, j, :count]:
            at.policy[j, a] += share * (1 / count - at.policy[j, a])


@subroutine
def _follow(
    stage: Stage, at: Round, mu: float, shrink: float, goal: float, scratch: Scratch
) -> bool:
    """Lower μ to `goal` by the factor `shrink`, whenever the point is nearly centred."""
    tables, terms = stage.tables, stage.terms
    system, arrays, response = scratch
    slack, delta, previous = arrays[0], arrays[1], arrays[2]
    _spread(tables, at, 1e-3 * mu)
    fill(previous, 0.0)
    fill(system.mu, mu)
    for j in range(len(at.belief)):
        for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
            slack[j, a] = mu / at.policy[j, a]
    radius, patience = 4.0, 40
    while True:
        evaluate(stage, at, True)
        error = off_centre(tables, at, terms, system)
        if mu == goal and error < CENTRED:
            return True
        if mu > goal and (error < 0.5 or patience == 0):
            mu, radius, patience = max(goal, shrink * mu), 4.0, 40
            fill(system.mu, mu)
        if patience == 0:
            return False
        patience -= 1
        linearise(tables, at.state, terms, len(stage.later.values) == 0)
        rho = 0.0
        while not eliminate(tables, at, terms, system, (slack, rho), response) and rho < 1e6:
            if patience % 20 < 10:
                break  # now and then, let Newton's method find an unstable solution
            rho = max(4 * rho, mu)
        length, turn = 1e-300, 0.0
        for j in range(len(at.belief)):
            for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
                delta[j, a] = response[j, a, 0]
                length = max(length, abs(delta[j, a]))
                turn += delta[j, a] * previous[j, a]
        radius = 0.5 * radius if turn < 0 else min(4.0, 1.6 * radius)
        step = min(1.0, radius / length, 0.9 * room(tables, at, slack, system.mu, delta))
        radius = min(radius, 2 * step * length)
        copy(delta, previous)
        move(tables, at, slack, system.mu, delta, step, 10.0)
