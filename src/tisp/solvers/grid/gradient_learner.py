"""The `pg` learner: policy gradient on softmax policies at each belief point.

A player's payoff is U = Σ_j b[j] V[j] over its types. Its policy also moves the posterior, so

    ∂U / ∂ log π[j,a] = r[j,a] Q[j,a] + Σ_{j',a'} r[j',a'] ∂Q[j',a'] / ∂ log r[j,a]

over the player's own types j'. The second part is the paper's belief term; `pg-minus` drops it.

The term lets a player choose the opponent's belief, which no deviation can do, so a rest point of
the full gradient need not be an equilibrium. The default therefore explores with the term and then
fades it out. It takes natural steps, as `steps` paces them. `_plain` keeps the term to the end and
takes plain steps, as the paper does.
"""

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.tables import legal
from tisp.solvers.grid.points import Points, Stage, adopt, blend
from tisp.solvers.grid.settings import ITERATIONS, PolicyGradient
from tisp.solvers.grid.steps import Plan, advantages, learn
from tisp.solvers.round.equations import Round, shape_of

PLAIN_RATE = 0.5  # in normalised payoffs


def policy_gradient(
    method: PolicyGradient, mu: float, fresh: bool, stage: Stage, points: Points
) -> int:
    """Gradient ascent for both players at once. No point needs a fall-back."""
    steps = method.iterations or ITERATIONS
    if method.as_published:
        scratch = np.zeros((3, *shape_of(stage.tables)))
        _plain(stage, points, steps, float(method.belief_term), scratch)
    else:
        learn(stage, points, Plan(False, method.belief_term, mu, steps, fresh))
    return 0


@kernel
def _plain(
    stage: Stage, points: Points, iterations: int, belief_term: float, scratch: Floats
) -> None:
    """The steps circle round a mixed equilibrium, so their average is played."""
    tables, logits, gradient, average = stage.tables, scratch[0], scratch[1], scratch[2]
    for n in range(len(points.states)):
        at = Round(points.states[n], points.beliefs[n], points.policy[n])
        for i in range(logits.size):
            logits.flat[i], average.flat[i] = np.log(at.policy.flat[i]), 0.0
        for iteration in range(1, iterations + 1):
            advantages(stage, at, belief_term, gradient)
            for j in range(len(at.belief)):
                actions = tables.options[at.state, j, : legal(tables, at.state, j)]
                for a in actions:
                    logits[j, a] += PLAIN_RATE * at.policy[j, a] * gradient[j, a]
                _softmax(logits[j], actions, at.policy[j])
            blend(average, at.policy, 2 / (1 + iteration))
        adopt(stage, at, average, points, n)


@inlined
def _softmax(logits: Floats, actions: Ints, policy: Floats) -> None:
    """Also shifts the logits to a largest of 0, and keeps them within reach of it."""
    top, total = -np.inf, 0.0
    for a in actions:
        top = max(top, logits[a])
    for a in actions:
        logits[a] = max(logits[a] - top, -60.0)
        policy[a] = np.exp(logits[a])
        total += policy[a]
    for a in actions:
        policy[a] /= total
