"""A library whose subgames meet a user's demands: pure, or passing Cho and Kreps' tests.

The tests are applied round by round. After an action that no type takes, the responses are the
continuations at the stated belief and at the belief restricted to each set of types, and lotteries
between two of them. A subgame that is a signalling game gets the exact test.
"""

from collections.abc import Generator
from dataclasses import replace
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np

from tisp.model import Bools, Floats
from tisp.model.transitions import END
from tisp.solvers.exact.criteria import survivors
from tisp.solvers.exact.engine import find
from tisp.solvers.graph.beliefs import plans
from tisp.solvers.graph.library import KEY_WORK, Library
from tisp.solvers.graph.mixing import Step, Want
from tisp.solvers.graph.nodes import MISSING, Key
from tisp.solvers.graph.problem import Problem
from tisp.solvers.task import Task
from tisp.solvers.wishes import D1, Traits, Wishes
from tisp.strategy.graph import GraphProfile

TREMBLE = 1e-6  # an action is off the path if no type takes it more often
SIGNALLING_WORK = 5000

Asking = Generator[Want | int, Any, Any]


class Choosy(Library):
    """A `Want` for a node at its own key asks for that node with its beliefs mended."""

    def __init__(self, problem: Problem, lap: int, task: Task, wishes: Wishes) -> None:
        super().__init__(problem, lap, task.seed)
        self.task, self.wishes = task, replace(wishes, restarts=0, prefer=None)
        self.tie = max(problem.tie, task.relative.min() / 2)
        self.adopted: dict[Key, int] = {}  # the roots of another engine's answer
        self._mended: dict[int, int] = {}  # a node that passes in its place, or MISSING
        self._settled: dict[Key, int] = {}
        self._roots: list[int] = []

    @property
    def traits(self) -> Traits:
        """Of the profile that it found."""
        if not self.wishes.refine:
            return Traits()
        passes = all(self._mended.get(root) == root for root in self._roots)
        if self.wishes.test == D1:
            return Traits(None, passes or None, passes)
        return Traits(None, passes)

    def adopt(self, graph: GraphProfile, beliefs: Floats) -> None:
        """Begin from a graph with these beliefs at its nodes."""
        nodes, made, levels = self.nodes, np.full(len(graph.states), MISSING), list(graph.levels())
        for round, level in reversed(list(enumerate(levels))):
            for n in level.tolist():
                key = (
                    graph.game.horizon - round,
                    int(graph.states[n]),
                    nodes.beliefs.number(beliefs[n]),
                )
                children = graph.children[graph.first_child[n] : graph.first_child[n + 1]]
                made[n] = len(nodes)
                nodes.add(key, graph.policies[n], made[children].tolist())
        self.adopted = {nodes.keys[root]: root for root in made[graph.roots].tolist()}

    def _entry(self, want: Want) -> Step:
        want = want._replace(mixing=want.mixing and not self.wishes.pure)
        key, mixing, like = want
        if self.wishes.refine and like != MISSING and self.nodes.keys[like] == key:
            if like not in self._mended:
                self._mended[like] = node = yield from self._mend(like, mixing)
                self._mended[node] = node
            return self._mended[like]
        if not self.wishes.refine or like != MISSING:
            return (yield from super()._entry(want))
        if (node := self._settled.get(key, MISSING)) == MISSING:
            node = self.adopted[key] if key in self.adopted else (yield from super()._entry(want))
            if node == MISSING:
                return node
            if (better := (yield Want(key, mixing, node))) == MISSING:
                better = yield from self._other_plan(key, mixing)
                self._mended[better] = better
            self._settled[key] = self.solved[key] = node = node if better == MISSING else better
            self._shelve()
        self._roots += [node] * (key[0] == self.nodes.game.horizon)
        return node

    def _mend(self, node: int, mixing: bool) -> Step:
        nodes, children = self.nodes, []
        if (exact := (yield from self._signalling(key := nodes.keys[node]))) != MISSING:
            return exact
        for child in nodes.children[node]:
            if (mended := (yield Want(nodes.keys[child], mixing, child))) == MISSING:
                mended = yield from self._passing(nodes.keys[child], mixing)
            children.append(mended)
        if MISSING in children:
            return MISSING
        return (yield from self._deter(key, nodes.policies[node].copy(), children, mixing, node))

    def _passing(self, key: Key, mixing: bool) -> Step:
        node = yield Want(key, mixing)
        return node if self._mended.get(node) == node else MISSING

    def _signalling(self, key: Key) -> Step:
        """The exact engine's choice, if the subgame is a signalling game."""
        (left, state, number), nodes = key, self.nodes
        game, belief = nodes.game, nodes.beliefs.list[number]
        if left != 2 or min(game.type_counts) > 1 or (belief > 0).sum() < 3:
            return MISSING
        sender = int(game.type_counts[1] > 1)
        speaks = [nodes.counts[target][sender] for target in nodes.ways(left, state)[0]]
        if nodes.counts[state][1 - sender] > 1 or max(speaks, default=2) > 1:
            return MISSING
        yield SIGNALLING_WORK
        first, second = (
            replace(p, prior=tuple(belief[game.types_of(i)])) for i, p in enumerate(game.players)
        )
        start = np.eye(1, len(game.states), state)[0]
        subgame = replace(game, horizon=left, start=start, players=(first, second))
        findings = find(replace(self.task, game=subgame), self.wishes, every=False)
        if not (findings and findings.found):
            return MISSING
        graph = next(findings.found[0].profiles())
        rounds = [
            (graph.states[part], graph.policies[part], graph.beliefs[part], children)
            for part, children in [
                (slice(1), graph.children - 1),
                (slice(1, None), graph.roots[:0]),
            ]
        ]
        return nodes.add_rounds(key, rounds, self.tie)

    def _other_plan(self, key: Key, mixing: bool) -> Step:
        """The best round that passes, among those in which no type mixes."""
        nodes, (left, state, number), offers = self.nodes, key, []
        belief, game = nodes.beliefs.list[number], nodes.game
        both = (
            plans(tuple((belief[game.types_of(i)] > 0).tolist()), nodes.counts[state][i])
            for i in (0, 1)
        )
        for first, second in product(*(each.action for each in both)):
            policy, children = np.eye(nodes.policies.shape[2])[np.append(first, second)], []
            if (policy * ~game.options[state])[belief > 0].any():
                continue
            for target, actions in zip(*nodes.ways(left, state), strict=True):
                after = nodes.beliefs.after(number, policy, actions, number)
                children.append((yield from self._passing((left - 1, target, after), mixing)))
            yield KEY_WORK
            if MISSING not in children:
                values = (self._values(key, policy, children) * policy).sum(axis=1)
                offers.append((values @ (belief * self.taste.favour), policy, children))
        for _, policy, children in sorted(offers, key=lambda offer: -offer[0]):
            if (node := (yield from self._deter(key, policy, children, mixing))) != MISSING:
                return node
        return MISSING

    def _deter(
        self, key: Key, policy: Floats, children: list[int], mixing: bool, old: int = MISSING
    ) -> Step:
        """A node with this policy, whose beliefs off the path pass the test; `old` if that does."""
        nodes = self.nodes
        for player in range(2):
            if (
                children := (yield from self._beliefs(key, policy, children, player, mixing))
            ) is None:
                return MISSING
        if old != MISSING and children == list(nodes.children[old]):
            return old
        if nodes.add(key, policy, children) <= self.tie:
            return len(nodes) - 1
        nodes.forget(len(nodes) - 1)
        return MISSING

    def _beliefs(
        self, key: Key, policy: Floats, children: list[int], player: int, mixing: bool
    ) -> Asking:
        """The children, with beliefs about one player that the test allows; or None."""
        nodes, (left, state, number) = self.nodes, key
        own, ways = (
            nodes.game.types_of(player),
            [pair[player] for pair in nodes.ways(left, state)[1]],
        )
        belief = nodes.beliefs.list[number][own]
        able: Bools = nodes.game.options[state, own] & (belief > 0)[:, None]  # [T, A]
        most = policy[own][belief > 0].max(axis=0, initial=0)
        unused = [a for a in sorted(set(ways)) if most[a] <= TREMBLE and able[:, a].any()]
        if not unused or (belief > 0).sum() < 2:
            return children
        options = [children]
        for types in plans(tuple((belief > 0).tolist()), 2).sets:
            options.append(list(children))
            for branch, (a, child) in enumerate(zip(ways, children, strict=True)):
                if a in unused and (weights := belief * types * able[:, a]).any():
                    stated = nodes.beliefs.list[nodes.keys[child][2]].copy()
                    stated[own] = weights
                    after = (*nodes.keys[child][:2], nodes.beliefs.number(stated))
                    node = yield from self._passing(after, mixing)
                    options[-1][branch] = child if node == MISSING else node
        yield KEY_WORK * len(options)
        worth = np.array(
            [self._values(key, policy, option)[own] for option in options]
        )  # [K, T, A]
        values, children = (worth[0] * policy[own]).sum(axis=1), list(children)
        pairs = np.array(list(combinations_with_replacement(range(len(options)), 2)))
        for a in unused:
            gains, branches = (
                np.where(able[:, a], worth[:, :, a] - values, -1),
                [branch for branch, way in enumerate(ways) if way == a],
            )
            struck = ~survivors(self.wishes.test, gains[pairs], 0 * values, 0 * values, self.tie)
            for option, gain in zip(options[: 1 if most[a] else None], gains, strict=False):
                held = (nodes.beliefs.list[nodes.keys[option[b]][2]][own] for b in branches)
                if gain.max() <= self.tie and all(each[struck].sum() <= TREMBLE for each in held):
                    for branch in branches:
                        children[branch] = option[branch]
                    break
            else:
                return None
        return children

    def _values(self, key: Key, policy: Floats, children: list[int]) -> Floats:
        """[J, A]: what each action is worth to each type."""
        nodes, (_, state, number) = self.nodes, key
        tables, split = self.problem.tables, nodes.game.type_counts[0]
        table, (rows, columns) = tables.payoffs[state].copy(), tables.payoffs.shape[1:3]
        if children:
            first = tables.first[state * rows * columns :][: rows * columns + 1]
            cell, entries = (
                np.repeat(np.arange(rows * columns), np.diff(first)),
                slice(first[0], first[-1]),
            )
            branch = nodes.branches.of_entry[entries]
            weight = tables.weight[entries] * (branch != END)
            later = nodes.values[np.array(children)[branch]] * weight[:, None, None, None]
            np.add.at(table, np.unravel_index(cell, (rows, columns)), later)
        meets, values = nodes.beliefs.list[number][:, None] * policy, np.zeros_like(policy)
        values[:split, :rows] = np.einsum("abtu,ub->ta", table[..., 0], meets[split:, :columns])
        values[split:, :columns] = np.einsum("abtu,ta->ub", table[..., 1], meets[:split, :rows])
        return values
