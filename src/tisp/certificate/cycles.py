"""Every type's value and gain at every history of an automaton, where its beliefs recur.

Against a fixed opponent and fixed beliefs, a type faces a Markov decision problem on the nodes. Its
values V solve linear equations. With the advantage D[a] = Q[a] − V of each action, its gain is the
best value of the same problem with the rewards D. That never subtracts two large totals.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tisp.beliefs.rows import Rows
from tisp.certificate.decisions import Decisions
from tisp.certificate.gains import Worst, worst_nodes
from tisp.certificate.graph import AGREEMENT, Measured, history_of
from tisp.model import Floats, Ints
from tisp.model.transitions import END, expand_ranges
from tisp.strategy.graph import GraphProfile
from tisp.strategy.profile import Histories, Moves


class Steps(NamedTuple):
    """Every way from a node to a child, for every pair of types."""

    node: Ints  # [M]
    edge: Ints  # [M] into the graph's `children`
    types: Ints  # [player, M]
    actions: Ints  # [player, M]
    later: Ints  # [player, M] the next types
    weight: Floats  # [M] the discount times the chance


class Reached(NamedTuple):
    """The beliefs after a shortest history of each node."""

    rows: Rows
    arrival: Ints  # [N] that history's last edge; -1 at a root, or where the rules allow none
    recurring: bool  # whether every other history of the node has the same beliefs


@dataclass(frozen=True, eq=False)
class Play:
    """A graph as each player's decision problem."""

    graph: GraphProfile

    @cached_property
    def steps(self) -> Steps:
        """Types are counted from 0 for each player."""
        graph, game = self.graph, self.graph.game
        moves, first = game.transitions, game.transitions.first[:: game.legal[0].size]
        node, entry = expand_ranges(first[graph.states], np.diff(first)[graph.states])
        going = (graph.branches.of_entry[entry] != END) & (np.diff(graph.first_child)[node] > 0)
        node, entry = node[going], entry[going]
        if (typed := game.typed) is None:
            pairs = np.indices(game.type_counts).reshape(2, -1)
            types = later = np.tile(pairs, len(node))
            node, entry = node.repeat(pairs.shape[1]), entry.repeat(pairs.shape[1])
            chance = moves.chance[entry]
        else:
            one, row = expand_ranges(typed.first[entry], np.diff(typed.first)[entry])
            node, entry, chance = node[one], entry[one], typed.chance[row]
            types, later = typed.before[row].T, typed.after[row].T
        actions = np.array(np.divmod(moves.rows % game.legal[0].size, game.legal.shape[2]))
        edge = graph.first_child[node] + graph.branches.of_entry[entry]
        return Steps(node, edge, types, actions[:, entry], later, game.discount * chance)

    def policy(self, player: int) -> Floats:
        """[N, T, A]"""
        game = self.graph.game
        return self.graph.policies[:, game.types_of(player), : game.legal.shape[1 + player]]

    def decisions(self, player: int, beliefs: Floats) -> tuple[Decisions, Floats]:
        """The problem at each (node, type), and its rewards, given `beliefs` [N, J]."""
        graph, game, steps, other = self.graph, self.graph.game, self.steps, 1 - player
        meets = beliefs[:, game.types_of(other), None] * self.policy(other)
        size, types, width = self.policy(player).shape
        weight = steps.weight * meets[steps.node, steps.types[other], steps.actions[other]]
        used = np.flatnonzero(weight)
        rows = (steps.node[used] * types + steps.types[player, used]) * width
        columns = graph.children[steps.edge[used]] * types + steps.later[player, used]
        places = rows + steps.actions[player, used], columns
        moves = sparse.csr_array((weight[used], places), (size * types * width, size * types))
        formula = "ntuab,nta->nub" if player else "ntuab,nub->nta"
        rewards = np.einsum(formula, game.payoffs[graph.states, ..., player], meets)
        allowed = game.options[graph.states, game.types_of(player), :width].reshape(-1, width)
        return Decisions(moves, allowed, game.discount), rewards.reshape(-1, width)

    def outcome(self, player: int, beliefs: Floats) -> tuple[Floats, Floats]:
        """Its Q [N, T, A], and its results [N, VALUE or GAIN, T]."""
        (decisions, rewards), policy = self.decisions(player, beliefs), self.policy(player)
        values, doubt = decisions.values(rewards, flat := policy.reshape(rewards.shape))
        q = rewards + decisions.later(values)
        gains = decisions.best(q - (flat * q).sum(axis=1, keepdims=True)).clip(0) + 2 * doubt
        results = np.stack([each.reshape(policy.shape[:2]) for each in (values, gains)], axis=1)
        return q.reshape(policy.shape), results


def reach(graph: GraphProfile) -> Reached:
    """Follow Bayes' rule from the prior, along every edge that the rules allow."""
    game, branches, size = graph.game, graph.branches, len(graph.states)
    histories = Histories.begin(graph, graph.states[graph.roots])
    logs, arrival = np.full((size, histories.log_beliefs.shape[1]), -np.inf), np.full(size, -1)
    logs[graph.roots], recurring = histories.log_beliefs, True
    while len(nodes := histories.memory):
        parent, branch, child = graph.below(nodes)
        after = histories.extend(Moves(parent, branches.actions[branch], branches.target[branch]))
        allowed = np.flatnonzero(after.possible.any(axis=1))
        fresh = allowed[np.unique(child[allowed], return_index=True)[1]]
        fresh = fresh[np.isneginf(logs[child[fresh]]).all(axis=1)]
        above = nodes[parent[fresh]]
        first = graph.first_child[above] - branches.first[graph.states[above]]
        logs[child[fresh]], arrival[child[fresh]] = after.log_beliefs[fresh], first + branch[fresh]
        known, found = logs[child[allowed]], after.log_beliefs[allowed]
        recurring &= bool(np.isclose(known, found, rtol=0, atol=AGREEMENT).all())
        nodes = child[fresh]
        histories = Histories(graph, after.round, graph.states[nodes], logs[nodes], nodes)
    return Reached(Rows(game.type_counts, logs), arrival, recurring)


def measure_cycles(graph: GraphProfile, reached: Reached) -> Measured:
    """The beliefs must be `recurring`, and independent between the players."""
    play, beliefs = Play(graph), reached.rows.reputations
    if not np.allclose(graph.policies.sum(axis=2), 1, rtol=0, atol=1e-5):
        raise FloatingPointError("the profile has a policy that is not a distribution")
    results = np.concatenate([play.outcome(player, beliefs)[1] for player in range(2)], axis=2)
    worst = [
        Worst(gain, partial(history_of, graph, reached.arrival, n))
        for n, gain in worst_nodes(reached.rows, results)
    ]
    return Measured(reached.rows, results, worst)


def pair_values(graph: GraphProfile, player: int) -> Floats:
    """[start states, T]: a player's values, from those of each pair of types, without beliefs."""
    game, play, (first, second) = graph.game, Play(graph), graph.game.type_counts
    steps, policies = play.steps, [play.policy(i) for i in range(2)]
    weight = steps.weight.copy()
    for policy, types, actions in zip(policies, steps.types, steps.actions, strict=True):
        weight *= policy[steps.node, types, actions]
    shape = len(graph.states), first, second
    places = np.ravel_multi_index((steps.node, *steps.types), shape)
    later = np.ravel_multi_index((graph.children[steps.edge], *steps.later), shape)
    moves = sparse.csr_array((weight, (places, later)), (np.prod(shape),) * 2)
    paid = np.einsum("ntuab,nta,nub->ntu", game.payoffs[graph.states, ..., player], *policies)
    ones = np.ones((paid.size, 1))
    values = Decisions(moves, ones > 0, game.discount).values(paid.reshape(-1, 1), ones)[0]
    at_roots = values.reshape(shape)[graph.roots].swapaxes(1, 1 + player)
    return at_roots @ game.prior[game.types_of(1 - player)]
