"""A Markov perfect equilibrium: sweeps over the states, with the knots among them solved whole.

A sweep gives each state an equilibrium of its bimatrix game, and moves the values part of the way.
Most states soon settle, at a cost that follows the transitions. Those that go on switching do so
because their play comes back to them round a cycle. Such a knot is a small game of its own. Knots
grow until all is still, and at worst one holds every state.
"""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from tisp.model import Bools, Floats
from tisp.solvers.endless.bimatrix import equilibria
from tisp.solvers.endless.equations import Stages
from tisp.solvers.endless.knots import Knots

BOLD, DAMPING = 15, 0.35  # sweeps that move the values all the way; the share that later ones do
WINDOW = 60  # sweeps between looks for knots
CALM, MEMORY = 4, 20  # sweeps without a switch before extrapolating; how many that draws on
PROGRESS = 0.7  # unrest that falls below this share of its least is left to fall further
FIRST_KNOT, GROWTH = 8, 1.25  # the most states in a knot, and how that grows while nothing helps
PATHS = 8  # in one window


class Sweeps:
    """The search. `policy` is [S, A], and `values` [S, player]."""

    def __init__(self, stages: Stages, seed: int, check: Callable[[], None]) -> None:
        self.stages, self.check, self.knots = stages, check, Knots(stages, seed, check)
        self.policy = stages.normalised(np.ones(1))
        self.values = np.zeros((len(self.policy), 2))
        self.nearest, self._least = self.policy, np.inf  # the policy of the least error so far
        self._trail, self._calm = list[tuple[Floats, Floats]](), 0

    def run(self) -> Iterator[float]:
        """After each sweep: the most that a value moved, or that an action gains in one round."""
        size, least, last, stalls = len(self.policy), np.inf, np.inf, 0
        for window in count():
            restless, swing, mean = np.zeros(size, bool), np.zeros(size), 0 * self.policy
            for sweep in range(WINDOW):
                switched, change, error = self._sweep(
                    1 if window == 0 and sweep < BOLD else DAMPING
                )
                yield error
                if sweep >= WINDOW / 3:
                    restless, mean = restless | switched, mean + self.policy
                    swing += abs(change - np.median(change, axis=0)).max(axis=1)
            unrest = swing.sum()
            stalls = 0 if unrest < PROGRESS * least else stalls + 1
            if unrest > PROGRESS * last or window == 0:
                self._tie(restless, swing, self.stages.normalised(mean), GROWTH**stalls)
            least, last = min(least, unrest), unrest

    def _sweep(self, damping: float) -> tuple[Bools, Floats, float]:
        """The states that switched actions, the change that the values call for, and the error."""
        self.check()
        stages, used = self.stages, self.policy > 0
        cells = stages.payoffs + stages.later(self.values)
        policy = equilibria(cells, stages.legal, self.policy)
        states, policy[states], imposed = self.knots.impose(cells, self.values)
        q = stages.against(cells, policy)
        self.policy, values = policy, stages.totals(q * policy)
        gain = (q - values @ stages.owners.T).max(where=stages.legal, initial=0)
        values[states] = imposed
        change, switched = values - self.values, (used != (policy > 0)).any(axis=1)
        self._calm = 0 if switched.any() else self._calm + 1
        self._trail = [*self._trail[-MEMORY:], (self.values, change)] * (self._calm >= CALM)
        if len(self._trail) > 1:
            self.values = _extrapolated(self._trail, damping)
        else:
            self.values = self.values + damping * change
        if (error := max(gain, abs(change).max())) < self._least:
            self.nearest, self._least = policy, error
        return switched, change, error

    def _tie(self, restless: Bools, swing: Floats, mean: Floats, reach: float) -> None:
        """The suspects are the restless states, and `reach` times as many that swing most."""
        restless[swing.argmax()] = True
        suspects = restless | (self.knots.labels >= 0)
        suspects[np.argsort(-swing)[: int(min(reach * restless.sum(), len(swing)))]] = True
        labels = self.knots.find((swing + 1e-300) * suspects, restless, FIRST_KNOT * reach)
        self.values, self._trail = self.values.copy(), []
        self.knots.tie(labels, self.values, mean, PATHS * (reach > 1))


def _extrapolated(trail: list[tuple[Floats, Floats]], damping: float) -> Floats:
    """Anderson's mixing: the blend of recent values whose changes cancel best, moved on."""
    values, changes = (np.reshape(part, (len(trail), -1)) for part in zip(*trail, strict=True))
    moves, turns = np.diff(values, axis=0), np.diff(changes, axis=0)
    weights = np.linalg.lstsq(turns.T, changes[-1], rcond=1e-10)[0]
    onward = values[-1] - weights @ moves + damping * (changes[-1] - weights @ turns)
    return onward.reshape(-1, 2)
