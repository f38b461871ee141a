"""How both learners choose their steps, and when they stop.

They seek the rest point of each type's payoff plus a barrier μ Σ log π, where an action that loses
g has the chance μ / g. Neighbouring points then give even unlikely actions nearly the same chances
and posteriors, which mixture play needs off the path.

Values are steep in the posterior, and each action has a posterior of its own. So each action has a
step of its own, which shrinks as its advantage proves erratic. Steps are optimistic: the last
change of the advantage counts twice. A point that does not settle tries again, for longer, from a
barrier that begins high.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Floats
from tisp.model.tables import Tables, legal
from tisp.solvers.grid.points import Points, Stage, adopt, blend, copy, evaluate
from tisp.solvers.round.equations import VALUE, Round, fill, linearise, owner, shape_of

TRIES = 0.15, 0.25, 0.6  # the shares of the iterations
SETTLED = 0.1  # the relative error of π g = μ at which a point is solved
HIGH_BARRIER = 1e-2
FASTEST = 100.0  # the largest step, per payoff range
CAUTION = 4.0, 16.0  # how much an erratic advantage shrinks a step: of the gradient, of regrets
MEMORY = 0.95  # of how erratic an advantage has been, in each iteration
COOLING = 0.02  # by which steps shrink over the end of a try
EXPLORING = 0.4  # the share of a first try over which the belief term fades
STEEPEST = 10.0  # changes of a greater loss count in proportion: a ruinous one would stop all steps
RECENT = 100  # iteration t weighs t to this power in the average policy
ADVANTAGE, PREVIOUS, ERRATIC, REGRETS, AVERAGE, BEST = range(6)  # the scratch arrays [J, A]


class Plan(NamedTuple):
    """What a learner is asked to do at each point."""

    matching: bool  # regret matching, or else policy gradient
    belief_term: bool
    mu: float
    iterations: int
    fresh: bool  # whether the policies given are mere guesses


def learn(stage: Stage, points: Points, plan: Plan) -> None:
    """Improve the policy at every point."""
    _learn(stage, points, plan, np.zeros((BEST + 1, *shape_of(stage.tables))))


@kernel
def _learn(stage: Stage, points: Points, plan: Plan, scratch: Floats) -> None:
    for n in range(len(points.states)):
        at, least = Round(points.states[n], points.beliefs[n], points.policy[n]), np.inf
        for attempt in range(len(TRIES)):
            steps = max(1, int(TRIES[attempt] * plan.iterations))
            first = max(plan.mu, HIGH_BARRIER if attempt or plan.fresh else 0.0)
            term = plan.belief_term and plan.fresh and attempt == 0
            settled = _try(stage, at, plan, (steps, first, term), scratch)
            adopt(stage, at, at.policy if settled else scratch[AVERAGE], points, n)
            if settled or points.regret[n] < least or attempt == 0:
                least = points.regret[n]
                copy(at.policy, scratch[BEST])
            if settled:
                break
        adopt(stage, at, scratch[BEST], points, n)


@subroutine
def _try(
    stage: Stage, at: Round, plan: Plan, way: tuple[int, float, bool], scratch: Floats
) -> bool:
    """`way` is the steps, the first barrier and whether to explore. Return whether play settled."""
    (steps, first, exploring), tables = way, stage.tables
    fill(scratch[ERRATIC], 0.0)
    copy(at.policy, scratch[REGRETS])
    for step in range(1, steps + 1):
        share = step / steps
        mu = plan.mu * (first / plan.mu) ** max(0.0, 1 - 2 * share)
        term = exploring * max(0.0, 1 - share / EXPLORING)
        advantages(stage, at, term, scratch[ADVANTAGE])
        if mu == plan.mu and term == 0 and _unrest(tables, at, scratch[ADVANTAGE], mu) < SETTLED:
            return True
        if step == 1:
            copy(scratch[ADVANTAGE], scratch[PREVIOUS])
        _note_changes(tables, at, step, scratch)
        pace = COOLING ** max(0.0, 2.5 * share - 1.5)
        for j in range(len(at.belief)):
            _move(tables, at, j, (plan, mu, pace), scratch)
        copy(scratch[ADVANTAGE], scratch[PREVIOUS])
        blend(scratch[AVERAGE], at.policy, (RECENT + 1) / (RECENT + step))
    return False


@subroutine
def advantages(stage: Stage, at: Round, belief_term: float, gradient: Floats) -> None:
    """Fill `gradient` [J, A] with Q plus the weighted belief term, less its mean under π."""
    tables, terms = stage.tables, stage.terms
    types, width = gradient.shape
    sloped = belief_term > 0 and len(stage.later.values) > 0
    evaluate(stage, at, sloped)
    if sloped:
        linearise(tables, at.state, terms, False)
    for j in range(types):
        actions, mean = tables.options[at.state, j, : legal(tables, at.state, j)], 0.0
        for a in actions:
            gradient[j, a] = terms.q[j, a, VALUE]
            if sloped and terms.reach[j, a] > 0:
                for own in range(types):
                    if owner(tables, own) == owner(tables, j):
                        for b in range(width):  # a hidden action shares its signal with others
                            pull = terms.reach[own, b] * terms.slope[own, b, j * width + a]
                            gradient[j, a] += belief_term * pull / terms.reach[j, a]
            mean += at.policy[j, a] * gradient[j, a]
        for a in actions:
            gradient[j, a] -= mean


@inlined
def _unrest(tables: Tables, at: Round, advantage: Floats, mu: float) -> float:
    worst = 0.0
    for j in range(len(at.belief)):
        count = legal(tables, at.state, j)
        for a in tables.options[at.state, j, :count]:
            worst = max(worst, abs(at.policy[j, a] * (count - advantage[j, a] / mu) - 1))
    return worst


@inlined
def _note_changes(tables: Tables, at: Round, step: int, scratch: Floats) -> None:
    """A player's types share an action's record. With one type, all actions share one."""
    split, types, width = tables.payoffs.shape[3], len(at.belief), at.policy.shape[1]
    for start, stop in ((0, split), (split, types)):
        largest = 0.0
        for a in range(width):
            change = 0.0
            for j in range(start, stop):
                now = scratch[ADVANTAGE, j, a]
                moved = abs(now - scratch[PREVIOUS, j, a] * (step > 1))
                change = max(change, (at.policy[j, a] > 0) * moved / max(1, -now / STEEPEST))
            largest = max(largest, change)
            scratch[ERRATIC, start, a] *= min(MEMORY, step / (4 + step))
            scratch[ERRATIC, start, a] += (stop - start > 1) * change**2
        for a in range(width if stop - start == 1 else 0):
            scratch[ERRATIC, start, a] += largest**2


@inlined
def _move(
    tables: Tables, at: Round, j: int, pace: tuple[Plan, float, float], scratch: Floats
) -> None:
    (plan, mu, cooled), count, total = pace, legal(tables, at.state, j), 0.0
    actions, record = (
        tables.options[at.state, j, :count],
        owner(tables, j) * tables.payoffs.shape[3],
    )
    policy, regrets = at.policy[j], scratch[REGRETS, j]
    for a in actions:
        rate = cooled / np.sqrt(
            FASTEST**-2 + CAUTION[int(plan.matching)] * scratch[ERRATIC, record, a]
        )
        advantage = scratch[ADVANTAGE, j, a] - count * mu
        if plan.matching:
            weight = rate * np.sqrt(policy[a])
            regrets[a] = _positive(regrets[a] + weight * advantage, weight * mu)
            policy[a] = _positive(regrets[a] + weight * advantage, weight * mu)
        else:
            ascent = rate * (advantage + scratch[ADVANTAGE, j, a] - scratch[PREVIOUS, j, a])
            policy[a] = _ascended(policy[a], ascent, rate * mu)
        total += policy[a]
    for a in actions:
        policy[a] /= total
        regrets[a] /= total


@inlined
def _ascended(chance: float, ascent: float, bonus: float) -> float:
    """A natural gradient step: π' = π ascent + bonus, followed for one unit of time."""
    ascent = min(ascent, 3.0)
    growth = np.exp(ascent)
    return chance * growth + bonus * ((growth - 1) / ascent if abs(ascent) > 1e-6 else 1.0)


@inlined
def _positive(regret: float, bonus: float) -> float:
    """A regret floored softly at zero: the R with R = regret + bonus / R."""
    root = np.sqrt(regret**2 + 4 * bonus)
    return (regret + root) / 2 if regret > 0 else 2 * bonus / (root - regret)
