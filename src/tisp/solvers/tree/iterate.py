"""The current point of Newton's method on one tree, and the sweeps that move it, on all cores."""

import threading
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from tisp.compiled import in_threads, spans
from tisp.model import Floats, Ints
from tisp.model.public_tree import PublicTree
from tisp.solvers.newton import System
from tisp.solvers.round import GAIN, SLOPES, Terms, shape_of
from tisp.solvers.tree import sweep
from tisp.solvers.tree.sweep import STEP, Barrier, Nodes, Rules, Space

PART = 4096  # the most nodes that a thread takes at once
THREADED = 1000  # the fewest nodes in a round that pay for threads


class Iterate:
    """Policies, slacks and beliefs on a tree whose root has a fixed belief."""

    def __init__(self, rules: Rules, tree: PublicTree, belief: Floats) -> None:
        size, (j, a) = len(tree.state), shape_of(rules.tables)
        self.rules, self.tree = rules, tree
        self.nodes = Nodes(
            *tree,
            belief=np.tile(belief, (size, 1)),
            policy=np.zeros((size, j, a)),
            slack=np.zeros((size, j, a)),
            response=np.zeros((size, j, a, 1 + j)),
            report=np.zeros((size, j, SLOPES + j)),
            shift=np.zeros((size, j)),
            status=np.zeros((size, STEP + 1)),
        )
        owners = np.arange(j) >= rules.tables.payoffs.shape[3]
        self.legal = np.arange(a) < rules.tables.counts[tree.state][:, owners * 1, None]
        self._stages = _stages(tree)
        self._spaces: dict[int, Space] = {}

    def __len__(self) -> int:
        return len(self.tree.state)

    def place(self, weights: Floats, barrier: Barrier) -> None:
        """Play in proportion to `weights`, with the slacks that the barrier asks for."""
        policy = self.nodes.policy
        np.multiply(weights, self.legal, out=policy)
        policy /= policy.sum(axis=2, keepdims=True)
        self.centre(barrier)
        self.nodes.status[:] = 0
        sweep.spread_beliefs(self.rules, self.nodes)

    def centre(self, barrier: Barrier) -> None:
        """Set σ = μ / π."""
        mu = barrier.floor + barrier.scale * barrier.anchor
        np.divide(mu, self.nodes.policy, out=self.nodes.slack, where=self.legal)

    def up(self, barrier: Barrier, damped: bool = False) -> None:
        """Evaluate the policies, and prepare a step."""
        self._run(sweep.up, self._stages[::-1], barrier, damped)

    def down(self, barrier: Barrier, damped: bool = False, step: float = 1.0) -> None:
        """Take the step that `up` prepared."""
        self.nodes.status[0, STEP] = step
        self._run(sweep.down, self._stages, barrier, damped)

    def direction(self, barrier: Barrier) -> Floats:
        """[legal actions]: Newton's δ, without taking it."""
        self.up(barrier)
        self.down(barrier, step=0.0)
        return self.nodes.response[..., 0][self.legal]

    def gains(self) -> Floats:
        """[J]: each type's largest gain at any node, as `up` found it."""
        return np.array([column.max() for column in self.nodes.report[:, :, GAIN].T])

    def below(self, root: int) -> tuple["Iterate", Ints]:
        """A copy of one subtree, with its root's belief frozen, and where its nodes came from."""
        tree, members = self.tree.subtree(root)
        part = Iterate(self.rules, tree, self.nodes.belief[root])
        part.nodes.policy[:] = self.nodes.policy[members]
        return part, members

    def _run(
        self,
        kernel: Callable[..., None],
        stages: list[list[tuple[int, int]]],
        barrier: Barrier,
        damped: bool,
    ) -> None:
        def run_part(span: tuple[int, int]) -> None:
            kernel(self.rules, self.nodes, barrier, damped, span, self._space())

        for parts in stages:
            in_threads(run_part, parts)

    def _space(self) -> Space:
        if (thread := threading.get_ident()) not in self._spaces:
            tables = self.rules.tables
            delta = np.zeros(shape_of(tables))
            self._spaces[thread] = Space(Terms.empty(tables), System.empty(tables), delta)
        return self._spaces[thread]


def _stages(tree: PublicTree) -> list[list[tuple[int, int]]]:
    """Spans of nodes. Those of one stage are independent; small rounds in a row share one span."""
    stages: list[list[tuple[int, int]]] = []
    for start, stop in pairwise(tree.rounds()):
        if stop - start >= THREADED:
            parts = spans(stop - start, min(PART, -(-(stop - start) // 2)))
            stages.append([(start + first, start + last) for first, last in parts])
        elif stages and len(stages[-1]) == 1:
            stages[-1] = [(stages[-1][0][0], stop)]
        else:
            stages.append([(start, stop)])
    return stages
