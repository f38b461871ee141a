"""Every type's value and gain at every history below a batch of them.

For type j, with Q the value of an action followed by the profile and G' the gains of the children:

    V = Σ_a π[a] Q[a]        G = Σ_a π[a] (max_a' (Q[a'] + E[G' | a']) − Q[a])

Every term of G is at least zero, in floating point too. The walk is depth first, one block of nodes
at a time, so its memory grows with the horizon but not with the width of the tree.
"""

from collections.abc import Callable, Generator
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from tisp.budget import progress
from tisp.compiled import in_threads, inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.public_tree import Branches
from tisp.model.tables import Tables
from tisp.model.transitions import END
from tisp.strategy.profile import Histories, Moves, Profile

BLOCK = 2**18  # entries of policy that a block of nodes holds
VALUE, GAIN = range(2)


class Worst(NamedTuple):
    """The largest gain of one type, and the history where it lies."""

    gain: float
    history: Callable[[], tuple[str, ...]]  # spelled out only for the last, as that takes H steps


class Nodes(NamedTuple):
    """A block of nodes, as the kernel reads it."""

    states: Ints  # [N]
    beliefs: Floats  # [N, J]
    policy: Floats  # [N, J, A]
    first_child: Ints  # [N] into the children's results


class Walk:
    """Walks subtrees, and remembers the worst that it has seen."""

    def __init__(self, profile: Profile, tables: Tables, branches: Branches) -> None:
        self.profile, self.tables, self.branches = profile, tables, branches
        self.nodes = 0
        self.worst = [Worst(-np.inf, tuple)] * sum(profile.game.type_counts)
        self.cancelled = [False]  # shared with the walks on other threads

    def below(self, histories: Histories, threads: bool = True) -> Floats:
        """[N, VALUE or GAIN, J]. The stack is explicit, because horizons outgrow Python's."""
        stack, result = [self._visit(histories, threads)], None
        while stack and not self.cancelled[0]:
            try:
                stack.append(self._visit(*stack[-1].send(result)))
                result = None
            except StopIteration as finished:
                result = finished.value
                stack.pop()
        if result is None or stack:
            raise KeyboardInterrupt
        return result

    def _visit(self, histories: Histories, threads: bool) -> Generator[Any, Any, Floats]:
        policy, count = histories.policy, len(histories.states)
        children = self.branches.count(histories.states)
        children *= histories.round + 1 < self.profile.game.horizon
        before = np.cumsum(children) - children
        load = children * self.profile.bulk(histories)
        block = (np.cumsum(load) - load) // max(1, BLOCK // policy[0].size)
        parts = list(pairwise([0, *(np.flatnonzero(np.diff(block)) + 1), count]))
        nodes = Nodes(histories.states, histories.beliefs, policy, before)
        result = np.empty((count, 2, policy.shape[1]))
        if not children.any():
            self._back_up(nodes, 0, count, result[:0], result)
        elif threads and len(parts) > 1:
            self._fork(histories, nodes, parts, result)
        else:
            for start, stop in parts:
                after = self._children(histories, start, stop)
                below = result[:0] if after is None else (yield after, threads)
                self._back_up(nodes, start, stop, below, result)
        self.nodes += count
        if not np.isfinite(result).all():
            raise FloatingPointError("the profile has a policy that is not a number")
        for j, n in enumerate(result[:, GAIN].argmax(axis=0)):
            if result[n, GAIN, j] >= self.worst[j].gain:
                self.worst[j] = Worst(float(result[n, GAIN, j]), partial(histories.names, n))
        return result

    def _fork(
        self, histories: Histories, nodes: Nodes, parts: list[tuple[int, int]], result: Floats
    ) -> None:
        finished = []

        def walk_part(part: tuple[int, int]) -> "Walk":
            walk = Walk(self.profile, self.tables, self.branches)
            walk.cancelled = self.cancelled
            after = self._children(histories, *part)
            below = result[:0] if after is None else walk.below(after, threads=False)
            self._back_up(nodes, *part, below, result)
            finished.append(part)
            progress("Certifying", len(finished), len(parts))
            return walk

        try:
            walks = in_threads(walk_part, parts)
        except BaseException:
            self.cancelled[0] = True
            raise
        for walk in walks:
            self.nodes += walk.nodes
            self.worst = list(map(partial(max, key=itemgetter(0)), self.worst, walk.worst))

    def _children(self, histories: Histories, start: int, stop: int) -> Histories | None:
        parent, branch = self.branches.below(histories.states[start:stop])
        moves = Moves(start + parent, self.branches.actions[branch], self.branches.target[branch])
        return histories.extend(moves) if len(parent) else None

    def _back_up(self, nodes: Nodes, start: int, stop: int, below: Floats, result: Floats) -> None:
        block = Nodes._make(part[start:stop] for part in nodes)
        block = block._replace(first_child=block.first_child - block.first_child[0])
        scratch = np.empty((2, *block.policy.shape[1:]))
        _back_up(self.tables, self.branches.of_entry, block, below, scratch, result[start:stop])


@kernel
def _back_up(
    tables: Tables, of_entry: Ints, nodes: Nodes, below: Floats, q: Floats, result: Floats
) -> None:
    split = tables.payoffs.shape[3]
    for n in range(len(nodes.states)):
        _action_values(tables, of_entry, nodes, n, below, q)
        for j in range(q.shape[1]):
            actions = tables.counts[nodes.states[n], int(j >= split)]
            best = -np.inf
            for a in range(actions):
                best = max(best, q[VALUE, j, a] + q[GAIN, j, a])
            result[n, VALUE, j] = result[n, GAIN, j] = 0.0
            for a in range(actions):
                result[n, VALUE, j] += nodes.policy[n, j, a] * q[VALUE, j, a]
                result[n, GAIN, j] += nodes.policy[n, j, a] * (best - q[VALUE, j, a])


@inlined
def _action_values(
    tables: Tables, of_entry: Ints, nodes: Nodes, n: int, below: Floats, q: Floats
) -> None:
    """q[VALUE] is Q, and q[GAIN] the gain that is left after each action."""
    s, belief, policy = nodes.states[n], nodes.beliefs[n], nodes.policy[n]
    _, rows, columns, split, others, _ = tables.payoffs.shape
    for j in range(q.shape[1]):
        for a in range(q.shape[2]):
            q[VALUE, j, a] = q[GAIN, j, a] = 0.0
    for a0 in range(tables.counts[s, 0]):
        for a1 in range(tables.counts[s, 1]):
            row = (s * rows + a0) * columns + a1
            for t0 in range(split):
                for t1 in range(others):
                    j0, j1 = t0, split + t1
                    meets0, meets1 = belief[j1] * policy[j1, a1], belief[j0] * policy[j0, a0]
                    q[VALUE, j0, a0] += meets0 * tables.payoffs[s, a0, a1, t0, t1, 0]
                    q[VALUE, j1, a1] += meets1 * tables.payoffs[s, a0, a1, t0, t1, 1]
                    for entry in range(tables.first[row], tables.first[row + 1]):
                        if len(below) and of_entry[entry] != END:
                            child = nodes.first_child[n] + of_entry[entry]
                            for k in range(2):
                                q[k, j0, a0] += meets0 * tables.weight[entry] * below[child, k, j0]
                                q[k, j1, a1] += meets1 * tables.weight[entry] * below[child, k, j1]
