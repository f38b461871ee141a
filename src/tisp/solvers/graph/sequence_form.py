"""A small tree in sequence form, with solved nodes as its leaves.

A plan z[n,j,a] is a player's part of the chance that its type j is at node n and takes a there. It
flows along the links of `Signals`, and one player's plans also carry the discount. Each type's
plans begin at 1, and its belief weighs the opponent's payoffs, so that long odds cost no accuracy.
Only where types can merge do they begin at the belief. Types that nobody weighs are left out.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.signals import Signals, links
from tisp.model.tables import legal
from tisp.solvers.graph.lemke import equilibrium
from tisp.solvers.graph.nodes import MISSING, Nodes, Rules, fill_table, weight

MOST_SEQUENCES = 2500  # the tableau is dense
REACHED = 1e-13  # the least coefficient of a plan that is not rounding


class Tree(NamedTuple):
    """Parents come before their children."""

    state: Ints  # [N]
    depth: Ints  # [N] from 1
    first_edge: Ints  # [N + 1]
    leaf: Ints  # [edges] a solved node, or MISSING
    inner: Ints  # [edges] a node of the tree, or MISSING
    policy: Floats  # [N, J, A] a guess, and then the answer
    belief: Floats  # [N, J] x for a plan of 1; at the end, masses whose limit is x
    views: Floats  # [N, player or none, T0, T1] the same for the views


class Form(NamedTuple):
    """As in `lemke`. A row is a type at a node, and its sequences are the type's options."""

    row: Ints  # [N, J], for the types of positive `belief`
    first: Ints  # [rows + 1] the first sequence of each
    payoffs: Floats
    flow: Floats  # [rows, sequences]
    start: Ints  # [rows]


def solve_tree(nodes: Nodes, tree: Tree, random: np.random.Generator) -> Generator[int, None, bool]:
    """Fill in an equilibrium, given the root's beliefs. Return whether one was found."""
    game, source = nodes.game, np.ones_like(tree.belief)
    if "becomes" in game.wider_keys and not game.correlated_states[tree.state[0]]:
        source[0], tree.belief[0], tree.views[0] = tree.belief[0], tree.belief[0] > 0, 1
    source[1:] = 0
    _spread(game.signals, tree)
    node, kind = np.nonzero(weighed := tree.belief > 0)
    counts = nodes.rules.tables.options[tree.state[node], kind, -1]
    first = np.append(0, np.cumsum(counts))
    if not 0 < (size := first[-1]) <= MOST_SEQUENCES:
        return False
    arrays = np.zeros((size, size)), np.zeros((len(counts), size)), np.zeros_like(counts)
    form = Form(np.cumsum(weighed).reshape(weighed.shape) - 1, first, *arrays)
    table = np.empty(nodes.rules.tables.payoffs.shape[1:])
    _fill(nodes.rules, game.signals, tree, nodes.values, table, form)
    depth, noise = np.repeat(tree.depth[node], counts), 0.5 + random.random((2, size))
    found = equilibrium(form.payoffs, form.flow, source[weighed], depth, form.start, noise)
    if (plans := (yield from found)) is None:
        return False
    return _read(nodes.rules, form, plans, tree, np.zeros((2, len(game.prior))))


@kernel
def _spread(signals: Signals, tree: Tree) -> None:
    """Pass the root's weights down the links. A view also takes up K."""
    split = signals.coupling.shape[1]
    for n, s in enumerate(tree.state):
        for branch, child in enumerate(tree.inner[tree.first_edge[n] : tree.first_edge[n + 1]]):
            p = signals.first[s] + branch
            for first in links(signals, p, 0) if child != MISSING else range(0):
                for second in links(signals, p, 1):
                    j0, j1 = signals.before[first], signals.before[second]
                    k0, k1 = signals.after[first], signals.after[second]
                    if tree.belief[n, j0] > 0 and tree.belief[n, j1] > 0:
                        tree.belief[child, k0] = tree.belief[n, j0]
                        tree.belief[child, k1] = tree.belief[n, j1]
                        for i in range(tree.views.shape[1]):
                            view = tree.views[n, i, j0, j1 - split]
                            view *= signals.coupling[p, k0, k1 - split]
                            tree.views[child, i, k0, k1 - split] = view


@kernel
def _fill(
    rules: Rules, signals: Signals, tree: Tree, values: Floats, table: Floats, form: Form
) -> None:
    tables, (rows, first, payoffs, flow, start) = rules.tables, form
    split, types = table.shape[2], rows.shape[1]
    for n, s in enumerate(tree.state):
        edges = slice(tree.first_edge[n], tree.first_edge[n + 1])
        fill_table(rules, s, tree.leaf[edges], values, table, 0.0)
        for j in range(types):
            i, row, most = int(j >= split), rows[n, j], -1.0
            for own, a in enumerate(
                tables.options[s, j, : legal(tables, s, j) * (tree.belief[n, j] > 0)]
            ):
                flow[row, first[row] + own] = 1.0
                if tree.policy[n, j, a] > most:
                    start[row], most = first[row] + own, tree.policy[n, j, a]
                for other in range(0 if i else split, split if i else types):
                    meets = weight(tree.belief[n], tree.views[n], j, other)
                    count = legal(tables, s, other) * (tree.belief[n, other] > 0)
                    for theirs, b in enumerate(tables.options[s, other, :count]):
                        u = (
                            table[b, a, other, j - split, 1]
                            if i
                            else table[a, b, j, other - split, 0]
                        )
                        payoffs[first[row] + own, first[rows[n, other]] + theirs] = meets * u
        for branch, child in enumerate(tree.inner[edges]):
            for i in range(2 * (child != MISSING)):
                for link in links(signals, signals.first[s] + branch, i):
                    j, k, own = signals.before[link], signals.after[link], 0
                    while tables.options[s, j, own] != signals.action[link]:
                        own += 1
                    if tree.belief[n, j] > 0 and tree.belief[child, k] > 0:
                        discount = signals.discount if i == int(split > 1) else 1.0
                        flow[rows[child, k], first[rows[n, j]] + own] = (
                            -signals.chance[link] * discount
                        )


@kernel
def _read(rules: Rules, form: Form, plans: Floats, tree: Tree, leading: Floats) -> bool:
    """The policies and beliefs as ε goes to 0. Return whether every node is reached."""
    tables, split = rules.tables, tree.views.shape[2]
    for n, s in enumerate(tree.state):
        for j in range(leading.shape[1]):
            leading[0, j], leading[1, j] = np.inf, 0.0
            if tree.belief[n, j] > 0:
                own = plans[form.first[form.row[n, j]] : form.first[form.row[n, j] + 1]]
                power, total = _leading(own)
                if total == 0:
                    return False
                leading[0, j], leading[1, j] = power, total
                for a in range(tree.policy.shape[2]):
                    tree.policy[n, j, a] = 0.0
                for option in range(len(own)):
                    tree.policy[n, j, tables.options[s, j, option]] = (
                        max(own[option, power], 0) / total
                    )
        first, second = leading[:, :split], leading[:, split:]
        _limit(tree.belief[n, :split], first)
        _limit(tree.belief[n, split:], second)
        for t in range(split if tree.views.shape[1] else 0):
            _limit(tree.views[n, 0, t], second)
        for t in range(second.shape[1] if tree.views.shape[1] else 0):
            _limit(tree.views[n, 1, :, t], first)
    return True


@inlined
def _limit(weights: Floats, leading: Floats) -> None:
    """Multiply by the plans' `leading` power and coefficient, and keep the lowest power."""
    lowest = np.inf
    for t in range(len(weights)):
        lowest = min(lowest, leading[0, t]) if weights[t] > 0 else lowest
    for t in range(len(weights)):
        weights[t] *= leading[1, t] * (leading[0, t] == lowest)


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
