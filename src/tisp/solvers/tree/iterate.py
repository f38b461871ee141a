"""The current point of Newton's method on one tree, and the sweeps that move it, on all cores."""

import threading
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from tisp.compiled import in_threads, thread_count
from tisp.model import Bools, Floats, Ints
from tisp.model.public_tree import PublicTree
from tisp.solvers.round.equations import GAIN, SLOPES, Rules, Terms, shape_of
from tisp.solvers.round.newton import System
from tisp.solvers.tree import sweep
from tisp.solvers.tree.sweep import STEP, Barrier, Nodes, Space

SMALL = 2000  # the most nodes of a tree that is cheaper to start again than to persist with
PART = 4096  # the most nodes that a thread takes at once
THREADED = 1000  # the fewest nodes in a round that pay for threads

Stages = list[list[Ints]]  # one after another; the parts of a stage are independent


class Iterate:
    """Policies, slacks and beliefs on a tree whose root has a fixed belief."""

    def __init__(self, rules: Rules, tree: PublicTree, belief: Floats, coupling: Floats) -> None:
        """`coupling` is C at each node, or empty."""
        size, (j, a) = len(tree.state), shape_of(rules.tables)
        self.rules, self.tree, self.large = rules, tree, size > SMALL
        certain = rules.tables.payoffs.shape[4] == 1  # that belief never moves, so K leaves it out
        self.nodes = Nodes(
            tree.state,
            tree.first_child,
            coupling,
            belief=np.tile(belief, (size, 1)),
            policy=np.zeros((size, j, a)),
            slack=np.zeros((size, j, a)),
            response=np.zeros((size, j, a, 1 + j - certain)),
            report=np.zeros((size, j, SLOPES + j)),
            shift=np.zeros((size, j)),
            status=np.zeros((size, STEP + 1)),
        )
        states, self._slots = np.unique(tree.state, return_inverse=True)
        self.legal = rules.tables.allowed(states)[self._slots]
        self._caution = rules.tables.caution(states)
        self.even = Barrier(1.0, np.ones((1, j, a)))
        self._spaces: dict[int, Space] = {}
        self._whole = self._stages(np.arange(size))

    def __len__(self) -> int:
        return len(self.tree.state)

    def play(self, weights: Floats) -> None:
        """Play in proportion to `weights`, with the beliefs that follow."""
        policy = self.nodes.policy
        np.multiply(weights, self.legal, out=policy)
        policy /= policy.sum(axis=2, keepdims=True)
        sweep.spread_beliefs(self.rules, self.nodes)

    def place(self, weights: Floats, barrier: Barrier) -> None:
        """Begin Newton's steps at `weights`, with the slacks that the barrier asks for."""
        self.play(weights)
        self.centre(barrier)
        self.nodes.status[:] = 0

    def begin(self, barrier: Barrier) -> None:
        """Begin afresh at the barrier's own weights, and off ruinous actions."""
        self.place(barrier.weights * self._caution[self._slots], barrier)

    def centre(self, barrier: Barrier) -> None:
        """Set σ = μ / π."""
        mu = barrier.scale * barrier.weights
        np.divide(mu, self.nodes.policy, out=self.nodes.slack, where=self.legal)

    def up(self, barrier: Barrier, damped: bool = False, moved: Bools | None = None) -> None:
        """Evaluate the policies, and prepare a step. If only some nodes `moved`, skip the rest."""
        stale = None if moved is None else self.tree.at_or_above(moved)
        self._run(sweep.up, self._plan(stale)[::-1], barrier, damped)

    def down(
        self, barrier: Barrier, damped: bool = False, only: Bools | None = None, step: float = 1.0
    ) -> None:
        """Take the step that `up` prepared: everywhere, or `only` in some whole subtrees."""
        self.nodes.status[0, STEP] = step
        if only is not None:
            roots = only & ~only[self.tree.parents]
            self.nodes.shift[roots], self.nodes.status[roots, STEP] = 0, step
        self._run(sweep.down, self._plan(only), barrier, damped)

    def gains(self) -> Floats:
        """[J]: each type's largest gain at any node, as `up` found it."""
        return np.ascontiguousarray(self.nodes.report[:, :, GAIN].T).max(axis=1)

    def _plan(self, chosen: Bools | None) -> Stages:
        return self._whole if chosen is None else self._stages(np.flatnonzero(chosen))

    def _stages(self, nodes: Ints) -> Stages:
        """A large round is a stage of several parts. Small rounds in a row share one part."""
        stages, begun = [], 0
        rounds = np.searchsorted(nodes, self.tree.rounds).tolist() if len(nodes) >= THREADED else []
        for start, stop in pairwise(rounds):
            if stop - start >= THREADED:
                parts = thread_count() * -(-(stop - start) // (PART * thread_count()))
                stages += [[nodes[begun:start]], np.array_split(nodes[start:stop], parts)]
                begun = stop
        return [parts for parts in [*stages, [nodes[begun:]]] if len(parts[0])]

    def _run(
        self, kernel: Callable[..., None], stages: Stages, barrier: Barrier, damped: bool
    ) -> None:
        def run_part(some: Ints) -> None:
            kernel(self.rules, self.nodes, barrier, damped, some, self._space())

        for parts in stages:
            in_threads(run_part, parts)

    def _space(self) -> Space:
        if (thread := threading.get_ident()) not in self._spaces:
            tables = self.rules.tables
            delta = np.zeros(shape_of(tables))
            self._spaces[thread] = Space(Terms.empty(self.rules), System.empty(tables), delta)
        return self._spaces[thread]
