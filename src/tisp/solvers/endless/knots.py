"""Knots: sets of states that lead to each other, each solved as a small game of its own."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components

from tisp.model import Bools, Floats, Ints
from tisp.solvers.endless.equations import Point, Stages
from tisp.solvers.endless.homotopy import follow, newton

TRIES, TRY_STEPS, KEEP_STEPS = 3, 12, 4  # of Newton's method: from afar, and from the last sweep
PATH_STEPS = 300, 30  # in any case, and for each state
PATIENCE = 2000  # the work that lets a path be as long again
SMALL, WINDOW_WORK = 30, 1000  # the states of a small knot; the work after which no path begins
TRIM = 0.25  # the share of a large knot's states that is dropped at a time


class Knots:
    """Those that are solved. Each follows the values outside it, for as long as it can."""

    def __init__(self, stages: Stages, seed: int, check: Callable[[], None]) -> None:
        self.stages, self.random, self.check = stages, np.random.default_rng(seed), check
        self.labels = np.full(len(stages.legal), -1)  # each state's knot, named by its first state
        self.z = np.zeros(stages.legal.shape)
        self.work = 0.0  # on paths, in steps of a small knot
        self._joint: tuple[Ints, Stages] | None = None

    def impose(self, cells: Floats, values: Floats) -> tuple[Ints, Floats, Floats]:
        """Their states, and the policy and values there. `cells` are u + γ P `values`."""
        if not (states := np.flatnonzero(self.labels >= 0)).size:
            return states, self.z[states], values[states]
        if self._joint is None or not np.array_equal(self._joint[0], self.labels):
            self._joint = self.labels.copy(), self.stages.among(states, self.labels[states])
        stages = _alone(self._joint[1], cells[states], values[states])
        point, solved = newton(stages, Point(self.z[states], values[states]), KEEP_STEPS)
        kept = ~np.isin(self.labels[states], self.labels[states[~solved]])
        self.labels[states[~kept]], self.z[states] = -1, point.z
        policy = stages.normalised(np.where(kept[:, None], np.maximum(point.z, 0), 1))
        return states[kept], policy[kept], point.values[kept]

    def find(self, swing: Floats, restless: Bools, largest: float) -> Ints:
        """[S]: the knots among the states that `swing`, which hold a `restless` one; else -1."""
        states = np.flatnonzero(swing > 0)
        while True:
            links = self.stages.links[states][:, states]
            group = connected_components(links, connection="strong")[1]
            sizes = np.bincount(group)
            if (sizes <= largest).all():
                break
            order, rank = np.lexsort((swing[states], group)), np.empty_like(group)
            rank[order] = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[group[order]]
            states = states[(sizes[group] <= largest) | (rank >= TRIM * sizes[group])]
        cyclic = (sizes[group] > 1) | (links.diagonal() > 0)
        wanted = cyclic & np.isin(group, group[restless[states]])
        labels = np.full(len(swing), -1)
        labels[states[wanted]] = states[np.unique(group, return_index=True)[1]][group[wanted]]
        return labels

    def tie(self, labels: Ints, values: Floats, mean: Floats, paths: int) -> None:
        """Solve new knots, near the `mean` policy of the last sweeps. Only so many get a path."""
        cells = self.stages.payoffs + self.stages.later(values)
        self.labels[np.isin(self.labels, self.labels[labels >= 0])] = -1
        enough = self.work + WINDOW_WORK
        for attempt in range(TRIES + paths):
            if self.work > enough:
                return
            if not (states := np.flatnonzero((labels >= 0) & (self.labels < 0))).size:
                return
            self.check()
            if attempt >= TRIES:
                states = states[labels[states] == labels[self.random.choice(states)]]
            stages = self.stages.among(states, labels[states])
            stages = _alone(stages, cells[states], values[states])
            noise = self.random.random(stages.legal.shape) * (attempt > 0)
            start: Point | None
            if attempt < TRIES:
                policy = stages.normalised(mean[states] + (mean[states] > 0) * noise)
                q = stages.against(cells[states], policy)
                loss = np.maximum(stages.totals(q * policy) @ stages.owners.T - q, 0)
                start = Point(np.where(policy > 0, policy, -loss), values[states])
            else:
                steps = int(
                    (PATH_STEPS[0] + PATH_STEPS[1] * len(states)) * (1 + self.work / PATIENCE)
                )
                prior = stages.normalised(mean[states] + 0.1 * noise)
                if (
                    start := follow(stages, prior, steps, partial(self._step, len(states)))
                ) is None:
                    continue
            point, solved = newton(stages, start, TRY_STEPS)
            kept = ~np.isin(labels[states], labels[states[~solved]])
            self.labels[states[kept]], self.z[states] = labels[states[kept]], point.z
            values[states[kept]] = point.values[kept]

    def _step(self, states: int) -> None:
        self.work += 1 + states / SMALL
        self.check()


def _alone(stages: Stages, cells: Floats, values: Floats) -> Stages:
    """Their game, in which the values outside them are payoffs."""
    return stages.paying(cells - stages.later(values))
