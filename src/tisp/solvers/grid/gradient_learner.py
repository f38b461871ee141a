"""The `pg` learner: policy gradient on softmax policies at each belief point.

A player's payoff is U = Σ_j b[j] V[j] over its types. Its policy also moves the posterior, so

    ∂U / ∂ log π[j,a] = r[j,a] Q[j,a] + Σ_{j',a'} r[j',a'] ∂Q[j',a'] / ∂ log r[j,a]

over the player's own types j'. The second part is the paper's belief term; `pg-minus` drops it.

The term lets a player choose the opponent's belief, which no deviation can do, so a rest point of
the full gradient need not be an equilibrium. The default therefore explores with the term and then
fades it out. It takes natural, optimistic steps with a little entropy. `_plain` keeps the term to
the end and takes plain steps, as the paper does.
"""

import numpy as np

from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Floats
from tisp.solvers.grid.points import Points, Stage, adopt, best_value, blend, evaluate
from tisp.solvers.grid.settings import ITERATIONS, PolicyGradient
from tisp.solvers.round.equations import VALUE, Round, fill, legal, linearise, owner, shape_of

PLAIN_RATE = 0.5  # in normalised payoffs
STEEPEST = 10.0  # the most that a loss counts for; a ruinous one would shrink every step
EXPLORING = 0.2  # the share of the iterations over which the belief term fades


def policy_gradient(method: PolicyGradient, mu: float, stage: Stage, points: Points) -> int:
    """Gradient ascent for both players at once. No point needs a fall-back."""
    steps, scratch = method.iterations or ITERATIONS, np.zeros((5, *shape_of(stage.tables)))
    if method.as_published:
        _plain(stage, points, steps, float(method.belief_term), scratch)
    else:
        _natural(stage, points, steps, method.belief_term, method._temperature(mu), scratch)
    return 0


@subroutine
def payoff_gradient(stage: Stage, at: Round, belief_term: float, gradient: Floats) -> None:
    """Fill `gradient` [J, A] with ∂U / ∂π over b: Q, plus the belief term times its weight."""
    tables, terms = stage.tables, stage.terms
    types, width = gradient.shape
    sloped = belief_term > 0 and len(stage.later.values) > 0
    evaluate(stage, at, sloped)
    if sloped:
        linearise(tables, at.state, terms, False)
    for j in range(types):
        for a in range(legal(tables, at.state, j)):
            gradient[j, a] = terms.q[j, a, VALUE]
            if sloped and terms.reach[j, a] > 0:
                for own in range(types):
                    if owner(tables, own) == owner(tables, j):
                        pull = terms.reach[own, a] * terms.slope[own, a, j * width + a]
                        gradient[j, a] += belief_term * pull / terms.reach[j, a]


@kernel
def _plain(
    stage: Stage, points: Points, iterations: int, belief_term: float, scratch: Floats
) -> None:
    """The steps circle round a mixed equilibrium, so their average is played."""
    logits, gradient, average = scratch[0], scratch[1], scratch[2]
    for n in range(len(points.states)):
        at = Round(points.states[n], points.beliefs[n], points.policy[n])
        fill(scratch, 0.0)
        _logits(at.policy, logits)
        for iteration in range(1, iterations + 1):
            payoff_gradient(stage, at, belief_term, gradient)
            for j in range(len(at.belief)):
                count = legal(stage.tables, at.state, j)
                mean = _dot(at.policy[j], gradient[j], count)
                for a in range(count):
                    logits[j, a] += PLAIN_RATE * at.policy[j, a] * (gradient[j, a] - mean)
                _softmax(logits[j], count, at.policy[j])
            blend(average, at.policy, 2 / (1 + iteration))
        adopt(stage, at, average, points, n)


@kernel
def _natural(
    stage: Stage,
    points: Points,
    iterations: int,
    belief_term: bool,
    temperature: float,
    scratch: Floats,
) -> None:
    """A type's step shrinks as its gradient proves erratic, so steep values cannot throw it."""
    logits, gradient, previous, average = scratch[0], scratch[1], scratch[2], scratch[3]
    surprise = scratch[4]
    for n in range(len(points.states)):
        at = Round(points.states[n], points.beliefs[n], points.policy[n])
        fill(scratch, 0.0)
        _logits(at.policy, logits)
        total = 0.0
        for iteration in range(1, iterations + 1):
            fade = belief_term * max(0.0, 1 - iteration / (EXPLORING * iterations))
            payoff_gradient(stage, at, fade, gradient)
            weight = float(iteration) ** 7
            total += weight
            for j in range(len(at.belief)):
                count = legal(stage.tables, at.state, j)
                _temper(stage.terms.q[j], count, gradient[j])
                mean = _dot(at.policy[j], gradient[j], count)
                change = 0.0
                for a in range(count):
                    gradient[j, a] -= mean
                    change = max(change, abs(gradient[j, a] - previous[j, a]))
                surprise[j, 0] = surprise[j, 0] * (1 - 4 / (4 + iteration)) + change**2
                rate = 1 / np.sqrt(0.1 + 4 * surprise[j, 0])
                for a in range(count):
                    ascent = 2 * gradient[j, a] - previous[j, a]
                    logits[j, a] = (logits[j, a] + rate * ascent) / (1 + rate * temperature)
                    previous[j, a] = gradient[j, a]
                _softmax(logits[j], count, at.policy[j])
            blend(average, at.policy, weight / total)
        adopt(stage, at, average, points, n)


@inlined
def _temper(q: Floats, count: int, gradient: Floats) -> None:
    """Raise each action's value in the gradient to within STEEPEST of the best."""
    floor = best_value(q, count) - STEEPEST
    for a in range(count):
        if q[a, VALUE] < floor:
            gradient[a] = floor + (gradient[a] - q[a, VALUE])


@inlined
def _dot(one: Floats, other: Floats, count: int) -> float:
    total = 0.0
    for a in range(count):
        total += one[a] * other[a]
    return total


@inlined
def _logits(policy: Floats, logits: Floats) -> None:
    for i in range(policy.size):
        logits.flat[i] = np.log(policy.flat[i])


@inlined
def _softmax(logits: Floats, count: int, policy: Floats) -> None:
    """Also shifts the logits to a largest of 0, and keeps them within reach of it."""
    top, total = -np.inf, 0.0
    for a in range(count):
        top = max(top, logits[a])
    for a in range(count):
        logits[a] = max(logits[a] - top, -60.0)
        policy[a] = np.exp(logits[a])
        total += policy[a]
    for a in range(count):
        policy[a] /= total
