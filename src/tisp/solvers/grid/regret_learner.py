"""The `cfr` learner: regret matching at each belief point.

By default regrets are floored at zero, the last regret counts twice as a prediction of the next,
and late policies weigh most in the average. Every action keeps a small chance, so that a posterior
follows each, and a little entropy smooths the steps of the value. The paper's form has
none of these.
"""

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats
from tisp.solvers.grid.points import Points, Stage, adopt, best_value, blend, copy, evaluate
from tisp.solvers.grid.settings import ITERATIONS, Learning
from tisp.solvers.round.equations import VALUE, Round, fill, legal, shape_of

TREMBLE = 1e-3
COSTLY = 3.0  # the loss, in payoff ranges, past which a tremble grows rarer


def regret_matching(method: Learning, mu: float, stage: Stage, points: Points) -> int:
    """No point needs a fall-back."""
    smoothing = (0.0, 0.0) if method.as_published else (TREMBLE, method._temperature(mu))
    average_play(stage, points, method.iterations or ITERATIONS, smoothing)
    return 0


def average_play(
    stage: Stage, points: Points, iterations: int, smoothing: tuple[float, float]
) -> None:
    """`smoothing` is the tremble and the temperature."""
    _solve(stage, points, iterations, smoothing, np.zeros((3, *shape_of(stage.tables))))


@kernel
def _solve(
    stage: Stage, points: Points, iterations: int, smoothing: tuple[float, float], scratch: Floats
) -> None:
    tremble, temperature = smoothing
    regrets, average, matched = scratch[0], scratch[1], scratch[2]
    for n in range(len(points.states)):
        at = Round(points.states[n], points.beliefs[n], points.policy[n])
        fill(scratch, 0.0)
        copy(at.policy, matched)
        total = 0.0
        for iteration in range(1, iterations + 1):
            evaluate(stage, at, False)
            weight = float(iteration) ** 3 if tremble else 1.0
            total += weight
            for j in range(len(at.belief)):
                count = legal(stage.tables, at.state, j)
                for a in range(count if temperature else 0):
                    stage.terms.q[j, a, VALUE] -= temperature * np.log(at.policy[j, a])
                _match(stage.terms.q[j], count, tremble > 0, regrets[j], matched[j])
                _tremble(stage.terms.q[j], count, tremble, matched[j], at.policy[j])
            blend(average, at.policy, weight / total)
        adopt(stage, at, average, points, n)


@inlined
def _tremble(q: Floats, count: int, share: float, matched: Floats, policy: Floats) -> None:
    """Spread a share of play over all actions, and so thinly on ruin that it costs little."""
    best, total = best_value(q, count), 0.0
    for a in range(count):
        rarity = (COSTLY / max(COSTLY, best - q[a, VALUE])) ** 2
        policy[a] = (1 - share) * matched[a] + share * rarity / count
        total += policy[a]
    for a in range(count):
        policy[a] /= total


@inlined
def _match(q: Floats, count: int, predictive: bool, regrets: Floats, policy: Floats) -> None:
    """Add one type's regrets, and play in proportion to their positive parts."""
    value = total = 0.0
    for a in range(count):
        value += policy[a] * q[a, VALUE]
    for a in range(count):
        regret = q[a, VALUE] - value
        regrets[a] = max(regrets[a] + regret, 0.0) if predictive else regrets[a] + regret
        total += max(regrets[a] + predictive * regret, 0.0)
    for a in range(count if total > 0 else 0):
        policy[a] = max(regrets[a] + predictive * (q[a, VALUE] - value), 0.0) / total
