"""A profile for a game with no last round: a graph with cycles."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tisp.model import Ints
from tisp.model.public_tree import Branches, start_states
from tisp.strategy.graph import GraphProfile
from tisp.strategy.profile import Histories, Moves, Profile


class Automaton(GraphProfile):
    """Every node has one child for each of its state's `Branches`, and any node may be one."""

    kind = "automaton"

    def levels(self) -> Iterator[Ints]:
        """The nodes that each round is the first to reach."""
        nodes, seen = self.roots, np.zeros(len(self.states), bool)
        while len(nodes):
            seen[nodes] = True
            yield nodes
            nodes = np.unique(self.below(nodes)[2])
            nodes = nodes[~seen[nodes]]

    def _check_edges(self) -> None:
        size, counts, game = len(self.states), np.diff(self.first_child), self.game
        ends = np.append(self.roots, self.children)
        sound = game.endless and len(counts) == size and self.first_child[0] == 0
        sound = sound and ((self.states >= 0) & (self.states < len(game.states))).all()
        sound = sound and np.array_equal(counts, self.branches.count(self.states))
        sound = sound and counts.sum() == len(self.children) and ((ends >= 0) & (ends < size)).all()
        sound = sound and np.array_equal(self.states[self.roots], start_states(game))
        if sound:
            _, branch, child = self.below(np.arange(size))
            sound = np.array_equal(self.states[child], self.branches.target[branch])
        if not sound:
            raise ValueError("the automaton does not fit the game")


class Watchful(Automaton):
    """It also turns on the actions of a player with one type, and so can punish them."""

    kind, merged = "watchful", False


def close(profile: Profile, most: float, by_belief: bool) -> Automaton | None:
    """The profile as an automaton, if `most` nodes will do. `by_belief`, each has one belief."""
    game, branches = profile.game, Branches.of(profile.game, profile.merged)
    histories = Histories.begin(profile, start_states(game))
    if profile.nodes(histories.memory) is None:
        return None
    numbers, found = dict[bytes, int](), list[tuple[Any, ...]]()
    roots, _ = _number(histories, numbers, by_belief)
    while len(numbers) <= most:
        parent, branch = branches.below(histories.states)
        moves = Moves(parent, branches.actions[branch], branches.target[branch])
        children, fresh = (
            _number(histories.extend(moves), numbers, by_belief) if len(parent) else (parent,) * 2
        )
        found.append((histories.states, children, histories.policy, histories.rows.reputations))
        if len(fresh) == 0:
            states, children, policies, beliefs = map(np.concatenate, zip(*found, strict=True))
            first = np.append(0, np.cumsum(branches.count(states)))
            beliefs = np.where(beliefs.any(axis=1, keepdims=True), beliefs, game.prior)
            kind = Automaton if profile.merged else Watchful
            return kind(game, roots, states, first, children, policies, beliefs)
        histories = replace(
            histories.extend(Moves._make(part[fresh] for part in moves)), trail=None
        )
    return None


def _number(histories: Histories, numbers: dict[bytes, int], by_belief: bool) -> tuple[Ints, Ints]:
    """Each history's node, and the first history of each node that is new."""
    known, nodes = len(numbers), histories.profile.nodes(histories.memory)
    round = np.full(len(histories.states), min(histories.round, histories.profile.steady))
    parts: list[Any] = [round, histories.states, nodes, histories.possible]
    parts += [histories.log_beliefs.round(12)] * by_belief
    keys = np.column_stack(parts) + 0.0
    found = np.array([numbers.setdefault(key.tobytes(), len(numbers)) for key in keys])
    every, first = np.unique(found, return_index=True)
    return found, first[every >= known]
