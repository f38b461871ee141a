"""Solved rounds, each linked to solved children: the graph as it grows from the last round."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.tables import Tables, legal
from tisp.model.transitions import END
from tisp.solvers.graph.beliefs import Way
from tisp.solvers.graph.problem import Problem
from tisp.solvers.graph.wider import beliefs_of
from tisp.strategy.graph import GraphProfile, Round
from tisp.strategy.profile import Arrays

Key: TypeAlias = tuple[int, int, int]  # rounds left, state, and the belief's number
MISSING = -1  # in place of a node


class Rules(NamedTuple):
    """The game as the kernels read it."""

    tables: Tables
    of_entry: Ints  # as in `Branches`


class Nodes:
    """A node is a number. Its values hold for each pair of types, also those of belief zero."""

    def __init__(self, problem: Problem) -> None:
        game, tables = problem.game, problem.tables
        self.game, self.branches = game, problem.branches
        self.rules = Rules(tables, self.branches.of_entry)
        self.beliefs = beliefs_of(game)
        self.keys: list[Key] = []
        self.children: list[Sequence[int]] = []
        self.policies = np.empty((64, len(game.prior), max(game.legal.shape[1:])))
        self.values = np.empty((64, *game.type_counts, 2))
        self.counts: list[list[int]] = game.action_counts.tolist()
        self._table = np.empty(tables.payoffs.shape[1:])
        self._ways: dict[int, tuple[list[int], list[Way]]] = {}

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def bytes(self) -> int:
        """About what the nodes take, with a library's records of them."""
        return 2 * (self.policies.nbytes + self.values.nbytes) + 1000 * len(self)

    def ways(self, left: int, state: int) -> tuple[list[int], list[Way]]:
        """Each branch's next state, and the way there."""
        if left == 1:
            return [], []
        if state not in self._ways:
            own = np.arange(*self.branches.first[state : state + 2])
            ways = np.column_stack([self.branches.actions[own], own])
            self._ways[state] = self.branches.target[own].tolist(), ways.tolist()
        return self._ways[state]

    def add(self, key: Key, policy: Floats, children: Sequence[int]) -> float:
        """Append a node, and return the most that a type gains by deviating in its round.

        Types of belief zero are given best replies, whatever `policy` says.
        """
        if (node := len(self)) == len(self.values):
            self.policies = np.concatenate([self.policies, np.empty_like(self.policies)])
            self.values = np.concatenate([self.values, np.empty_like(self.values)])
        self.keys.append(key)
        self.children.append(children)
        self.policies[node], belief = (
            policy,
            (self.beliefs.list[key[2]], self.beliefs.views[key[2]]),
        )
        below, stored = np.array(children, np.int64), (self.policies, self.values)
        return _evaluate(self.rules, key[1], belief, below, stored, node, self._table)

    def add_rounds(self, root: Key, rounds: list[Round], tie: float) -> int:
        """Append a graph with one root, and return that; or MISSING if a type gains over `tie`."""
        before, below, numbers = len(self), np.zeros(0, np.int64), list(self._numbers(root, rounds))
        for depth, (states, policies, _, children) in reversed(list(enumerate(rounds))):
            first, linked = len(self), iter(below[children].tolist())
            for state, policy, number in zip(
                states.tolist(), policies, numbers[depth], strict=True
            ):
                key = root[0] - depth, state, number
                own = list(islice(linked, len(self.ways(*key[:2])[0])))
                if not self.add(key, policy, own) <= tie:
                    self.forget(before)
                    return MISSING
            below = np.arange(first, len(self))
        return len(self) - 1

    def _numbers(self, root: Key, rounds: list[Round]) -> Iterator[list[int]]:
        """Each round's beliefs. Past x, a wider one follows from the edges that are possible."""
        yield (numbers := [root[2]])
        beliefs, unsaid = self.beliefs, np.zeros((0, *self.game.type_counts))
        for (states, policies, _, children), (_, _, stated, _) in pairwise(rounds):
            if self.game.plain:
                yield list(map(beliefs.number, stated))
                continue
            found, linked = [MISSING] * len(stated), iter(children.tolist())
            for state, policy, number in zip(states.tolist(), policies, numbers, strict=True):
                for way, child in zip(self.ways(root[0], state)[1], linked, strict=False):
                    if found[child] == MISSING or not beliefs.list[found[child]].any():
                        found[child] = beliefs.stating(number, policy, way, (stated[child], unsaid))
            yield (numbers := found)

    def forget(self, count: int) -> None:
        """Keep only the first `count` nodes."""
        del self.keys[count:], self.children[count:]

    def profile(self, roots: Sequence[int]) -> GraphProfile:
        """The nodes that can be reached from `roots`."""
        reached = set(roots)
        for node in range(max(roots), -1, -1):
            if node in reached:
                reached.update(self.children[node])
        order = sorted(reached, reverse=True)
        place, children = np.empty(len(self), np.int64), [self.children[node] for node in order]
        place[order] = np.arange(len(order))
        numbers = [self.keys[node][2] for node in order]
        graph = GraphProfile(
            self.game,
            place[list(roots)],
            np.array([self.keys[node][1] for node in order]),
            np.cumsum([0, *map(len, children)]),
            place[list(chain(*children))],
            self.policies[order],
            np.array([self.beliefs.list[number] for number in numbers]),
        )
        return self.beliefs.state(graph, numbers)

    def to_arrays(self, count: int) -> Arrays:
        """The first `count` nodes, for a checkpoint."""
        return {
            "keys": np.array(self.keys[:count], np.int64),
            "beliefs": np.array(self.beliefs.records),
            "policies": self.policies[:count],
            "children": np.array(list(chain(*self.children[:count])), np.int64),
        }

    def restore(self, arrays: Arrays) -> None:
        """Add the nodes of `to_arrays`."""
        children, numbers = (
            iter(arrays["children"].tolist()),
            list(map(self.beliefs.number, arrays["beliefs"])),
        )
        for (left, state, belief), policy in zip(
            arrays["keys"].tolist(), arrays["policies"], strict=True
        ):
            own = list(islice(children, len(self.ways(left, state)[0])))
            self.add((left, state, numbers[belief]), policy, own)


@inlined
def fill_table(
    rules: Rules, s: int, children: Ints, values: Floats, table: Floats, missing: float
) -> None:
    """u + γ Σ_s' P(s') V'. A child that is MISSING has the values `missing`."""
    tables, (rows, columns) = rules.tables, table.shape[:2]
    for a0 in range(tables.counts[s, 0]):
        for a1 in range(tables.counts[s, 1]):
            row, cell, now = (
                (s * rows + a0) * columns + a1,
                table[a0, a1],
                tables.payoffs[s, a0, a1],
            )
            for i in range(cell.size):
                cell.flat[i] = now.flat[i]
            for entry in range(tables.first[row], tables.first[row + 1]):
                if len(children) and rules.of_entry[entry] != END:
                    child = children[rules.of_entry[entry]]
                    if child != MISSING and len(tables.first_sequel):
                        _add_sequels(tables, entry, values[child], cell)
                        continue
                    for i in range(cell.size):
                        later = missing if child == MISSING else values[child].flat[i]
                        cell.flat[i] += tables.weight[entry] * later


@inlined
def _add_sequels(tables: Tables, entry: int, later: Floats, cell: Floats) -> None:
    for m in range(tables.first_sequel[entry], tables.first_sequel[entry + 1]):
        t = tables.sequels[m]
        for i in range(2):
            cell[t[0], t[1], i] += tables.sequel_weight[m] * later[t[2], t[3], i]


@inlined
def weight(belief: Floats, views: Floats, j: int, other: int) -> float:
    """What type j believes of one of the opponent's."""
    if len(views):
        return views[int(j > other), min(j, other), max(j, other) - views.shape[1]]
    return belief[other]


@kernel
def _evaluate(
    rules: Rules,
    s: int,
    believed: tuple[Floats, Floats],
    children: Ints,
    stored: tuple[Floats, Floats],
    node: int,
    table: Floats,
) -> float:
    fill_table(rules, s, children, stored[1], table, 0.0)
    policy, values, counts = stored[0][node], stored[1][node], rules.tables.counts[s]
    (belief, views), split, gain = believed, len(values), 0.0
    for j in range(len(belief)):
        i, best, most, value = int(j >= split), 0, -np.inf, 0.0
        for a in rules.tables.options[s, j, : legal(rules.tables, s, j)]:
            q = 0.0
            for other in range(0 if i else split, split if i else len(belief)):
                for b in range(counts[1 - i] if belief[other] > 0 else 0):
                    u = table[b, a, other, j - split, 1] if i else table[a, b, j, other - split, 0]
                    q += weight(belief, views, j, other) * policy[other, b] * u
            best, most, value = a if q > most else best, max(q, most), value + policy[j, a] * q
        if belief[j] > 0:
            gain = max(gain, most - value)
        else:
            for a in range(policy.shape[1]):
                policy[j, a] = a == best
    for t0 in range(split):
        for t1 in range(values.shape[1]):
            values[t0, t1, 0] = values[t0, t1, 1] = 0.0
            for a0 in range(counts[0]):
                for a1 in range(counts[1]):
                    chance = policy[t0, a0] * policy[split + t1, a1]
                    for i in range(2):
                        values[t0, t1, i] += chance * table[a0, a1, t0, t1, i]
    return gain
