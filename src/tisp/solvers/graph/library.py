"""A library of solved subgames, one for each key: rounds left, state and belief.

A perfect Bayesian equilibrium may go on with any equilibrium of a subgame. Choosing the same one
each time makes the tree a graph. This is backward induction whose belief points are made on demand.
"""

from collections import defaultdict
from collections.abc import Generator

import numpy as np

from tisp.model.public_tree import start_states
from tisp.model.tables import cautious_policy
from tisp.running.checkpoints import Checkpoints
from tisp.solvers.graph.curves import Curves, GaveUp
from tisp.solvers.graph.mixing import Bud, Mixing, Step, Want
from tisp.solvers.graph.nodes import MISSING, Key, Nodes
from tisp.solvers.graph.problem import Problem
from tisp.solvers.graph.pure import Space, Taste, best_pure
from tisp.solvers.graph.scenes import Pair
from tisp.solvers.graph.unrolling import unroll
from tisp.strategy.graph import GraphProfile

KEY_WORK = 30  # what Python adds to a key, in pivots of a staircase
FIRST_ROOM, MOST_ROOM = 8, 64  # nodes of a tree in which types mix
SMALL_ROOM = 2  # of one that is tried before the staircases, or that has no leaves to begin with
BYTES_A_ROOM = 3e5  # what staircases and their nodes may take, for each node of room
TRIES = 2  # at each tree; after the first, its leaves are drawn at random


class Library:
    """One try at a game. Lap 0 makes the textbook's choices, and later laps ever freer ones."""

    def __init__(self, problem: Problem, lap: int, seed: int) -> None:
        game, turn = problem.game, lap // 2 + 1
        self.problem, self.nodes, self.lap = problem, Nodes(problem), lap
        self.room = min(FIRST_ROOM * (turn & -turn), MOST_ROOM)  # twice the room, half as often
        self.random = np.random.default_rng([seed, lap])
        informed = np.array(game.type_counts) > 1
        favour = (informed | ~informed.any())[game.owners].astype(np.float64)
        favour = self.random.normal(size=len(favour)) if lap > 1 else favour
        self.taste = Taste(problem.tie, lap > 0, favour)
        self.solved: dict[Key, int] = {}
        self.shelved = 0  # the nodes that are filed
        self.reached = 0  # the most rounds left of any that has the prior
        self._prior = self.nodes.beliefs.prior
        self._pool: dict[tuple[int, int], list[int]] = defaultdict(list)  # by rounds left and state
        self._failed: set[tuple[Key, bool]] = set()  # with or without mixing
        self._moved: dict[tuple[int, int], int] = {}  # by node and new belief
        self._spaces: dict[tuple[int, int], Space] = {}
        self._curves: dict[Pair, Curves] = {}
        self._too_long: dict[Pair, int] = {}  # the fewest rounds left at which its curves gave up

    def solve(self) -> Generator[int, None, GraphProfile | None]:
        """Yields its work. The stack is explicit, because horizons outgrow Python's."""
        game, roots = self.nodes.game, []
        self._shelve()
        for state in start_states(game).tolist():
            stack, answer = [self._entry(Want((game.horizon, state, self._prior), True))], None
            while stack:
                try:
                    asked, answer = stack[-1].send(answer), None
                except StopIteration as finished:
                    answer = finished.value
                    stack.pop()
                    continue
                if isinstance(asked, Want):
                    stack.append(self._entry(asked))
                else:
                    yield asked
            if answer is None or answer == MISSING:
                return None
            roots.append(answer)
        return self.nodes.profile(roots)

    def unfinished(self) -> tuple[GraphProfile, int]:
        """Uniform play, which keeps the prior, up to the solved subgames; and its rounds."""
        nodes, game, made, rounds = self.nodes, self.nodes.game, dict[Key, int](), 0
        prior = self._prior
        uniform = cautious_policy(game, np.arange(len(game.states)))
        for round, states in reversed(list(enumerate(self.problem.levels))):
            for state in states.tolist():
                if (node := self.solved.get(key := (game.horizon - round, state, prior))) is None:
                    children = [
                        made[key[0] - 1, target, prior] for target in nodes.ways(*key[:2])[0]
                    ]
                    node, rounds = len(nodes), max(rounds, round + 1)
                    nodes.add(key, uniform[state], children)
                made[key] = node
        return nodes.profile(
            [made[game.horizon, s, prior] for s in start_states(game).tolist()]
        ), rounds

    def _entry(self, want: Want) -> Step:
        key, mixing, like = want
        if like != MISSING:
            if (like, key[2]) not in self._moved:
                self._moved[like, key[2]] = yield from self._move(like, key)
                self._shelve()
            if (node := self._moved[like, key[2]]) != MISSING:
                return node
        if key in self.solved or (key, mixing) in self._failed:
            return self.solved.get(key, MISSING)
        node = yield from self._pure(key, mixing, self.taste)
        if node == MISSING and mixing:
            node = yield from self._mix(key)
        if node == MISSING and not self.taste.any_belief:
            node = yield from self._pure(key, mixing, self.taste._replace(any_belief=True))
        if node == MISSING:
            self._failed.add((key, mixing))
        self._shelve()
        return node

    def _shelve(self) -> None:
        """File the new nodes under their keys."""
        for node in range(self.shelved, len(self.nodes)):
            left, state, belief = key = self.nodes.keys[node]
            self.solved.setdefault(key, node)
            self._pool[left, state].append(node)
            self.reached = max(
                self.reached, left * (belief == self._prior or not self.nodes.game.plain)
            )
        self.shelved = len(self.nodes)

    def _move(self, like: int, key: Key) -> Step:
        """A node's play at another belief, if it is still an equilibrium there."""
        nodes, children = self.nodes, []
        yield KEY_WORK
        for way, child in zip(nodes.ways(*key[:2])[1], nodes.children[like], strict=True):
            left, state, stated = nodes.keys[child]
            belief = nodes.beliefs.after(key[2], nodes.policies[like], way, stated)
            if belief != stated:
                child = yield Want((left, state, belief), False, child)
            if child == MISSING:
                return MISSING
            children.append(child)
        if nodes.add(key, nodes.policies[like], children) <= self.taste.tie:
            return len(nodes) - 1
        nodes.forget(len(nodes) - 1)
        return MISSING

    def _pure(self, key: Key, mixing: bool, taste: Taste) -> Step:
        """The best round in which no type mixes."""
        nodes, solved, (left, state, number) = self.nodes, self.solved, key
        (targets, ways), children = nodes.ways(left, state), []
        both, wanted = nodes.beliefs.menu(number, state, targets)
        for belief, target in wanted:
            node = solved.get(child := (left - 1, target, belief))
            children.append((yield Want(child, mixing)) if node is None else node)
        yield (
            KEY_WORK
            + int(len(children) * nodes.beliefs.work)
            + len(both[0].action) * len(both[1].action) // 30
        )
        shape = len(both[0].sets), len(both[1].sets)
        if (space := self._spaces.get(shape)) is None:
            space = self._spaces[shape] = Space.empty(nodes.rules, *shape)
        later = np.array(children, np.int64).reshape(*shape, len(targets)), nodes.values
        at = state, (nodes.beliefs.list[number], nodes.beliefs.views[number])
        if not best_pure(nodes.rules, at, both, later, taste, space):
            return MISSING
        first, second = space.best.tolist()
        chosen = [
            children[(first[a0] * shape[1] + second[a1]) * len(targets) + branch]
            for branch, (a0, a1, _) in enumerate(ways)
        ]
        nodes.add(key, space.policy, chosen)
        return len(nodes) - 1

    def _mix(self, key: Key) -> Step:
        """A subgame in which someone mixes."""
        left, state, belief = key
        pools, stay = [], []
        for target, way in zip(*self.nodes.ways(left, state), strict=True):
            child = left - 1, target, self.nodes.beliefs.unmoved(belief, way)
            pools.append(self._pool[left - 1, target])
            stay.append(self.solved[child] if child in self.solved else (yield Want(child, True)))
        node, room = MISSING, SMALL_ROOM if MISSING in stay else self.room
        pair = Pair.of(game := self.nodes.game, self.nodes.beliefs.list[belief])
        if pools and pair and not game.correlated:
            if MISSING not in stay:
                node = yield from self._grow(key, stay, SMALL_ROOM)
            if node == MISSING:
                node = yield from self._climb(pair, key)
        for attempt in range(TRIES if all(pools) else 0):
            if node == MISSING:
                leaves = [
                    pool[self.random.integers(len(pool))] if attempt or leaf == MISSING else leaf
                    for pool, leaf in zip(pools, stay, strict=True)
                ]
                node = yield from self._grow(key, leaves, room)
        return node

    def _grow(self, key: Key, leaves: list[int], room: int) -> Step:
        root = Bud(*key, self.random.random(self.nodes.policies.shape[1:]), list(leaves))
        return Mixing(self.nodes, root, room, self.taste.tie).solve(self.random)

    def _climb(self, pair: Pair, key: Key) -> Step:
        """From the staircases of two types against one."""
        left, state, belief = key
        if left >= self._too_long.get(pair, np.inf):
            return MISSING
        if pair not in self._curves:
            self._curves[pair] = Curves(self.problem, pair, BYTES_A_ROOM * self.room, self.lap)
        curves, masses = self._curves[pair], self.nodes.beliefs.list[belief]
        try:
            yield from curves.trace(left - 1, Checkpoints())
            rounds = yield from unroll(curves, curves.traced[:left], np.array([state]), masses)
        except GaveUp:
            self._too_long[pair] = left
            return MISSING
        yield 8 * sum(len(states) for states, *_ in rounds)
        return self.nodes.add_rounds(key, rounds, 100 * self.taste.tie)
