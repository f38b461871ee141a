"""A profile as a graph: histories that share a node share their beliefs and all later play."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from tisp.beliefs.bayes import uniform_beliefs
from tisp.beliefs.rows import Rows
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.transitions import expand_ranges
from tisp.strategy.profile import Arrays, Histories, Moves, Profile, check_policy

# One round's nodes: their states, policies and beliefs, and their children among the next round's.
Round: TypeAlias = tuple[Ints, Floats, Floats, Ints]


@dataclass(eq=False)
class GraphProfile(Profile):
    """A node has one child for each of its state's `Branches`, or none in the last round.

    Children come after their parents. Its memory of a history is the node.
    """

    kind = "graph"

    game: Game
    roots: Ints  # one for each start state
    states: Ints  # [N]
    first_child: Ints  # [N + 1] into `children`
    children: Ints  # [edges]
    policies: Floats  # [N, J, A]
    beliefs: Floats  # [N, J] what it states, where an action of probability zero leads to a node
    views: Floats | None = None  # [N, player, T0, T1] each type's own, if they are correlated

    @classmethod
    def by_rounds(cls, game: Game, rounds: list[Round]) -> Self:
        """The first round's nodes are the roots."""
        states, policies, beliefs, children = zip(*rounds, strict=True)
        ends = np.cumsum(list(map(len, states)))
        counts = Branches.of(game).count(every := np.concatenate(states))
        counts[ends[-1] - len(states[-1]) :] = 0
        return cls(
            game,
            np.arange(ends[0]),
            every,
            np.append(0, np.cumsum(counts)),
            np.concatenate([end + each for end, each in zip(ends, children, strict=True)]),
            np.concatenate(policies),
            np.concatenate(beliefs),
        )

    @cached_property
    def branches(self) -> Branches:
        """The ways from a node to its children."""
        return Branches.of(self.game, self.merged)

    def stating(self, rows: Rows) -> "GraphProfile":
        """The same graph, which states these beliefs: one row for each node."""
        uniform = uniform_beliefs(self.game.type_counts)
        beliefs = np.where(rows.possible.any(axis=1, keepdims=True), rows.reputations, uniform)
        edges = self.roots, self.states, self.first_child, self.children
        views = rows.views if rows.views.size else None
        return GraphProfile(self.game, *edges, self.policies, beliefs, views)

    def below(self, nodes: Ints) -> tuple[Ints, Ints, Ints]:
        """Every edge out of `nodes`: its parent's place there, its branch, and its child."""
        first = self.first_child[nodes]
        parent, edge = expand_ranges(first, self.first_child[nodes + 1] - first)
        branch = (self.branches.first[self.states[nodes]] - first)[parent] + edge
        return parent, branch, self.children[edge]

    def levels(self) -> Iterator[Ints]:
        """The nodes of each round."""
        nodes = self.roots
        while len(nodes):
            yield nodes
            nodes = np.unique(self.below(nodes)[2])

    def begin(self, states: Ints) -> Ints:
        return self.roots[np.searchsorted(start_states(self.game), states)]

    def policy(self, histories: Histories) -> Floats:
        return self.policies[histories.memory]

    def advance(self, histories: Histories, moves: Moves) -> Ints:
        entries = self.game.entries(histories.states[moves.parent], moves.actions, moves.states)
        first = self.first_child[histories.memory[moves.parent]]
        return self.children[first + self.branches.of_entry[entries]]

    def stated_beliefs(self, round: int, states: Ints, memory: Ints) -> Floats:
        return self.beliefs[memory]

    def stated_views(self, memory: Ints) -> Floats | None:
        return None if self.views is None else self.views[memory]

    def nodes(self, memory: Ints) -> Ints:
        return memory[:, None]

    def to_arrays(self) -> Arrays:
        return {name: vars(self)[name] for name in _ARRAYS if vars(self)[name] is not None}

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        if any(arrays[name].dtype != np.int64 or arrays[name].ndim != 1 for name in _WHOLE):
            raise ValueError("the graph's nodes are not lists of whole numbers")
        graph = cls(game, **{name: arrays[name] for name in _ARRAYS[: 6 + ("views" in arrays)]})
        graph._check_edges()
        if check_policy(game, graph.states, graph.policies).ndim != 3:
            raise ValueError("a policy has the wrong shape")
        beliefs, totals = graph.beliefs, graph.beliefs @ np.eye(2)[game.owners]
        sound = beliefs.dtype == np.float64 and beliefs.shape == graph.policies.shape[:2]
        if (views := graph.views) is not None:
            sound &= views.dtype == np.float64 and views.shape == (
                len(beliefs),
                2,
                *game.type_counts,
            )
            sound = sound and bool(((views >= 0) & (views <= 1 + 1e-9)).all())
        if not (sound and (beliefs >= 0).all() and (abs(totals - 1) < 1e-9).all()):
            raise ValueError("a belief is not a distribution over the types")
        return graph

    def _check_edges(self) -> None:
        """The certificate's kernel trusts them."""
        size, counts = len(self.states), np.diff(self.first_child)
        sound = len(counts) == size and self.first_child[0] == 0 and (counts >= 0).all()
        sound &= self.first_child[-1] == len(self.children) and (self.roots >= 0).all()
        sound = sound and (self.children > np.repeat(np.arange(size), counts)).all()
        sound = sound and np.array_equal(self.states[self.roots], start_states(self.game))
        visits = np.zeros(size, np.int64)
        for round, nodes in enumerate(self.levels() if sound else ()):
            visits[nodes] += 1
            wanted = self.branches.count(self.states[nodes]) * (round + 1 < self.game.horizon)
            if not (sound := np.array_equal(counts[nodes], wanted) and visits[nodes].max() == 1):
                break
            _, branch, child = self.below(nodes)
            if not (sound := np.array_equal(self.states[child], self.branches.target[branch])):
                break
        if not (sound and visits.all()):
            raise ValueError("the graph does not fit the game")


_WHOLE = ("roots", "states", "first_child", "children")
_ARRAYS = (*_WHOLE, "policies", "beliefs", "views")


def unfold(profile: Profile, most: float) -> GraphProfile | None:
    """The profile as a graph whose nodes each have one belief, if it has one of `most` nodes."""
    if not profile.merged:
        return None
    game, branches = profile.game, Branches.of(profile.game)
    histories, rounds = Histories.begin(profile, start_states(game)), list[Round]()
    logs = []
    while profile.nodes(histories.memory) is not None:
        here = histories.states, histories.policy, histories.beliefs
        logs.append(histories.log_beliefs)
        counts = branches.count(histories.states) * (histories.round + 1 < game.horizon)
        if not counts.any():
            graph = GraphProfile.by_rounds(game, [*rounds, (*here, counts[:0])])
            return graph.stating(Rows(game.type_counts, np.concatenate(logs)))
        if counts.sum() > (most := most - len(counts)):
            return None
        parent, branch = branches.below(histories.states)
        moves = Moves(parent, branches.actions[branch], branches.target[branch])
        after = histories.extend(moves)
        keys: list[Any] = [after.states, profile.nodes(after.memory), after.log_beliefs.round(12)]
        first, children = distinct(np.column_stack(keys))
        rounds.append((*here, children))
        histories = histories.extend(Moves._make(part[first] for part in moves))
    return None


def distinct(rows: np.ndarray) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, in ascending order; and each row's set."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    begins = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    first, sets = order[begins], np.empty(len(rows), np.int64)
    sets[order] = np.argsort(np.argsort(first))[np.cumsum(begins) - 1]
    return np.sort(first), sets
