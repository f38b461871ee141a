"""A Markov perfect equilibrium: sweeps over the states, with the knots among them solved whole.

A sweep moves each state's play part of the way to an equilibrium of its bimatrix game.
A state that switches to and fro slows down, which bisects its way to a mixture.
Most states soon settle, at a cost that follows the transitions. Those that go on switching do so
because their play comes back to them round a cycle. Such a knot is a small game of its own. Knots
grow until all is still, and in a small game one soon holds every state.
"""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from tisp.model import Bools, Floats
from tisp.solvers.endless.bimatrix import equilibria
from tisp.solvers.endless.equations import Stages
from tisp.solvers.endless.knots import Knots

BOLD, PACE = 15, 0.5  # sweeps in which play moves all the way; the most that it moves later
SLOWER, FASTER, QUIET = 0.7, 1.1, 70  # a state's pace: at a switch, and so many sweeps after one
NEAR = 0.01  # play that is so near to its aim has arrived
WINDOW = 60  # sweeps between looks for knots
CALM, MEMORY = 4, 20  # sweeps without a switch before extrapolating; how many that draws on
PROGRESS = 0.7  # unrest that falls below this share of its least is left to fall further
FIRST_KNOT, GROWTH = 8, 1.25  # the most states in a knot, and how that grows while nothing helps
LARGEST_KNOT, MOST_STALLS = 400, 20
PATHS = 8  # in one window


class Sweeps:
    """The search. `policy` is [S, A], and `values` [S, player]."""

    def __init__(self, stages: Stages, seed: int, check: Callable[[], None]) -> None:
        self.stages, self.check, self.knots = stages, check, Knots(stages, seed, check)
        self.policy = self._aim = stages.normalised(np.ones(1))
        self._pace, self._quiet = np.full(len(self.policy), PACE), np.zeros(len(self.policy))
        self.values = np.zeros((len(self.policy), 2))
        self.nearest, self._least = self.policy, np.inf  # the policy of the least error so far
        self._trail, self._calm = list[tuple[Floats, Floats]](), 0

    def run(self) -> Iterator[float]:
        """After each sweep: the most that a value moved, or that an action gains in one round."""
        size, least, last, stalls = len(self.policy), np.inf, np.inf, 0
        for window in count():
            restless, swing, mean = np.zeros(size, bool), np.zeros(size), 0 * self.policy
            for sweep in range(WINDOW):
                switched, change, error = self._sweep(window == 0 and sweep < BOLD)
                yield error
                if sweep >= WINDOW / 3:
                    restless, mean = restless | switched, mean + self._aim
                    swing += abs(change - np.median(change, axis=0)).max(axis=1)
            unrest = swing.sum()
            stalls = 0 if unrest < PROGRESS * least else stalls + 1
            if unrest > PROGRESS * last or window == 0:
                self._tie(
                    restless, swing, self.stages.normalised(mean), GROWTH ** (stalls % MOST_STALLS)
                )
            least, last = min(least, unrest), unrest

    def _sweep(self, bold: bool) -> tuple[Bools, Floats, float]:
        """The states that switched actions, the change that the values call for, and the error."""
        self.check()
        stages, used = self.stages, self._aim > 0
        cells = stages.payoffs + stages.later(self.values)
        aim = equilibria(cells, stages.legal, self._aim)
        states, aim[states], imposed = self.knots.impose(cells, self.values)
        switched = (used != (aim > 0)).any(axis=1)
        if not bold:
            self._quiet = np.where(switched, 0, self._quiet + 1)
            factors = np.select([switched, self._quiet > QUIET], [SLOWER, FASTER], 1)
            self._pace = np.minimum(self._pace * factors, PACE)
        near = abs(aim - self.policy).max() < NEAR or self._calm >= CALM
        self._calm = self._calm + 1 if near and not switched.any() else 0
        lag = (1 - self._pace[:, None]) * (not bold and self._calm < CALM)
        self._aim, self.policy = aim, aim + lag * (self.policy - aim)
        self.policy[states] = aim[states]
        q = stages.against(cells, self.policy)
        values = stages.totals(q * self.policy)
        gain = (q - values @ stages.owners.T).max(where=stages.legal, initial=0)
        values[states] = imposed
        change = values - self.values
        self._trail = [*self._trail[-MEMORY:], (self.values, change)] * (self._calm >= CALM)
        self.values = _extrapolated(self._trail) if len(self._trail) > 1 else values
        if (error := max(gain, abs(change).max())) < self._least:
            self.nearest, self._least = self.policy, error
        return switched, change, error

    def _tie(self, restless: Bools, swing: Floats, mean: Floats, reach: float) -> None:
        """The suspects are the restless states, and `reach` times as many that swing most."""
        restless[swing.argmax()] = True
        suspects = restless | (self.knots.labels >= 0)
        suspects[np.argsort(-swing)[: int(min(reach * restless.sum(), len(swing)))]] = True
        largest = min(FIRST_KNOT * reach, LARGEST_KNOT)
        labels = self.knots.find((swing + 1e-300) * suspects, restless, largest)
        if len(swing) <= min(FIRST_KNOT * reach**3, LARGEST_KNOT):
            labels[:] = 0
        self.values, self._trail = self.values.copy(), []
        self.knots.tie(labels, self.values, mean, PATHS * (reach > 1))


def _extrapolated(trail: list[tuple[Floats, Floats]]) -> Floats:
    """Anderson's mixing: the blend of recent values whose changes cancel best, moved on."""
    values, changes = (np.reshape(part, (len(trail), -1)) for part in zip(*trail, strict=True))
    moves, turns = np.diff(values, axis=0), np.diff(changes, axis=0)
    weights = np.linalg.lstsq(turns.T, changes[-1], rcond=1e-10)[0]
    onward = values[-1] - weights @ moves + PACE * (changes[-1] - weights @ turns)
    return onward.reshape(-1, 2)
