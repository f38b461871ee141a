"""Every type's value and gain at a node, from those at its children.

For type j, with Q the value of an action followed by the profile and G' the gains of the children:

    V = Σ_a π[a] Q[a]        G = Σ_a π[a] (max_a' (Q[a'] + E[G' | a']) − Q[a])

Every term of G is at least zero, in floating point too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.public_tree import Branches
from tisp.model.tables import Tables
from tisp.model.transitions import END

VALUE, GAIN = range(2)


class Worst(NamedTuple):
    """The largest gain of one type, and the history where it lies."""

    gain: float
    history: Callable[[], tuple[str, ...]]  # spelled out only for the last, as that takes H steps


class Nodes(NamedTuple):
    """A block of nodes, as the kernel reads it."""

    states: Ints  # [N]
    beliefs: Floats  # [N, J]
    policy: Floats  # [N, J, A]
    first_child: Ints  # [N + 1] into the list of children


def back_up(
    tables: Tables, branches: Branches, nodes: Nodes, children: Ints, below: Floats, result: Floats
) -> None:
    """Fill `result` [N, VALUE or GAIN, J], last to first. `children` are rows of `below`."""
    scratch = np.empty((2, *nodes.policy.shape[1:]))
    _back_up(tables, (branches.of_entry, children), nodes, below, scratch, result)
    if not np.isfinite(result).all():
        raise FloatingPointError("the profile has a policy that is not a number")


@kernel
def _back_up(
    tables: Tables, links: tuple[Ints, Ints], nodes: Nodes, below: Floats, q: Floats, result: Floats
) -> None:
    split = tables.payoffs.shape[3]
    for n in range(len(nodes.states) - 1, -1, -1):
        _action_values(tables, links, nodes, n, below, q)
        for j in range(q.shape[1]):
            actions = tables.counts[nodes.states[n], int(j >= split)]
            best = -np.inf
            for a in range(actions):
                best = max(best, q[VALUE, j, a] + q[GAIN, j, a])
            result[n, VALUE, j] = result[n, GAIN, j] = 0.0
            for a in range(actions):
                result[n, VALUE, j] += nodes.policy[n, j, a] * q[VALUE, j, a]
                result[n, GAIN, j] += nodes.policy[n, j, a] * (best - q[VALUE, j, a])


@inlined
def _action_values(
    tables: Tables, links: tuple[Ints, Ints], nodes: Nodes, n: int, below: Floats, q: Floats
) -> None:
    """q[VALUE] is Q, and q[GAIN] the gain that is left after each action."""
    s, belief, policy = nodes.states[n], nodes.beliefs[n], nodes.policy[n]
    (of_entry, children), last = links, nodes.first_child[n] == nodes.first_child[n + 1]
    _, rows, columns, split, others, _ = tables.payoffs.shape
    for j in range(q.shape[1]):
        for a in range(q.shape[2]):
            q[VALUE, j, a] = q[GAIN, j, a] = 0.0
    for a0 in range(tables.counts[s, 0]):
        for a1 in range(tables.counts[s, 1]):
            row = (s * rows + a0) * columns + a1
            for t0 in range(split):
                for t1 in range(others):
                    j0, j1 = t0, split + t1
                    meets0, meets1 = belief[j1] * policy[j1, a1], belief[j0] * policy[j0, a0]
                    q[VALUE, j0, a0] += meets0 * tables.payoffs[s, a0, a1, t0, t1, 0]
                    q[VALUE, j1, a1] += meets1 * tables.payoffs[s, a0, a1, t0, t1, 1]
                    for entry in range(tables.first[row], tables.first[row + 1]):
                        if not last and of_entry[entry] != END:
                            child = children[nodes.first_child[n] + of_entry[entry]]
                            for k in range(2):
                                q[k, j0, a0] += meets0 * tables.weight[entry] * below[child, k, j0]
                                q[k, j1, a1] += meets1 * tables.weight[entry] * below[child, k, j1]
