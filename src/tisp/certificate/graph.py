"""Every type's value and gain at every history of a graph, visiting each node once.

A node stands for all its histories only if they lead to one belief. So beliefs are worked out from
the prior, by Bayes' rule on every edge, and all edges into a node must agree.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from tisp.beliefs.bayes import log_posterior, logarithm
from tisp.certificate.gains import GAIN, Nodes, Worst, back_up
from tisp.compiled import kernel
from tisp.model import Floats, Ints
from tisp.model.tables import Tables
from tisp.strategy.graph import GraphProfile

AGREEMENT = 1e-11  # two beliefs are one if each type's chances differ by less than this share


class Measured(NamedTuple):
    """What holds at each node."""

    beliefs: Floats  # [N, J]
    results: Floats  # [N, VALUE or GAIN, J]
    worst: list[Worst]  # [J]


def measure(graph: GraphProfile) -> Measured | None:
    """None if histories with different beliefs share a node."""
    game, branches, size = graph.game, graph.branches, len(graph.states)
    logs, arrival = np.empty((size, len(game.prior))), np.full(size, -1)
    logs[graph.roots] = logarithm(game.prior)
    nodes = Nodes(graph.states, logs, graph.policies, graph.first_child)
    links = branches.first, branches.actions, graph.children
    stated = np.require(graph.beliefs, requirements=["C", "W"])
    if not _spread(nodes, links, stated, game.type_counts[0], np.empty_like(logs[0]), arrival):
        return None
    np.exp(logs, out=logs)
    results = np.empty((size, 2, len(game.prior)))
    back_up(Tables.of(game), branches, nodes, graph.children, results, results)
    worst = [
        Worst(float(results[n, GAIN, j]), partial(_history, graph, arrival, n))
        for j, n in enumerate(results[:, GAIN].argmax(axis=0).tolist())
    ]
    return Measured(nodes.beliefs, results, worst)


def _history(graph: GraphProfile, arrival: Ints, node: int) -> tuple[str, ...]:
    """One of a node's histories, in words."""
    game, branches, words = graph.game, graph.branches, []
    while (edge := arrival[node]) >= 0:
        words.append(game.states[graph.states[node]])
        node = int(graph.first_child.searchsorted(edge, "right")) - 1
        state = graph.states[node]
        first, second = branches.actions[branches.first[state] + edge - graph.first_child[node]]
        words += [game.actions[state][1][second], game.actions[state][0][first]]
    return (game.states[graph.states[node]], *reversed(words))


@kernel
def _spread(
    nodes: Nodes,
    links: tuple[Ints, Ints, Ints],
    stated: Floats,
    split: int,
    after: Floats,
    arrival: Ints,
) -> bool:
    """Fill each node's log-beliefs, and its first edge. Return whether its other edges agree."""
    (first_branch, actions, children), logs = links, nodes.beliefs
    for n in range(len(nodes.states)):
        for edge in range(nodes.first_child[n], nodes.first_child[n + 1]):
            child = children[edge]
            pair = actions[first_branch[nodes.states[n]] + edge - nodes.first_child[n]]
            log_posterior(logs[n], nodes.policy[n], pair, split, stated[child], after)
            for j in range(len(after)):
                if arrival[child] < 0:
                    logs[child, j] = after[j]
                elif after[j] != logs[child, j] and not abs(after[j] - logs[child, j]) < AGREEMENT:
                    return False
            if arrival[child] < 0:
                arrival[child] = edge
    return True
