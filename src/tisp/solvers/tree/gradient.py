"""A smooth stand-in for ε, and its slope in every log π of a tree, in time linear in the tree.

With D the gain from deviating later, a type's gain is G = max_a (Q + D) − Σ_a π Q. The maximum is
softened, and the largest G becomes a p-norm. Slopes then follow the chain rule: down the tree
through the values, and up again through the beliefs.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats
from tisp.model.signals import links
from tisp.model.tables import legal
from tisp.solvers.round.equations import (
    GAIN,
    VALUE,
    Round,
    Rules,
    Terms,
    affinity,
    divide,
    expected,
    set_reach,
    weigh,
)
from tisp.solvers.tree.iterate import Iterate
from tisp.solvers.tree.sweep import Nodes, evaluate, is_leaf

POWER = 16  # p


class Slopes(NamedTuple):
    """Of the loss."""

    report: Floats  # [N, J, 2] in each VALUE and GAIN
    reach: Floats  # [N, J, A] in log r, which acts on the opponent and on later beliefs
    own: Floats  # [N, J, A] in log π, as the weight of the type's own Q
    belief: Floats  # [N, J] in log x, as it normalises the opponent's view
    q: Floats  # [J, A, 2] in one node's Q and D


class Loss:
    """The log of the p-norm of all gains, each as a multiple of its type's tolerance."""

    def __init__(self, iterate: Iterate, tolerance: Floats, softness: Floats) -> None:
        self.iterate, self.tolerance, self.softness = iterate, tolerance, softness
        self.terms = Terms.empty(iterate.rules)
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
        shapes = (*excess.shape, 2), logits.shape, logits.shape, excess.shape, (*logits[0].shape, 2)
        slopes = Slopes._make(map(np.zeros, shapes))
        slopes.report[:, :, GAIN] = powers / (total * self.tolerance)
        _through_values(rules, nodes, self.best, slopes, self.terms)
        _through_beliefs(nodes, slopes, self.terms)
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
            actions = tables.options[at.state, j, : legal(tables, at.state, j)]
            top, total = -np.inf, 0.0
            for a in actions:
                top = max(top, q[j, a, VALUE] + q[j, a, GAIN])
            for a in actions:
                best[n, j, a] = np.exp((q[j, a, VALUE] + q[j, a, GAIN] - top) / softness[j])
                total += best[n, j, a]
            for a in actions:
                best[n, j, a] /= total
            nodes.report[n, j, VALUE] = value = expected(tables, at, terms, j, VALUE)
            nodes.report[n, j, GAIN] = top + softness[j] * np.log(total) - value


@kernel
def _through_values(rules: Rules, nodes: Nodes, best: Floats, slopes: Slopes, terms: Terms) -> None:
    """Pass the slopes in each node's report to its policy and to its children's reports."""
    _, _, width = nodes.policy.shape
    for n in range(len(nodes.state)):
        at = evaluate(rules, nodes, n, terms)
        for j in range(len(at.belief)):
            in_value, in_gain, total = slopes.report[n, j, VALUE], slopes.report[n, j, GAIN], 0.0
            for a in range(width):
                in_played = (in_value - in_gain) * at.policy[j, a]
                in_d = slopes.q[j, a, GAIN] = in_gain * best[n, j, a]
                in_q = slopes.q[j, a, VALUE] = in_played + in_d
                slopes.own[n, j, a] = in_played * terms.q[j, a, VALUE]
                total += in_q * terms.q[j, a, VALUE] + in_d * terms.q[j, a, GAIN]
            for other in range(len(at.belief)):
                slopes.belief[n, other] -= terms.views[j, other] * at.belief[other] * total
        _spread(rules, nodes, n, slopes, terms)


@inlined
def _spread(rules: Rules, nodes: Nodes, n: int, slopes: Slopes, terms: Terms) -> None:
    """Share the slopes in a node's Q and D among the opponent's reaches and the children."""
    (tables, signals), s, in_reach = rules, nodes.state[n], slopes.reach[n]
    split, view, reach = tables.payoffs.shape[3], terms.views, terms.reach
    for a0 in range(tables.counts[s, 0]):
        for a1 in range(tables.counts[s, 1]):
            for j0 in range(split):
                for j1 in range(split, len(view)):
                    u = tables.payoffs[s, a0, a1, j0, j1 - split]
                    in_reach[j1, a1] += (
                        slopes.q[j0, a0, VALUE] * view[j0, j1] * reach[j1, a1] * u[0]
                    )
                    in_reach[j0, a0] += (
                        slopes.q[j1, a1, VALUE] * view[j1, j0] * reach[j0, a0] * u[1]
                    )
    for p in range(signals.first[s], 0 if is_leaf(nodes, n) else signals.first[s + 1]):
        child, first = nodes.first_child[n] + signals.child[p], weigh(terms, p)
        for player in range(2):
            for own in links(signals, p, player):
                k, in_q = signals.after[own], slopes.q[signals.before[own], signals.action[own]]
                for other in links(signals, p, 1 - player):
                    meets = affinity(terms, p, own, other) * terms.flows[other - first]
                    for column in (VALUE, GAIN):
                        slope = in_q[column] * signals.discount * signals.chance[own] * meets
                        slopes.report[child, k, column] += slope
                        slope *= nodes.report[child, k, column]
                        in_reach[signals.before[other], signals.action[other]] += slope


@kernel
def _through_beliefs(nodes: Nodes, slopes: Slopes, terms: Terms) -> None:
    """A child's log-beliefs move with its parent's log r, by each link's share."""
    signals, (_, types, width) = terms.signals, slopes.reach.shape
    for n in range(len(nodes.state) - 1, -1, -1):
        s = nodes.state[n]
        set_reach(Round(s, nodes.belief[n], nodes.policy[n]), terms.reach)
        for p in range(signals.first[s], 0 if is_leaf(nodes, n) else signals.first[s + 1]):
            in_belief = slopes.belief[nodes.first_child[n] + signals.child[p]]
            first = weigh(terms, p)
            for link in divide(terms, p):
                slope = terms.shares[link - first] * in_belief[signals.after[link]]
                slopes.reach[n, signals.before[link], signals.action[link]] += slope
        for j in range(types):
            for a in range(width):
                slopes.belief[n, j] += slopes.reach[n, j, a]
