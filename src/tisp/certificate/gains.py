"""Every type's value and gain at a node, from those at its children.

For type j with the belief b in the types j' of the other player, and with V' and G' the discounted
means of the values and gains that its next type has at the children:

    Q[a] = Σ_{j',a'} b[j,j'] π[j',a'] (u + V')
    V = Σ_a π[a] Q[a]        G = Σ_a π[a] (max_a' (Q[a'] + E[G' | a']) − Q[a])

Every term of G is at least zero, in floating point too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tisp.beliefs.rows import Rows
from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.public_tree import Branches
from tisp.model.tables import Tables, legal
from tisp.model.transitions import END

VALUE, GAIN = range(2)
Scratch = tuple[Floats, Floats]  # onward [VALUE or GAIN, J], and q [VALUE or GAIN, J, A]


class Worst(NamedTuple):
    """The largest gain of one type, and the history where it lies."""

    gain: float
    history: Callable[[], tuple[str, ...]]  # spelled out only for the last, as that takes H steps


class Findings(NamedTuple):
    """What a certificate is made from."""

    nodes: int
    worst: list[Worst]  # [J]
    at_starts: Floats | None  # [start states, VALUE or GAIN, J], if every history was visited
    ceilings: Floats | None = None  # [J] else, the most that each type's gain can be


class Nodes(NamedTuple):
    """A block of nodes, as the kernel reads it."""

    states: Ints  # [N]
    beliefs: Floats  # [N, J]
    views: Floats  # [N, player or none, T0, T1] in their place, if types are correlated
    policy: Floats  # [N, J, A]
    first_child: Ints  # [N + 1] into the list of children


def worst_nodes(rows: Rows, results: Floats) -> list[tuple[int, float]]:
    """For each type: where it gains most among the nodes at which it is possible, and how much."""
    gains = results[:, GAIN] if rows.plain else results[:, GAIN] * rows.possible
    return [(n, float(gains[n, j])) for j, n in enumerate(gains.argmax(axis=0).tolist())]


def action_values(
    tables: Tables, branches: Branches, nodes: Nodes, children: Ints, below: Floats
) -> Floats:
    """[N, VALUE or GAIN, J, A]: Q, and the gain that is left after each action."""
    q = np.empty((len(nodes.states), 2, *nodes.policy.shape[1:]))
    _list_values(tables, (branches.of_entry, children), nodes, below, np.empty(q.shape[1:3]), q)
    return q


@kernel
def _list_values(
    tables: Tables, links: tuple[Ints, Ints], nodes: Nodes, below: Floats, onward: Floats, q: Floats
) -> None:
    for n in range(len(q)):
        fill_values(tables, links, nodes, n, below, (onward, q[n]))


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
    q = scratch[1]
    for n in range(len(nodes.states) - 1, -1, -1):
        fill_values(tables, links, nodes, n, below, scratch)
        s = nodes.states[n]
        for j in range(q.shape[1]):
            actions, best = tables.options[s, j, : legal(tables, s, j)], -np.inf
            for a in actions:
                best = max(best, q[VALUE, j, a] + q[GAIN, j, a])
            result[n, VALUE, j] = result[n, GAIN, j] = 0.0
            for a in actions:
                result[n, VALUE, j] += nodes.policy[n, j, a] * q[VALUE, j, a]
                result[n, GAIN, j] += nodes.policy[n, j, a] * (best - q[VALUE, j, a])


@inlined
def fill_values(
    tables: Tables, links: tuple[Ints, Ints], nodes: Nodes, n: int, below: Floats, scratch: Scratch
) -> None:
    """q[VALUE] is Q, and q[GAIN] the gain that is left after each action."""
    s, (of_entry, children), (onward, q) = nodes.states[n], links, scratch
    last = nodes.first_child[n] == nodes.first_child[n + 1]
    _, rows, columns, split, _, _ = tables.payoffs.shape
    for i in range(q.size):
        q.flat[i] = 0.0
    for a0 in range(tables.counts[s, 0]):
        for a1 in range(tables.counts[s, 1]):
            row = (s * rows + a0) * columns + a1
            for i in range(onward.size):
                onward.flat[i] = 0.0
            for entry in range(tables.first[row], tables.first[row + 1]):
                if not last and of_entry[entry] != END:
                    child = below[children[nodes.first_child[n] + of_entry[entry]]]
                    if len(tables.first_sequel):
                        _add_sequels(tables, entry, nodes, n, (a0, a1), child, q)
                    else:
                        for i in range(onward.size):
                            onward.flat[i] += tables.weight[entry] * child.flat[i]
            u = tables.payoffs[s, a0, a1]
            for j0 in range(split):
                for j1 in range(split, q.shape[1]):
                    meets0, meets1 = _meets(nodes, n, (j0, j1), (a0, a1), split)
                    q[VALUE, j0, a0] += meets0 * (u[j0, j1 - split, 0] + onward[VALUE, j0])
                    q[VALUE, j1, a1] += meets1 * (u[j0, j1 - split, 1] + onward[VALUE, j1])
                    q[GAIN, j0, a0] += meets0 * onward[GAIN, j0]
                    q[GAIN, j1, a1] += meets1 * onward[GAIN, j1]


@inlined
def _add_sequels(
    tables: Tables, entry: int, nodes: Nodes, n: int, actions: tuple, child: Floats, q: Floats
) -> None:
    """Add what follows one transition, where its chance or the next types depend on the types."""
    split, (a0, a1) = tables.payoffs.shape[3], actions
    for m in range(tables.first_sequel[entry], tables.first_sequel[entry + 1]):
        types, weight = tables.sequels[m], tables.sequel_weight[m]
        j0, j1, next0, next1 = types[0], split + types[1], types[2], split + types[3]
        meets0, meets1 = _meets(nodes, n, (j0, j1), actions, split)
        for column in range(2):
            q[column, j0, a0] += meets0 * weight * child[column, next0]
            q[column, j1, a1] += meets1 * weight * child[column, next1]


@inlined
def _meets(nodes: Nodes, n: int, types: tuple, actions: tuple, split: int) -> tuple[float, float]:
    """For each of two types, the chance that it meets the other and its action."""
    j0, j1 = types
    first, second = nodes.beliefs[n, j1], nodes.beliefs[n, j0]
    if nodes.views.shape[1]:
        first, second = nodes.views[n, 0, j0, j1 - split], nodes.views[n, 1, j0, j1 - split]
    return first * nodes.policy[n, j1, actions[1]], second * nodes.policy[n, j0, actions[0]]
