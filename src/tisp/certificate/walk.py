"""Every type's value and gain at every history below a batch of them.

The walk is depth first, one block of nodes at a time, so its memory grows with the horizon but not
with the width of the tree.
"""

from collections.abc import Generator
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from tisp.certificate.gains import Nodes, Worst, back_up, worst_nodes
from tisp.compiled import in_threads
from tisp.model import Floats
from tisp.model.public_tree import Branches
from tisp.model.tables import Tables
from tisp.progress import progress
from tisp.strategy.profile import Histories, Profile

BLOCK = 2**18  # entries of policy that a block of nodes holds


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
        load = children * self.profile.bulk(histories)
        block = (np.cumsum(load) - load) // max(1, BLOCK // policy[0].size)
        parts = list(pairwise([0, *(np.flatnonzero(np.diff(block)) + 1), count]))
        rows, first_child = histories.rows, np.append(0, np.cumsum(children))
        nodes = Nodes(histories.states, rows.reputations, rows.views, policy, first_child)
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
        for j, (n, gain) in enumerate(worst_nodes(rows, result)):
            if gain > self.worst[j].gain or (gain == self.worst[j].gain and rows.possible[n, j]):
                self.worst[j] = Worst(gain, partial(histories.names, n))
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
        going = self.branches.count(histories.states[start:stop]).any()
        return histories.children(self.branches, start, stop) if going else None

    def _back_up(self, nodes: Nodes, start: int, stop: int, below: Floats, result: Floats) -> None:
        first = nodes.first_child[start : stop + 1]
        block = Nodes._make([*(part[start:stop] for part in nodes[:-1]), first - first[0]])
        children = np.arange(len(below))
        back_up(self.tables, self.branches, block, children, below, result[start:stop])
