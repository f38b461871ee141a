"""A smooth stand-in for ε, and its slope in every log π of a tree, in time linear in the tree.

With D the gain from deviating later, a type's gain is G = max_a (Q + D) − Σ_a π Q. The maximum is
softened, and the largest G becomes a p-norm. Slopes then follow the chain rule: down the tree
through the values, and up again through the beliefs.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats
from tisp.model.tables import Tables
from tisp.model.transitions import END
from tisp.solvers.round.equations import GAIN, VALUE, Terms, expected, legal, owner
from tisp.solvers.tree.iterate import Iterate
from tisp.solvers.tree.sweep import Nodes, Rules, evaluate, is_leaf

POWER = 16  # p


class Slopes(NamedTuple):
    """Of the loss."""

    report: Floats  # [N, J, 2] in each VALUE and GAIN
    reach: Floats  # [N, J, A] in log r, which acts on the opponent and on later beliefs
    own: Floats  # [N, J, A] in log π, as the weight of the type's own Q


class Loss:
    """The log of the p-norm of all gains, each as a multiple of its type's tolerance."""

    def __init__(self, iterate: Iterate, tolerance: Floats, softness: Floats) -> None:
        self.iterate, self.tolerance, self.softness = iterate, tolerance, softness
        self.terms = Terms.empty(iterate.rules.tables)
        self.best = np.zeros(iterate.legal.shape)

    def __call__(self, logits: Floats) -> tuple[float, Floats]:
        """Move the iterate to `logits` [N, J, A], and return the loss there and its slopes."""
        rules, nodes = self.iterate.rules, self.iterate.nodes
        self.iterate.play(np.exp(logits.clip(-100, 100)))
        _measure(rules, nodes, self.softness, self.best, self.terms)
        excess = np.maximum(nodes.report[:, :, GAIN] / self.tolerance, 1e-30)
        largest = excess.max()
        powers = (excess / largest) ** (POWER - 1)
        total = (powers * excess).sum()
        slopes = Slopes(np.zeros((*excess.shape, 2)), *np.zeros((2, *logits.shape)))
        slopes.report[:, :, GAIN] = powers / (total * self.tolerance)
        _through_values(rules, nodes, self.best, slopes, self.terms)
        _through_beliefs(rules, nodes, slopes.reach)
        slope = slopes.reach + slopes.own
        slope -= nodes.policy * np.einsum("nja->nj", slope)[:, :, None]
        return float(np.log(largest) + np.log(total / largest) / POWER), slope


@kernel
def _measure(rules: Rules, nodes: Nodes, softness: Floats, best: Floats, terms: Terms) -> None:
    """Report V and the soft G, and fill `best` with the soft best replies."""
    tables, q = rules.tables, terms.q
    for n in range(len(nodes.state) - 1, -1, -1):
        at = evaluate(rules, nodes, n, terms)
        for j in range(len(at.belief)):
            actions, top, total = legal(tables, at.state, j), -np.inf, 0.0
            for a in range(actions):
                top = max(top, q[j, a, VALUE] + q[j, a, GAIN])
            for a in range(actions):
                best[n, j, a] = np.exp((q[j, a, VALUE] + q[j, a, GAIN] - top) / softness[j])
                total += best[n, j, a]
            for a in range(actions):
                best[n, j, a] /= total
            nodes.report[n, j, VALUE] = value = expected(tables, at, terms, j, VALUE)
            nodes.report[n, j, GAIN] = top + softness[j] * np.log(total) - value


@kernel
def _through_values(rules: Rules, nodes: Nodes, best: Floats, slopes: Slopes, terms: Terms) -> None:
    """Pass the slopes in each node's report to its policy and to its children's reports."""
    tables = rules.tables
    for n in range(len(nodes.state)):
        s = evaluate(rules, nodes, n, terms).state
        for j in range(nodes.belief.shape[1]):
            in_value, in_gain = slopes.report[n, j, VALUE], slopes.report[n, j, GAIN]
            for a in range(legal(tables, s, j)):
                in_played = (in_value - in_gain) * nodes.policy[n, j, a]
                in_d = in_gain * best[n, j, a]
                slopes.own[n, j, a] = in_played * terms.q[j, a, VALUE]
                _spread(rules, nodes, (n, j, a), (in_played + in_d, in_d), slopes, terms)


@inlined
def _spread(
    rules: Rules,
    nodes: Nodes,
    cell: tuple[int, int, int],
    slope: tuple[float, float],
    slopes: Slopes,
    terms: Terms,
) -> None:
    """Share the slopes in one Q and D among the opponent's reaches and the children."""
    tables, (n, j, a), (in_q, in_d) = rules.tables, cell, slope
    s, player = nodes.state[n], owner(tables, j)
    _, rows, columns, _, _, _ = tables.payoffs.shape
    for b in range(tables.counts[s, 1 - player]):
        a0, a1 = (b, a) if player else (a, b)
        onward = terms.onward[a0, a1, j]
        later = 0.0 if is_leaf(nodes, n) else in_q * onward[VALUE] + in_d * onward[GAIN]
        for other in range(nodes.belief.shape[1]):
            if owner(tables, other) != player:
                now = in_q * _payoff(tables, (s, a0, a1), j, other)
                slopes.reach[n, other, b] += terms.reach[other, b] * (now + later)
        if not is_leaf(nodes, n):
            row = (s * rows + a0) * columns + a1
            for entry in range(tables.first[row], tables.first[row + 1]):
                if rules.of_entry[entry] != END:
                    child = nodes.first_child[n] + rules.of_entry[entry]
                    chance = terms.plays[1 - player, b] * tables.weight[entry]
                    slopes.report[child, j, VALUE] += chance * in_q
                    slopes.report[child, j, GAIN] += chance * in_d


@inlined
def _payoff(tables: Tables, cell: tuple[int, int, int], j: int, other: int) -> float:
    (s, a0, a1), split = cell, tables.payoffs.shape[3]
    return tables.payoffs[s, a0, a1, min(j, other), max(j, other) - split, owner(tables, j)]


@kernel
def _through_beliefs(rules: Rules, nodes: Nodes, reach: Floats) -> None:
    """A child's log-beliefs are its parent's log r, less what renormalising takes back."""
    tables, (_, types, width) = rules.tables, reach.shape
    split = tables.payoffs.shape[3]
    for n in range(len(nodes.state) - 1, -1, -1):
        for child in range(nodes.first_child[n], nodes.first_child[n + 1]):
            branch = rules.first_branch[nodes.state[n]] + child - nodes.first_child[n]
            for player, (start, stop) in enumerate(((0, split), (split, types))):
                action, total = rules.actions[branch, player], 0.0
                for j in range(start, stop):
                    for a in range(width):
                        reach[n, j, action] += reach[child, j, a]
                        total += reach[child, j, a]
                for j in range(start, stop):
                    reach[n, j, action] -= nodes.belief[child, j] * total
