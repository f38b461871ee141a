"""The `cfr` learner: regret matching at each belief point.

By default regrets are floored softly at zero, and the last counts twice as a prediction of the
next. Each action's new regret has a weight, which `steps` sets: a rare action needs a small one,
since its posterior hangs on the ratio of tiny chances. The paper's form has none of these.
"""

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.tables import legal
from tisp.solvers.grid.points import Points, Stage, adopt, blend, copy, evaluate
from tisp.solvers.grid.settings import ITERATIONS, Learning
from tisp.solvers.grid.steps import Plan, learn
from tisp.solvers.round.equations import VALUE, Round, fill, shape_of

TREMBLE = 1e-3
COSTLY = 3.0  # the loss, in payoff ranges, past which a tremble grows rarer


def regret_matching(method: Learning, mu: float, fresh: bool, stage: Stage, points: Points) -> int:
    """No point needs a fall-back."""
    steps = method.iterations or ITERATIONS
    if method.as_published:
        average_play(stage, points, steps, 0.0)
    else:
        learn(stage, points, Plan(True, False, mu, steps, fresh))
    return 0


def average_play(stage: Stage, points: Points, iterations: int, tremble: float) -> None:
    """Unweighted regrets. With a `tremble` they are floored and predicted, and late play counts."""
    _solve(stage, points, iterations, tremble, np.zeros((3, *shape_of(stage.tables))))


@kernel
def _solve(stage: Stage, points: Points, iterations: int, tremble: float, scratch: Floats) -> None:
    tables, regrets, average, matched = stage.tables, scratch[0], scratch[1], scratch[2]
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
                actions = tables.options[at.state, j, : legal(tables, at.state, j)]
                _match(stage.terms.q[j], actions, tremble > 0, regrets[j], matched[j])
                _tremble(stage.terms.q[j], actions, tremble, matched[j], at.policy[j])
            blend(average, at.policy, weight / total)
        adopt(stage, at, average, points, n)


@inlined
def _tremble(q: Floats, actions: Ints, share: float, matched: Floats, policy: Floats) -> None:
    """Spread a share of play over all actions, and so thinly on ruin that it costs little."""
    best, total = -np.inf, 0.0
    for a in actions:
        best = max(best, q[a, VALUE])
    for a in actions:
        rarity = (COSTLY / max(COSTLY, best - q[a, VALUE])) ** 2
        policy[a] = (1 - share) * matched[a] + share * rarity / len(actions)
        total += policy[a]
    for a in actions:
        policy[a] /= total


@inlined
def _match(q: Floats, actions: Ints, predictive: bool, regrets: Floats, policy: Floats) -> None:
    """Add one type's regrets, and play in proportion to their positive parts."""
    value = total = 0.0
    for a in actions:
        value += policy[a] * q[a, VALUE]
    for a in actions:
        regret = q[a, VALUE] - value
        regrets[a] = max(regrets[a] + regret, 0.0) if predictive else regrets[a] + regret
        total += max(regrets[a] + predictive * regret, 0.0)
    for a in actions[: len(actions) * (total > 0)]:
        policy[a] = max(regrets[a] + predictive * (q[a, VALUE] - value), 0.0) / total
