"""The equations of one round, which every known-model engine shares.

For type j of one player, against the types j' of the other, with reach r = x π:

    Q[j,a] = Σ_{j',a'} w[j,j'] r[j',a'] (u + γ Σ f K f' V'[k])        V[j] = Σ_a π[j,a] Q[j,a]

The inner sum runs over the signals and both players' links, as in `Signals`. The view w is 1 for
independent types, and else C[j,j'] / Σ C x. V' is the value of j's next type k. It depends on the
posteriors, whose logarithms move with log r, so the slopes of Q in log r cover both the policy and
the belief. The engines differ only in where V' and its slopes come from.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.signals import Signals, links
from tisp.model.tables import Tables, legal

# The columns of a report, which is what one round tells the round before it about each type.
VALUE = 0  # the expected payoff
GAIN = 1  # what deviating in this round or later would add to it
DRIFT = 2  # how it changes in the coming Newton step, if the beliefs stay
SLOPES = 3  # from here on: how it changes with each of the J log-beliefs


class Rules(NamedTuple):
    """A game in normalised payoffs."""

    tables: Tables
    signals: Signals

    @classmethod
    def of(cls, game: Game) -> "Rules":
        """Those of a game with tables."""
        return cls(Tables.of(game, normalised=True), game.signals)


class Round(NamedTuple):
    """One state and belief, and the policy tried there."""

    state: int
    belief: Floats  # [J] x
    policy: Floats  # [J, A]


class Terms(NamedTuple):
    """Working space for the equations. Each thread has its own."""

    signals: Signals
    onward: Floats  # [children, J, SLOPES + J] their reports, which the caller fills
    views: Floats  # [J, J] w; 0 among one player's types
    reach: Floats  # [J, A] r
    q: Floats  # [J, A, SLOPES] Q and its companions, in the columns of a report
    slope: Floats  # [J, A, J * A] the slope of Q in each log r
    flows: Floats  # [links of one signal] r f
    arrivals: Floats  # [J] their sum into each next type
    shares: Floats  # of that sum: the slope of a next type's log-belief in each link's log r

    @classmethod
    def empty(cls, rules: Rules) -> "Terms":
        """Room for any state of the game."""
        (j, a), signals = shape_of(rules.tables), rules.signals
        onward = np.zeros((signals.child.max(initial=0) + 1, j, SLOPES + j))
        owners = np.arange(j) >= rules.tables.payoffs.shape[3]
        view = (owners[:, None] != owners).astype(np.float64)
        q, slope = np.zeros((j, a, SLOPES)), np.zeros((j, a, j * a))
        flows, shares = np.zeros((2, np.diff(signals.first_link[::2]).max(initial=0)))
        return cls(signals, onward, view, np.zeros((j, a)), q, slope, flows, np.zeros(j), shares)


def shape_of(tables: Tables) -> tuple[int, int]:
    """J and A."""
    return sum(tables.payoffs.shape[3:5]), max(tables.payoffs.shape[1:3])


@inlined
def owner(tables: Tables, j: int) -> int:
    """The player that type j belongs to."""
    return int(j >= tables.payoffs.shape[3])


@inlined
def fill(array: Floats, value: float) -> None:
    """Set every entry of a contiguous array."""
    for i in range(array.size):
        array.flat[i] = value


@inlined
def look(coupling: Floats, belief: Floats, view: Floats) -> None:
    """Fill the `view` of correlated types from C [T0, T1]. A type without a partner sees none."""
    split, types = len(coupling), len(belief)
    for j in range(types):
        start, stop, mass = (split, types, 0.0) if j < split else (0, split, 0.0)
        for other in range(start, stop):
            view[j, other] = coupling[min(j, other), max(j, other) - split]
            mass += view[j, other] * belief[other]
        for other in range(start, stop):
            view[j, other] = view[j, other] / mass if mass > 1e-300 else 0.0


@inlined
def weigh(terms: Terms, p: int) -> int:
    """Fill `flows` for signal p, and return its first link, from which they are counted."""
    signals, first = terms.signals, terms.signals.first_link[2 * p]
    for link in range(first, signals.first_link[2 * p + 2]):
        reach = terms.reach[signals.before[link], signals.action[link]]
        terms.flows[link - first] = reach * signals.chance[link]
    return first


@inlined
def affinity(terms: Terms, p: int, own: int, other: int) -> float:
    """w K, between a link of one's own and one of the opponent's."""
    signals = terms.signals
    if len(signals.coupling) == 0:
        return 1.0
    first, second = signals.after[min(own, other)], signals.after[max(own, other)]
    coupling = signals.coupling[p, first, second - signals.coupling.shape[1]]
    return coupling * terms.views[signals.before[own], signals.before[other]]


@inlined
def divide(terms: Terms, p: int) -> range:
    """Fill `shares` from `flows`. Return the links that have one: those of informed players."""
    signals, first, (_, rows, columns) = (
        terms.signals,
        terms.signals.first_link[2 * p],
        terms.signals.coupling.shape,
    )
    start, stop = (
        signals.first_link[2 * p + (rows == 1)],
        signals.first_link[2 * p + 1 + (columns > 1)],
    )
    for link in range(start, stop):
        terms.arrivals[signals.after[link]] = 0.0
    for link in range(start, stop):
        terms.arrivals[signals.after[link]] += terms.flows[link - first]
    for link in range(start, stop):
        flow = terms.flows[link - first]
        terms.shares[link - first] = flow / terms.arrivals[signals.after[link]] if flow > 0 else 0.0
    return range(start, stop)


@inlined
def set_reach(at: Round, reach: Floats) -> None:
    """r = x π"""
    for j in range(reach.shape[0]):
        for a in range(reach.shape[1]):
            reach[j, a] = at.belief[j] * at.policy[j, a]


@inlined
def action_values(tables: Tables, at: Round, terms: Terms, last: bool) -> None:
    """Fill `reach` and `q`. In the `last` round nothing follows."""
    s, (signals, onward, view, reach, q) = at.state, terms[:5]
    split, types = tables.payoffs.shape[3], len(at.belief)
    fill(q, 0.0)
    set_reach(at, reach)
    for a0 in range(tables.counts[s, 0]):
        for a1 in range(tables.counts[s, 1]):
            for j0 in range(split):
                for j1 in range(split, types):
                    u = tables.payoffs[s, a0, a1, j0, j1 - split]
                    q[j0, a0, VALUE] += view[j0, j1] * reach[j1, a1] * u[0]
                    q[j1, a1, VALUE] += view[j1, j0] * reach[j0, a0] * u[1]
    for p in range(signals.first[s], 0 if last else signals.first[s + 1]):
        first = weigh(terms, p)
        for player in range(2):
            for own in links(signals, p, player):
                meets, report = 0.0, onward[signals.child[p], signals.after[own]]
                for other in links(signals, p, 1 - player):
                    meets += affinity(terms, p, own, other) * terms.flows[other - first]
                meets *= signals.discount * signals.chance[own]
                for column in range(SLOPES):
                    q[signals.before[own], signals.action[own], column] += meets * report[column]


@inlined
def linearise(tables: Tables, s: int, terms: Terms, last: bool) -> None:
    """Fill `slope`: r acts directly on the opponent's Q, and through the posterior on every Q."""
    signals, onward, view, reach, _, slope, flows, _, shares = terms
    split, (types, width) = tables.payoffs.shape[3], reach.shape
    fill(slope, 0.0)
    for a0 in range(tables.counts[s, 0]):
        for a1 in range(tables.counts[s, 1]):
            for j0 in range(split):
                for j1 in range(split, types):
                    u = tables.payoffs[s, a0, a1, j0, j1 - split]
                    slope[j0, a0, j1 * width + a1] = view[j0, j1] * reach[j1, a1] * u[0]
                    slope[j1, a1, j0 * width + a0] = view[j1, j0] * reach[j0, a0] * u[1]
    for p in range(signals.first[s], 0 if last else signals.first[s + 1]):
        first = weigh(terms, p)
        telling = divide(terms, p)
        for player in range(2):
            for own in links(signals, p, player):
                meets, report = 0.0, onward[signals.child[p], signals.after[own]]
                row, chance = (
                    slope[signals.before[own], signals.action[own]],
                    signals.discount * signals.chance[own],
                )
                for other in links(signals, p, 1 - player):
                    weight = chance * affinity(terms, p, own, other) * flows[other - first]
                    row[signals.before[other] * width + signals.action[other]] += (
                        weight * report[VALUE]
                    )
                    meets += weight
                for link in telling:
                    pull = meets * report[SLOPES + signals.after[link]] * shares[link - first]
                    row[signals.before[link] * width + signals.action[link]] += pull


@inlined
def expected(tables: Tables, at: Round, terms: Terms, j: int, column: int) -> float:
    """One column of `q`, averaged over type j's policy."""
    total = 0.0
    for a in range(tables.counts[at.state, owner(tables, j)]):
        total += at.policy[j, a] * terms.q[j, a, column]
    return total


@inlined
def gain(tables: Tables, at: Round, terms: Terms, j: int) -> float:
    """What type j gains from its best action, and from deviating afterwards."""
    best = -np.inf
    for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
        best = max(best, terms.q[j, a, VALUE] + terms.q[j, a, GAIN])
    return best - expected(tables, at, terms, j, VALUE)
