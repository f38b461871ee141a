"""Whether a graph is pure, and whether it is symmetric."""

import numpy as np

from tisp.strategy.graph import GraphProfile

SAME = 1e-6  # chances that differ by less


def is_pure(graph: GraphProfile) -> bool:
    """Whether nobody mixes, on the path or off it."""
    return bool((graph.policies.max(axis=2) == 1).all())


def is_symmetric(graph: GraphProfile) -> bool:
    """In a symmetric game: whether each plays as the other does after the mirrored history."""
    game, moves = graph.game, graph.game.transitions
    state, first, second = np.unravel_index(moves.rows, game.legal.shape)
    mirrors = game.entries(state, np.stack([second, first], axis=1), moves.target)
    branches = np.stack([graph.branches.of_entry, graph.branches.of_entry[mirrors]], axis=1)
    ways = [
        np.unique(branches[(state == s) & (branches[:, 0] >= 0)], axis=0)
        for s in range(len(game.states))
    ]
    seen = {(root, root) for root in graph.roots.tolist()}
    pairs = list(seen)
    for one, other in pairs:  # it grows
        swapped = np.roll(graph.policies[other], game.type_counts[0], axis=0)
        if abs(graph.policies[one] - swapped).max() > SAME:
            return False
        if graph.first_child[one] < graph.first_child[one + 1]:
            children = graph.children[graph.first_child[[one, other]] + ways[graph.states[one]]]
            fresh = {(a, b) for a, b in children.tolist()} - seen
            seen |= fresh
            pairs += sorted(fresh)
    return True
