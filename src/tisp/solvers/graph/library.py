"""A library of solved subgames, one for each key: rounds left, state and belief.

A perfect Bayesian equilibrium may go on with any equilibrium of a subgame. Choosing the same one each
time makes the tree a graph. This is backward induction whose belief points are made on demand.
"""

import os
from collections import defaultdict
from collections.abc import Generator

import numpy as np

from tisp.model.public_tree import start_states
from tisp.model.tables import cautious_policy
from tisp.running.checkpoints import Checkpoints
from tisp.solvers.graph.curves import Curves, GaveUp, Pair
from tisp.solvers.graph.mixing import Bud, Mixing, Step, Want
from tisp.solvers.graph.nodes import MISSING, Key, Nodes
from tisp.solvers.graph.problem import Problem
from tisp.solvers.graph.pure import Space, Taste, best_pure
from tisp.solvers.graph.unrolling import unroll
from tisp.strategy.graph import GraphProfile

KEY_WORK = 25  # what Python adds to a key, in pivots of a staircase
BYTES_A_ROOM = float(
    os.environ.get("BR", 3e5)
)  # what staircases and their nodes may take, for each node of room
TRIES = int(os.environ.get("TRIES", 2))
FIRST = int(os.environ.get("FIRST", 2))
CLIMB = int(os.environ.get("CLIMB", 1))
SKIP = int(os.environ.get("SKIP", 1))


class Library:
    """One try at a game. Lap 0 follows the textbook's choices; later laps choose at random."""

    def __init__(self, problem: Problem, room: int, lap: int, seed: int) -> None:
        game, tie = problem.game, problem.tie
        self.problem, self.nodes, self.room, self.lap = problem, Nodes(problem), room, lap
        self.random = np.random.default_rng([seed, lap])
        informed = np.array(game.type_counts) > 1
        favour = 1.0 * (informed | ~informed.any())[game.owners]
        self.taste = Taste(
            tie, lap > 0, self.random.normal(size=len(favour)) if lap > 1 else favour
        )
        self.solved: dict[Key, int] = {}
        self.reached = 0  # the most rounds left of any solved key
        self._pool: dict[tuple[int, int], list[int]] = defaultdict(list)  # by rounds left and state
        self._pooled = 0
        self._failed: dict[Key, int] = {}  # the most room that was too little
        self._moved: dict[tuple[int, int], int] = {}  # by node and new belief
        self._spaces: dict[tuple[int, int], Space] = {}
        self._curves: dict[Pair, Curves] = {}
        self._too_long: dict[Pair, int] = {}  # the fewest rounds left at which its curves gave up

    def solve(self) -> Generator[int, None, GraphProfile | None]:
        """Yields its work. The stack is explicit, because horizons outgrow Python's."""
        game, roots = self.nodes.game, []
        self._shelve()
        prior = self.nodes.beliefs.number(game.prior)
        for state in start_states(game).tolist():
            stack, answer = [self._entry(Want((game.horizon, state, prior), self.room))], None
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
        """Uniform play, which keeps the prior, up to the subgames that are solved; and its rounds."""
        nodes, game, made, rounds = self.nodes, self.nodes.game, dict[Key, int](), 0
        prior = nodes.beliefs.number(game.prior)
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
        key, room, like = want
        if like != MISSING:
            if (like, key[2]) not in self._moved:
                self._moved[like, key[2]] = yield from self._move(want)
                self._shelve()
            if (node := self._moved[like, key[2]]) != MISSING:
                return node
        if key in self.solved or self._failed.get(key, -1) >= room:
            return self.solved.get(key, MISSING)
        node = yield from self._pure(key, room, self.taste)
        if node == MISSING and room:
            node = yield from self._mix(want)
        if node == MISSING and not self.taste.any_belief:
            node = yield from self._pure(key, room, self.taste._replace(any_belief=True))
        if node == MISSING:
            self._failed[key] = room
        self._shelve()
        return node

    def _shelve(self) -> None:
        """File the new nodes under their keys."""
        for node in range(self._pooled, len(self.nodes)):
            left, state, _ = key = self.nodes.keys[node]
            self.solved.setdefault(key, node)
            self._pool[left, state].append(node)
            self.reached = max(self.reached, left)
        self._pooled = len(self.nodes)

    def _move(self, want: Want) -> Step:
        """A node's play at another belief, if it is still an equilibrium there."""
        nodes, children, (key, room, like) = self.nodes, [], want
        yield KEY_WORK
        for actions, child in zip(nodes.ways(*key[:2])[1], nodes.children[like], strict=True):
            left, state, stated = nodes.keys[child]
            belief = nodes.beliefs.after(key[2], nodes.policies[like], actions, stated)
            children.append(
                child if belief == stated else (yield Want((left, state, belief), room, child))
            )
            if children[-1] == MISSING:
                return MISSING
        if nodes.add(key, nodes.policies[like], children) <= self.taste.tie:
            return len(nodes) - 1
        nodes.forget(len(nodes) - 1)
        return MISSING

    def _pure(self, key: Key, room: int, taste: Taste) -> Step:
        """The best round in which no type mixes."""
        nodes, solved, (left, state, number) = self.nodes, self.solved, key
        both, restricted = nodes.beliefs.menu(number, *nodes.counts[state])
        (targets, actions), children = nodes.ways(left, state), []
        for belief in restricted:
            for target in targets:
                node = solved.get(child := (left - 1, target, belief))
                children.append((yield Want(child, room)) if node is None else node)
        yield KEY_WORK + len(children) // 8 + len(both[0].action) * len(both[1].action) // 30
        shape = len(both[0].sets), len(both[1].sets)
        if (space := self._spaces.get(shape)) is None:
            space = self._spaces[shape] = Space.empty(nodes.rules, *shape)
        later = np.array(children, np.int64).reshape(*shape, len(targets)), nodes.values
        if not best_pure(
            nodes.rules, (state, nodes.beliefs.list[number]), both, later, taste, space
        ):
            return MISSING
        first, second = space.best.tolist()
        chosen = [
            children[(first[a0] * shape[1] + second[a1]) * len(targets) + branch]
            for branch, (a0, a1) in enumerate(actions)
        ]
        nodes.add(key, space.policy, chosen)
        return len(nodes) - 1

    def _mix(self, want: Want) -> Step:
        """A subgame in which someone mixes."""
        nodes, ((left, state, belief), room, like) = self.nodes, want
        targets = nodes.ways(left, state)[0]
        stay = [self.solved.get((left - 1, target, belief), MISSING) for target in targets]
        pair = Pair.of(nodes.game, nodes.beliefs.list[belief])
        if pair and MISSING not in stay and room > FIRST:
            root = Bud(
                left, state, belief, self.random.random(nodes.policies.shape[1:]), list(stay)
            )
            if (
                node := (yield from Mixing(nodes, root, FIRST, self.taste.tie).solve(self.random))
            ) != MISSING:
                return node
        if (
            pair
            and left > 1
            and room >= CLIMB
            and (node := (yield from self._climb(pair, want))) != MISSING
        ):
            return node
        if not all(self._pool[left - 1, target] for target in targets):
            return MISSING
        hopeless = SKIP and room == self.room and MISSING in stay
        for attempt in range(TRIES if room == self.room else 1):
            guess = stay if like == MISSING else nodes.children[like]
            leaves = [
                int(self.random.choice(self._pool[left - 1, target]))
                if attempt or leaf == MISSING
                else leaf
                for target, leaf in zip(targets, guess, strict=True)
            ]
            root = Bud(left, state, belief, self.random.random(nodes.policies.shape[1:]), leaves)
            if like != MISSING:
                root.policy = nodes.policies[like].copy()
            node = yield from Mixing(
                nodes, root, min(room, 3) if hopeless else room, self.taste.tie
            ).solve(self.random)
            if node != MISSING:
                return node
        return MISSING

    def _climb(self, pair: Pair, want: Want) -> Step:
        """From the staircases of two types against one."""
        nodes, ((left, state, belief), _, _) = self.nodes, want
        if left >= self._too_long.get(pair, np.inf):
            return MISSING
        if pair not in self._curves:
            self._curves[pair] = Curves(self.problem, pair, BYTES_A_ROOM * self.room, self.lap)
        curves = self._curves[pair]
        try:
            yield from curves.trace(left - 1, Checkpoints())
            later, starts = curves.traced[:left], np.array([state])
            rounds = yield from unroll(curves, later, starts, nodes.beliefs.list[belief])
        except GaveUp:
            self._too_long[pair] = left
            return MISSING
        before, below = len(nodes), np.zeros(0, np.int64)
        for left_, (states, policies, beliefs, children) in zip(
            range(left - len(rounds) + 1, left + 1), rounds[::-1]
        ):
            first, linked = len(nodes), iter(below[children].tolist())
            for s, policy, masses in zip(states.tolist(), policies, beliefs, strict=True):
                own = [next(linked) for _ in nodes.ways(left_, s)[0]]
                if (
                    not nodes.add((left_, s, nodes.beliefs.number(masses)), policy, own)
                    <= 100 * self.taste.tie
                ):
                    nodes.forget(before)
                    return MISSING
            below = np.arange(first, len(nodes))
        yield 8 * (len(nodes) - before)
        return len(nodes) - 1
