"""Driving the barrier to zero on one tree, by the cheapest means that works.

Plain primal-dual steps solve most games in a few dozen sweeps. Where they stall, damped steps
settle the tree at one barrier after another. If that fails too, the search starts again from
another barrier. Every sweep measures ε, and the best one is kept; descent lowers its ε further.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from tisp.model import Floats
from tisp.running.budget import Budget
from tisp.solvers.round.equations import VALUE
from tisp.solvers.tree.centring import OVERHEAD, Step, settle
from tisp.solvers.tree.descent import MOST_ENTRIES, descend
from tisp.solvers.tree.iterate import Iterate
from tisp.solvers.tree.sweep import CENTRE, STEP, Barrier

PATIENCE = 8  # plain sweeps for μ to fall by 30%, for each power of ten that it has fallen
LAGGING = 500  # ε as a multiple of what the barrier costs, from which plain steps wait for it
UNSETTLED = 4  # barriers in a row that a large tree may fail to settle at, before it starts again
CUTS = 0.25, 0.7  # what a small tree that starts again keeps of its barrier, at each cut
FIRST_DAMPED = 0.02  # the least barrier at which damped steps begin in a large tree
DESCENT_SHARE = 1 / 3  # the work that descent adds to that of Newton's method
DESCENT_WAIT = 100, 3e5  # before it begins: sweeps, or nodes swept if that is more


@dataclass(frozen=True)
class Limits:
    """When a search gives up."""

    effort: float  # nodes swept
    seconds: float  # on the clock of `budget`
    budget: Budget


class Search:
    """The best policy so far, and the means of finding a better one."""

    def __init__(
        self, iterate: Iterate, tolerance: Floats, limits: Limits, random: np.random.Generator
    ) -> None:
        self.iterate, self.tolerance, self.limits, self.random = iterate, tolerance, limits, random
        self.policy = iterate.legal / iterate.legal.sum(axis=2, keepdims=True)
        self.values, self.gains = np.zeros(len(tolerance)), np.full(len(tolerance), np.inf)
        self.effort = 0  # nodes swept
        self.done = 0.0  # the share of its effort or time that is spent
        self.latest = 0.0  # the ε of the last sweep
        self.cost = self.policy.shape[2] * len(iterate.tree.rounds)  # of a barrier of 1, at most
        self.lowest = max(min(tolerance.min(), 0.1) / self.cost, 3e-15) / 30  # the barrier

    @property
    def excess(self) -> float:
        """The best policy's ε, as a multiple of the tolerance."""
        return float((self.gains / self.tolerance).max())

    @property
    def progress(self) -> float:
        """How near it is to stopping, from 0 to 1, by its limits or by the digits of ε."""
        digits = math.log(max(self.excess, 1)) / math.log(max(1 / self.tolerance.min(), 2))
        return min(1.0, max(self.done, 1 - digits))

    def sweeps(self, at_random: bool) -> Iterator[None]:
        """Work until the tolerance or a limit is met, and yield after each sweep."""
        budget = self.limits.budget
        began = budget.seconds
        budget.check()
        for _ in self._with_descent(self._attempts(at_random)):
            time = (budget.seconds - began) / max(self.limits.seconds - began, 1e-9)
            self.done = max(self.effort / self.limits.effort, time)
            yield
            if self.excess <= 1 or self.done >= 1:
                return
            budget.check()

    def _with_descent(self, steps: Iterator[Step]) -> Iterator[None]:
        """Take Newton's `steps`. Descent follows in turns, from each best policy that they find."""
        descent: Iterator[int] = iter(())
        descended = DESCENT_SHARE * max(DESCENT_WAIT[0] * len(self.iterate), DESCENT_WAIT[1])
        for work, evaluated in steps:
            if evaluated and self._keep_if_best(self.iterate) and self.policy.size <= MOST_ENTRIES:
                descent = self._descent()
            self.effort += work
            yield
            while descended < DESCENT_SHARE * self.effort and (work := next(descent, 0)):
                descended += work
                yield

    def _descent(self) -> Iterator[int]:
        """It has an iterate of its own, so that Newton's steps go on as they would without it."""
        nodes = self.iterate.nodes
        own = Iterate(self.iterate.rules, self.iterate.tree, nodes.belief[0], nodes.coupling)
        for work, evaluated in descend(own, self.policy, self.tolerance):
            if evaluated:
                self._keep_if_best(own)
            yield work

    def _keep_if_best(self, iterate: Iterate) -> bool:
        gains = iterate.gains()
        self.latest = gains.max() if iterate is self.iterate else self.latest
        if better := bool((gains / self.tolerance).max() < self.excess):
            self.policy[:], self.gains = iterate.nodes.policy, gains
            self.values = iterate.nodes.report[0, :, VALUE].copy()
        return better

    def _attempts(self, at_random: bool) -> Iterator[Step]:
        iterate = self.iterate
        for attempt in count(int(at_random)):
            if attempt and iterate.large and not at_random:
                yield from self._persist(self._tilted_barrier())
                continue
            gentle, by_node = attempt % 2 == 0, at_random and attempt == 1
            barrier = self._random_barrier(gentle, by_node) if attempt else iterate.even
            iterate.begin(barrier)
            if gentle:
                barrier = yield from self._plain(barrier)
            if iterate.large:
                yield from self._persist(barrier)
            else:
                yield from self._lower(barrier, self.random.uniform(*CUTS) if attempt else 0.3)

    def _tilted_barrier(self) -> Barrier:
        """Lower for a type with less tolerance. Weights that vary by node would add folds."""
        tilt = np.maximum(self.tolerance / self.tolerance.max(), 0.1)
        tilt *= np.exp(-0.5 * self.random.random(len(tilt)))
        return Barrier(FIRST_DAMPED, self.iterate.even.weights * tilt[:, None])

    def _random_barrier(self, gentle: bool, by_node: bool) -> Barrier:
        """Its weights choose the start, and also the beliefs that unsent messages lead to.

        Weights by node reach more equilibria. Weights that all nodes share add fewer folds.
        """
        spread = self.random.uniform(0, 6 if by_node else 8)
        shape = self.policy.shape if by_node else self.iterate.even.weights.shape
        weights = np.exp(-spread * self.random.random(shape))
        return Barrier(1.0 if gentle else 10 ** self.random.uniform(-2, 0), weights)

    def _plain(self, barrier: Barrier) -> Generator[Step, None, Barrier]:
        """Lower μ with the mean of π σ, faster after long steps. Return where that stalls."""
        iterate, status = self.iterate, self.iterate.nodes.status
        mark, waited = barrier.scale, 0
        while waited < PATIENCE * max(1, -math.log10(10 * mark)):
            if waited > 3 and self.done > 1 / 5:
                break  # patience would leave too little for damped steps
            iterate.up(barrier)
            yield Step(len(iterate) + OVERHEAD, True)
            iterate.down(barrier)
            shortest = status[:, STEP].min()
            shrink = 0.3 if shortest >= 0.5 else 0.7 if shortest >= 0.2 else 1.0
            shrink = 1.0 if self.latest > LAGGING * self.cost * barrier.scale else shrink
            scale = shrink * barrier.scale * status[:, CENTRE].mean()
            barrier = barrier._replace(scale=max(self.lowest, scale))
            mark, waited = (barrier.scale, 0) if barrier.scale < 0.7 * mark else (mark, waited + 1)
        iterate.centre(barrier := barrier._replace(scale=mark))
        return barrier

    def _lower(self, barrier: Barrier, cut: float) -> Iterator[Step]:
        """A small tree that will not settle gives up, as another barrier may have no fold here."""
        while barrier.scale > self.lowest:
            if not (yield from settle(self.iterate, barrier)):
                return
            barrier = barrier._replace(scale=cut * barrier.scale)

    def _persist(self, barrier: Barrier) -> Iterator[Step]:
        """A large tree takes gentler cuts, and goes no lower than it must."""
        barrier = barrier._replace(scale=max(barrier.scale, FIRST_DAMPED))
        self.iterate.begin(barrier)  # stalled steps leave it too far off centre
        needed = 0.0  # the barrier that would meet the tolerance, as ε is in proportion to it
        failures = 0
        while barrier.scale > self.lowest and failures < UNSETTLED:
            settled = yield from settle(self.iterate, barrier)
            failures = 0 if settled else failures + 1
            if settled:
                needed = 0.85 * barrier.scale / (self.iterate.gains() / self.tolerance).max()
            lower = needed if needed > 0.35 * barrier.scale else 0.5 * barrier.scale
            barrier = barrier._replace(scale=min(lower, 0.85 * barrier.scale))
