"""One Newton step on all rounds' equations together, in time linear in the tree.

Going up, each node reports ΔV = c + J Δθ, where θ are its log-beliefs. That makes its parent's ΔQ
linear, so one small solve there gives δ = k + K Δθ, and with it the parent's own c and J. Going
down from Δθ = 0 at the root gives every δ, as a child's Δθ is its parent's plus δ, averaged
over the links into each type.
"""

from typing import NamedTuple

import numpy as np

from tisp.beliefs.bayes import observe
from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.tables import Tables, legal
from tisp.solvers.round.equations import (
    DRIFT,
    GAIN,
    SLOPES,
    VALUE,
    Round,
    Rules,
    Terms,
    action_values,
    divide,
    expected,
    fill,
    gain,
    linearise,
    look,
    owner,
    set_reach,
    weigh,
)
from tisp.solvers.round.newton import System, eliminate, move, off_centre, room

# The columns of `Nodes.status`.
ERROR = 0  # the largest relative error of π σ = μ
CENTRE = 1  # the mean of π σ / μ
DAMPING = 2  # ρ
STEP = 3  # the share of δ that was taken

LONGEST = 3.0  # a damped node's largest |k|
AT_HAND = 2.0  # below this error a damped node may also approach an unstable solution
CLIP = 4.0  # the largest factor by which a damped step changes π or σ


class Nodes(NamedTuple):
    """A tree, laid out as `PublicTree` is, and all that the method knows at each node."""

    state: Ints  # [N]
    first_child: Ints  # [N + 1]
    coupling: Floats  # [N, T0, T1] C; empty if types are independent
    belief: Floats  # [N, J] x
    policy: Floats  # [N, J, A] π
    slack: Floats  # [N, J, A] σ
    response: Floats  # [N, J, A, sides] k, then K; going down, δ takes the place of k
    report: Floats  # [N, J, SLOPES + J]
    shift: Floats  # [N, J] Δθ
    status: Floats  # [N, columns]


class Barrier(NamedTuple):
    """μ = scale × weights."""

    scale: float
    weights: Floats  # [N or 1, J, A]


class Space(NamedTuple):
    """One thread's working space."""

    terms: Terms
    system: System
    delta: Floats  # [J, A]


@kernel
def up(
    rules: Rules, nodes: Nodes, barrier: Barrier, damped: bool, some: Ints, space: Space
) -> None:
    """Solve `some` nodes from last to first, and fill their reports."""
    tables, (terms, system, _) = rules.tables, space
    for n in some[::-1]:
        at = evaluate(rules, nodes, n, terms)
        status, response = nodes.status[n], nodes.response[n]
        linearise(tables, at.state, terms, is_leaf(nodes, n))
        _set_barrier(barrier, n, system.mu)
        status[ERROR] = off_centre(tables, at, terms, system)
        rho = 0.3 * status[DAMPING] if damped else 0.0
        while True:
            positive = eliminate(tables, at, terms, system, (nodes.slack[n], rho), response)
            stable = positive or status[ERROR] < AT_HAND
            if not damped or rho > 1e6 or (stable and _length(tables, at, response) <= LONGEST):
                break
            rho = max(3 * rho, 0.1 * barrier.scale)
        status[DAMPING] = rho
        _report(tables, at, terms, response, nodes.report[n])


@inlined
def is_leaf(nodes: Nodes, n: int) -> bool:
    """Whether nothing follows a node."""
    return nodes.first_child[n] == nodes.first_child[n + 1]


@inlined
def evaluate(rules: Rules, nodes: Nodes, n: int, terms: Terms) -> Round:
    """Fill a node's action values from its children's reports."""
    at, last = Round(nodes.state[n], nodes.belief[n], nodes.policy[n]), is_leaf(nodes, n)
    reports = nodes.report[nodes.first_child[n] : nodes.first_child[n + 1]]
    for i in range(reports.size):
        terms.onward.flat[i] = reports.flat[i]
    if len(nodes.coupling):
        look(nodes.coupling[n], at.belief, terms.views)
    action_values(rules.tables, at, terms, last)
    return at


@inlined
def _set_barrier(barrier: Barrier, n: int, mu: Floats) -> None:
    weights = barrier.weights[min(n, len(barrier.weights) - 1)]
    for i in range(mu.size):
        mu.flat[i] = barrier.scale * weights.flat[i]


@inlined
def _length(tables: Tables, at: Round, response: Floats) -> float:
    length = 0.0
    for j in range(len(at.belief)):
        for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
            length = max(length, abs(response[j, a, 0]))
    return length


@inlined
def _report(tables: Tables, at: Round, terms: Terms, response: Floats, report: Floats) -> None:
    """With g the slope of V in log r: ΔV = Σ π drift + g (Δθ + δ), less the renormalising."""
    (types, width), sides = at.policy.shape, response.shape[2]
    for j in range(types):
        value, own = expected(tables, at, terms, j, VALUE), report[j]
        own[VALUE], own[GAIN] = value, gain(tables, at, terms, j)
        own[DRIFT] = expected(tables, at, terms, j, DRIFT)
        for other in range(types):
            own[SLOPES + other] = -terms.views[j, other] * at.belief[other] * value
        for other in range(types):
            for b in range(tables.counts[at.state, owner(tables, other)]):
                g = 0.0
                for a in range(width):
                    g += at.policy[j, a] * terms.slope[j, a, other * width + b]
                own[SLOPES + other] += g
                if other == j:
                    g += at.policy[j, b] * (terms.q[j, b, VALUE] - value)
                for side in range(sides if g else 0):  # DRIFT is the column before the slopes
                    own[DRIFT + side] += g * response[other, b, side]


@kernel
def down(
    rules: Rules, nodes: Nodes, barrier: Barrier, damped: bool, some: Ints, space: Space
) -> None:
    """Find δ at `some` nodes, step along it, and pass the new beliefs to their children.

    A plain step goes at most 0.8 of the way to the boundary, and no further than its parent's.
    """
    tables, mu, delta = rules.tables, space.system.mu, space.delta
    for n in some:
        at = Round(nodes.state[n], nodes.belief[n], nodes.policy[n])
        status, slack, response = nodes.status[n], nodes.slack[n], nodes.response[n]
        _set_barrier(barrier, n, mu)
        for j in range(len(at.belief)):
            for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
                for other in range(response.shape[2] - 1):
                    response[j, a, 0] += response[j, a, 1 + other] * nodes.shift[n, other]
                delta[j, a] = response[j, a, 0]
        if not is_leaf(nodes, n):
            _pass_shifts(nodes, n, at, space)
        if damped:
            _leap(tables, at, slack, mu, delta)
        else:
            status[STEP] = min(status[STEP], 0.8 * room(tables, at, slack, mu, delta))
            move(tables, at, slack, mu, delta, status[STEP], np.inf)
        status[CENTRE] = _centre(tables, at, slack, mu)
        for child in range(nodes.first_child[n], nodes.first_child[n + 1]):
            nodes.status[child, STEP] = status[STEP]
        _pass_beliefs(rules, nodes, n)


@inlined
def _pass_shifts(nodes: Nodes, n: int, at: Round, space: Space) -> None:
    terms, signals = space.terms, space.terms.signals
    set_reach(at, terms.reach)
    for p in range(signals.first[at.state], signals.first[at.state + 1]):
        shift = nodes.shift[nodes.first_child[n] + signals.child[p]]
        fill(shift, 0.0)
        first = weigh(terms, p)
        for link in divide(terms, p):
            j, a = signals.before[link], signals.action[link]
            moved = nodes.shift[n, j] + space.delta[j, a]
            shift[signals.after[link]] += terms.shares[link - first] * moved


@inlined
def _leap(tables: Tables, at: Round, slack: Floats, mu: Floats, delta: Floats) -> None:
    """A whole step, clipped. The types' differences in δ act on log π, as they do on log-beliefs.

    The posteriors then land where the children expect them. One that misses a step of the value
    by a hair would set off a chain of overcorrections.
    """
    split, types = tables.payoffs.shape[3], len(at.belief)
    for player, (start, stop) in enumerate(((0, split), (split, types))):
        for a in range(tables.counts[at.state, player]):
            shared, takers = 0.0, 0
            for j in range(start, stop):
                if at.policy[j, a] > 0:
                    shared, takers = shared + delta[j, a], takers + 1
            shared = _clip(1 + shared / max(takers, 1)) - 1
            for j in range(start, stop):
                if at.policy[j, a] > 0:
                    slack[j, a] *= _clip(mu[j, a] / (at.policy[j, a] * slack[j, a]) - delta[j, a])
                    own = np.exp(delta[j, a] - shared) if takers > 1 else 1.0
                    at.policy[j, a] *= _clip((1 + shared) * own)
    for j in range(types):
        total = 0.0
        for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
            total += at.policy[j, a]
        for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
            at.policy[j, a] /= total


@inlined
def _clip(factor: float) -> float:
    return min(max(1 / CLIP, factor), CLIP)


@inlined
def _centre(tables: Tables, at: Round, slack: Floats, mu: Floats) -> float:
    total, count = 0.0, 0
    for j in range(len(at.belief)):
        for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
            total, count = total + at.policy[j, a] * slack[j, a] / mu[j, a], count + 1
    return total / count


@kernel
def spread_beliefs(rules: Rules, nodes: Nodes) -> None:
    """Every belief, from the root's and the policies."""
    for n in range(len(nodes.state)):
        _pass_beliefs(rules, nodes, n)


@inlined
def _pass_beliefs(rules: Rules, nodes: Nodes, n: int) -> None:
    signals, s, split = rules.signals, nodes.state[n], rules.tables.payoffs.shape[3]
    for p in range(signals.first[s], 0 if is_leaf(nodes, n) else signals.first[s + 1]):
        after = nodes.belief[nodes.first_child[n] + signals.child[p]]
        observe(signals, p, nodes.belief[n], nodes.policy[n], split, after)
