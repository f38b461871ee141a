"""Every type's value and gain at every history of a graph, visiting each node once.

A node stands for all its histories only if they lead to one belief. So beliefs are worked out from
the prior, by Bayes' rule on every edge, and all edges into a node must agree.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from tisp.beliefs.bayes import log_posterior
from tisp.beliefs.rows import Rows, Stated, stated_in, update
from tisp.certificate.gains import Nodes, Worst, back_up, worst_nodes
from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.signals import Signals
from tisp.model.tables import Tables
from tisp.strategy.graph import GraphProfile
from tisp.strategy.profile import public_actions

AGREEMENT = 1e-11  # two beliefs are one if each type's chances differ by less than this share


class Edges(NamedTuple):
    """A graph and its `Branches`, as the kernels read them."""

    states: Ints  # [N]
    first: Ints  # [N + 1]
    child: Ints  # [edges]
    branch: Ints  # [S + 1] the first of each state
    actions: Ints  # [B, player]


class Measured(NamedTuple):
    """What holds at each node."""

    rows: Rows
    results: Floats  # [N, VALUE or GAIN, J]
    worst: list[Worst]  # [J]


def measure(graph: GraphProfile) -> Measured | None:
    """None if histories with different beliefs share a node."""
    if (found := spread(graph, Rows.prior(graph.game))) is None:
        return None
    (rows, arrival), game = found, graph.game
    nodes = Nodes(graph.states, rows.reputations, rows.views, graph.policies, graph.first_child)
    results = np.empty((len(graph.states), 2, len(game.prior)))
    back_up(Tables.of(game), graph.branches, nodes, graph.children, results, results)
    worst = [
        Worst(gain, partial(history_of, graph, arrival, n))
        for n, gain in worst_nodes(rows, results)
    ]
    return Measured(rows, results, worst)


def spread(graph: GraphProfile, prior: Rows) -> tuple[Rows, Ints] | None:
    """The beliefs at each node, and the first edge into it; None unless all its edges agree."""
    game, branches, size = graph.game, graph.branches, len(graph.states)
    logs, arrival = np.full((size, prior.logs.shape[1]), -np.inf), np.full(size, -1)
    logs[graph.roots] = prior.logs
    edges = Edges(graph.states, graph.first_child, graph.children, branches.first, branches.actions)
    stated = stated_in(game, graph.states, graph.beliefs, graph.views)
    arrays = edges, graph.policies, stated, logs, np.empty_like(logs[0]), arrival
    if prior.plain:
        agreed = _spread_by_actions(game.type_counts[0], *arrays)
    else:
        agreed = _spread_by_signals(game.signals, *arrays)
    return (Rows(prior.types, logs), arrival) if agreed else None


def history_of(graph: GraphProfile, arrival: Ints, node: int) -> tuple[str, ...]:
    """One of a node's histories, in words."""
    game, branches, words = graph.game, graph.branches, []
    while (edge := arrival[node]) >= 0:
        words.append(game.states[graph.states[node]])
        node = int(graph.first_child.searchsorted(edge, "right")) - 1
        state = graph.states[node]
        actions = branches.actions[branches.first[state] + edge - graph.first_child[node]]
        words += public_actions(game, state, actions)[::-1]
    return (game.states[graph.states[node]], *reversed(words))


@kernel
def _spread_by_actions(
    split: int,
    edges: Edges,
    policy: Floats,
    stated: Stated,
    logs: Floats,
    after: Floats,
    arrival: Ints,
) -> bool:
    for n, s in enumerate(edges.states):
        for edge in range(edges.first[n], edges.first[n + 1]):
            child, pair = edges.child[edge], edges.actions[edges.branch[s] + edge - edges.first[n]]
            log_posterior(logs[n], policy[n], pair, split, stated.beliefs[child], after)
            if not _arrive(edge, after, child, logs, arrival):
                return False
    return True


@kernel
def _spread_by_signals(
    signals: Signals,
    edges: Edges,
    policy: Floats,
    stated: Stated,
    logs: Floats,
    after: Floats,
    arrival: Ints,
) -> bool:
    """An edge that the rules exclude may lead anywhere."""
    for n, s in enumerate(edges.states):
        for edge in range(edges.first[n], edges.first[n + 1]):
            child, signal = edges.child[edge], signals.first[s] + edge - edges.first[n]
            said = stated.beliefs[child], stated.views[child]
            possible = update(signals, signal, logs[n], policy[n], said, after)
            if possible and not _arrive(edge, after, child, logs, arrival):
                return False
    return True


@inlined
def _arrive(edge: int, beliefs: Floats, node: int, logs: Floats, arrival: Ints) -> bool:
    """The first edge into a node sets its beliefs. Return whether this one agrees."""
    for i in range(len(beliefs)):
        if arrival[node] < 0:
            logs[node, i] = beliefs[i]
        elif beliefs[i] != logs[node, i] and not abs(beliefs[i] - logs[node, i]) < AGREEMENT:
            return False
    if arrival[node] < 0:
        arrival[node] = edge
    return True
