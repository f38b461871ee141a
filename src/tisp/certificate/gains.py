"""Every type's value and gain at a node, from those at its children.

For type j against the types j' of the other player, with V' and G' the discounted means of the
children's values and gains:

    Q[a] = Σ_{j',a'} b[j'] π[j',a'] (u + V')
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
Scratch = tuple[Floats, Floats]  # onward [VALUE or GAIN, J], and q [VALUE or GAIN, J, A]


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
    scratch = np.empty(result.shape[1:]), np.empty((2, *nodes.policy.shape[1:]))
    _back_up(tables, (branches.of_entry, children), nodes, below, scratch, result)
    totals = np.einsum("nja->nj", nodes.policy)
    if not (np.isfinite(result).all() and (abs(totals - 1) < 1e-5).all()):
        raise FloatingPointError("the profile has a policy that is not a distribution")


@kernel
def _back_up(
    tables: Tables,
    links: tuple[Ints, Ints],
    nodes: Nodes,
    below: Floats,
    scratch: Scratch,
    result: Floats,
) -> None:
    split, q = tables.payoffs.shape[3], scratch[1]
    for n in range(len(nodes.states) - 1, -1, -1):
        _action_values(tables, links, nodes, n, below, scratch)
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
    tables: Tables, links: tuple[Ints, Ints], nodes: Nodes, n: int, below: Floats, scratch: Scratch
) -> None:
    """q[VALUE] is Q, and q[GAIN] the gain that is left after each action."""
    s, belief, policy = nodes.states[n], nodes.beliefs[n], nodes.policy[n]
    (of_entry, children), last = links, nodes.first_child[n] == nodes.first_child[n + 1]
    (rows, columns), (onward, q) = tables.payoffs.shape[1:3], scratch
    for j in range(q.shape[1]):
        for a in range(q.shape[2]):
            q[VALUE, j, a] = q[GAIN, j, a] = 0.0
    for a0 in range(tables.counts[s, 0]):
        for a1 in range(tables.counts[s, 1]):
            row = (s * rows + a0) * columns + a1
            for j in range(len(belief)):
                onward[VALUE, j] = onward[GAIN, j] = 0.0
            for entry in range(tables.first[row], tables.first[row + 1]):
                if not last and of_entry[entry] != END:
                    child = children[nodes.first_child[n] + of_entry[entry]]
                    for j in range(len(belief)):
                        onward[VALUE, j] += tables.weight[entry] * below[child, VALUE, j]
                        onward[GAIN, j] += tables.weight[entry] * below[child, GAIN, j]
            add_actions(tables.payoffs[s, a0, a1], belief, policy, (a0, a1), scratch)


@inlined
def add_actions(
    u: Floats, belief: Floats, policy: Floats, actions: tuple[int, int], scratch: Scratch
) -> None:
    """Add one pair of actions to q, with its payoffs u [T0, T1, player] and what follows it."""
    (a0, a1), (onward, q), split = actions, scratch, len(u)
    for j0 in range(split):
        for j1 in range(split, len(belief)):
            meets0, meets1 = belief[j1] * policy[j1, a1], belief[j0] * policy[j0, a0]
            q[VALUE, j0, a0] += meets0 * (u[j0, j1 - split, 0] + onward[VALUE, j0])
            q[VALUE, j1, a1] += meets1 * (u[j0, j1 - split, 1] + onward[VALUE, j1])
            q[GAIN, j0, a0] += meets0 * onward[GAIN, j0]
            q[GAIN, j1, a1] += meets1 * onward[GAIN, j1]
