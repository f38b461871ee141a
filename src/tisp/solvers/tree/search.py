"""Driving the barrier to zero on one tree, by the cheapest means that works.

Plain primal-dual steps solve most games in a few dozen sweeps. Where they stall, damped steps take
over. Where those cycle, the subtrees at fault are solved anew by continuation. If all that fails,
the search starts again from a random barrier. Every sweep measures ε, and the best one is kept.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from tisp.budget import Budget
from tisp.model import Bools, Floats
from tisp.solvers.round import VALUE
from tisp.solvers.tree.continuation import follow
from tisp.solvers.tree.iterate import Iterate
from tisp.solvers.tree.sweep import CENTRE, ERROR, STEP, Barrier

NEAR = 4.0  # the error below which a node counts as centred
PATIENCE = 12  # sweeps at one barrier, before other means are tried
MOST_MENDED = 3000  # nodes in a subtree that continuation takes on
OVERHEAD = 60  # what Python adds to a sweep, in nodes
K = dict(shrink=0.6, steps=300, stall=6, tries=3, noise=0.3, fast=0.3, stalls=4, patience=12, near=0)

Work = Generator[int, None, bool]  # yields the nodes that it sweeps; returns whether it succeeded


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
        self.done = 0.0  # the share of its effort or time that is spent
        self.lowest = tolerance.min() / (10 * self.policy.shape[2] * len(iterate.tree.rounds()))

    @property
    def excess(self) -> float:
        """The best policy's ε, as a multiple of the tolerance."""
        return float((self.gains / self.tolerance).max())

    def sweeps(self, at_random: bool) -> Iterator[None]:
        """Work until the tolerance or a limit is met, and yield after each sweep."""
        budget, effort = self.limits.budget, 0
        began = budget.seconds
        budget.check()
        for nodes in self._attempts(at_random):
            effort += nodes + OVERHEAD
            time = (budget.seconds - began) / max(self.limits.seconds - began, 1e-9)
            self.done = max(effort / self.limits.effort, time)
            yield
            if self.excess <= 1 or self.done >= 1:
                return
            budget.check()

    def _attempts(self, at_random: bool) -> Iterator[int]:
        for attempt in count(int(at_random)):
            barrier = self._random_barrier() if attempt else self._even_barrier()
            self.iterate.place(barrier.anchor, barrier)
            if not attempt:
                barrier = yield from self._plain(barrier)
            yield from self._damped(barrier)

    def _even_barrier(self) -> Barrier:
        return Barrier(0.0, 1.0, np.ones((1, *self.policy.shape[1:])))

    def _random_barrier(self) -> Barrier:
        """Its weights choose the start, and also the beliefs that unsent messages lead to."""
        anchor = np.exp(-self.random.uniform(0, 6) * self.random.random(self.policy.shape))
        return Barrier(0.0, 10 ** self.random.uniform(-2, 0), anchor)

    def _plain(self, barrier: Barrier) -> Generator[int, None, Barrier]:
        """Lower μ with the mean of π σ, the faster the longer the steps. Return where that stalls."""
        status, scales = self.iterate.nodes.status, [np.inf] * K['stall']
        while self.lowest < barrier.scale < 0.7 * scales[-K['stall']]:
            scales.append(barrier.scale)
            yield from self._sweep(barrier, damped=False)
            shortest = status[:, STEP].min()
            shrink = K['fast'] if shortest >= 0.5 else 0.7 if shortest >= 0.2 else 1.0
            barrier = barrier._replace(scale=shrink * barrier.scale * status[:, CENTRE].mean())
        barrier = barrier._replace(scale=min(scales))
        self.iterate.centre(barrier)
        return barrier

    def _damped(self, barrier: Barrier) -> Iterator[int]:
        """Lower μ whenever every node is centred, and also when that cannot be had."""
        stalls, barrier = 0, barrier._replace(near=float(K['near']))
        while barrier.scale > self.lowest and (stalls < K['stalls'] or len(self.iterate) > MOST_MENDED):
            stalls = 0 if (yield from self._settle(barrier)) else stalls + 1
            barrier = barrier._replace(scale=K['shrink'] * barrier.scale)

    def _settle(self, barrier: Barrier) -> Work:
        errors = self.iterate.nodes.status[:, ERROR]
        for lift in count():
            faulty = np.zeros(len(errors), bool)
            for sweep in range(K['patience']):
                yield from self._sweep(barrier, damped=True)
                if errors.max() < NEAR:
                    return True
                if 2 * sweep >= K['patience']:
                    faulty |= errors >= NEAR
            if lift == K['tries'] or len(self.iterate) > MOST_MENDED or not (yield from self._mend(barrier, faulty, lift)):
                break
        return False

    def _sweep(self, barrier: Barrier, damped: bool) -> Iterator[int]:
        iterate = self.iterate
        iterate.up(barrier, damped)
        if ((gains := iterate.gains()) / self.tolerance).max() < self.excess:
            self.policy[:], self.gains = iterate.nodes.policy, gains
            self.values = iterate.nodes.report[0, :, VALUE].copy()
        yield len(iterate)
        iterate.down(barrier, damped)

    def _mend(self, barrier: Barrier, faulty: Bools, lift: int) -> Work:
        """Solve anew below the highest faulty nodes, or below their ancestors `lift` rounds up."""
        iterate, mended = self.iterate, False
        for root in iterate.tree.highest(faulty, lift):
            part, members = iterate.below(root)
            anchor = part.nodes.policy * np.exp(self.random.normal(0, K['noise'], part.legal.shape))
            for arrived in islice(follow(part, barrier.scale, anchor), K['steps']):
                yield 2 * len(part) + OVERHEAD
                if arrived:
                    iterate.nodes.policy[members], mended = part.nodes.policy, True
        if mended:
            iterate.place(iterate.nodes.policy, barrier)
        return mended
