"""A small tree in sequence form, with solved nodes as its leaves.

A plan x[n,j,a] is the chance that type j plays to node n and takes a there. One player's plans also
carry the discount and the chances of states. If a player has one type it must be that one, because
the tree merges its actions. Types of belief zero are left out.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.transitions import END
from tisp.solvers.graph.lemke import equilibrium
from tisp.solvers.graph.nodes import MISSING, Nodes, Rules, fill_table

MOST_SEQUENCES = 2500  # the tableau is dense
REACHED = 1e-13  # the least coefficient of a plan that is not rounding


class Tree(NamedTuple):
    """Parents come before their children."""

    belief: Floats  # [J] at the root
    state: Ints  # [N]
    depth: Ints  # [N] from 1
    first_edge: Ints  # [N + 1]
    leaf: Ints  # [edges] a solved node, or MISSING
    inner: Ints  # [edges] a node of the tree, or MISSING
    policy: Floats  # [N, J, A] a guess, and then the answer


class Form(NamedTuple):
    """As in `lemke`. P counts the possible types."""

    types: Ints  # [P]
    first: Ints  # [N * P + 1] the first sequence of each node and type
    payoffs: Floats
    flow: Floats  # [N * P, sequences]
    start: Ints  # [N * P]


def solve_tree(
    nodes: Nodes, tree: Tree, random: np.random.Generator
) -> Generator[int, None, Floats | None]:
    """Fill in an equilibrium. Return the masses [N, J] whose limit is each belief, or None."""
    game, types = nodes.game, np.flatnonzero(tree.belief)
    counts = game.action_counts[tree.state][:, game.owners[types]].ravel()
    first = np.append(0, np.cumsum(counts))
    if (size := first[-1]) > MOST_SEQUENCES:
        return None
    form = Form(
        types, first, np.zeros((size, size)), np.zeros((len(counts), size)), np.zeros_like(counts)
    )
    _fill(nodes.rules, tree, nodes.values, np.empty(nodes.rules.tables.payoffs.shape[1:]), form)
    source = (np.arange(len(counts)) < len(types)).astype(np.float64)
    depth = np.repeat(np.repeat(tree.depth, len(types)), counts)
    noise = 0.5 + random.random((2, size))
    plans = yield from equilibrium(form.payoffs, form.flow, source, depth, form.start, noise)
    if plans is None:
        return None
    masses = np.zeros(tree.policy.shape[:2])
    return masses if _read(form, plans, game.type_counts[0], tree, masses) else None


@kernel
def _fill(rules: Rules, tree: Tree, values: Floats, table: Floats, form: Form) -> None:
    tables, (types, first, payoffs, flow, start) = rules.tables, form
    rows, columns, split, _, _ = table.shape
    for n, s in enumerate(tree.state):
        edges = slice(tree.first_edge[n], tree.first_edge[n + 1])
        fill_table(rules, s, tree.leaf[edges], values, table, 0.0)
        for p, j in enumerate(types):
            i, row = int(j >= split), n * len(types) + p
            start[row] = first[row]
            for a in range(tables.counts[s, i]):
                own = first[row] + a
                flow[row, own] = 1.0
                if tree.policy[n, j, a] > tree.policy[n, j, start[row] - first[row]]:
                    start[row] = own
                for b in range(tables.counts[s, 1 - i]):
                    a0, a1 = (b, a) if i else (a, b)
                    for q, other in enumerate(types):
                        if int(other >= split) != i:
                            u = table[a0, a1, min(j, other), max(j, other) - split, i]
                            payoffs[own, first[row + q - p] + b] = tree.belief[other] * u
                    cell = (s * rows + a0) * columns + a1
                    for entry in range(tables.first[cell], tables.first[cell + 1]):
                        if edges.stop > edges.start and rules.of_entry[entry] != END:
                            child = tree.inner[edges.start + rules.of_entry[entry]]
                            if child != MISSING:
                                carries = i == int(split > 1)
                                flow[child * len(types) + p, own] = (
                                    -tables.weight[entry] if carries else -1.0
                                )


@kernel
def _read(form: Form, plans: Floats, split: int, tree: Tree, masses: Floats) -> bool:
    """The policies and beliefs as ε goes to 0. Return whether every node is reached."""
    types, first = form.types, form.first
    for n in range(len(tree.state)):
        for i in range(2):
            lowest = plans.shape[1]
            for p, j in enumerate(types):
                if int(j >= split) == i:
                    row = n * len(types) + p
                    power, total = _leading(plans[first[row] : first[row + 1]])
                    if total == 0:
                        return False
                    for a in range(tree.policy.shape[2]):
                        legal = first[row] + a < first[row + 1]
                        tree.policy[n, j, a] = (
                            max(plans[first[row] + a, power], 0) / total if legal else 0.0
                        )
                    if power < lowest:
                        lowest = power
                        for other in range(split * i, j):
                            masses[n, other] = 0.0
                    masses[n, j] = tree.belief[j] * total * (power == lowest)
    return True


@inlined
def _leading(plans: Floats) -> tuple[int, float]:
    """The lowest power of ε in a sum of plans, and its coefficient."""
    for power in range(plans.shape[1]):
        total = 0.0
        for a in range(len(plans)):
            total += max(plans[a, power], 0)
        if total > REACHED:
            return power, total
    return 0, 0.0
