"""The equations of one round, which every known-model engine shares.

For type j of one player, against the types j' of the other, with reach r = b π:

    Q[j,a] = Σ_{j',a'} r[j',a'] (u + C[a,a',j])        V[j] = Σ_a π[j,a] Q[j,a]

C is the discounted value of what follows the pair of actions. It depends on the posteriors, whose
logarithms move with log r, so the slopes of Q in log r cover both the policy and the belief. The
engines differ only in where C and its slopes come from.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined
from tisp.model import Floats
from tisp.model.tables import Tables

# The columns of a report, which is what one round tells the round before it about each type.
VALUE = 0  # the expected payoff
GAIN = 1  # what deviating in this round or later would add to it
DRIFT = 2  # how it changes in the coming Newton step, if the beliefs stay
SLOPES = 3  # from here on: how it changes with each of the J log-beliefs


class Round(NamedTuple):
    """One state and belief, and the policy tried there."""

    state: int
    belief: Floats  # [J]
    policy: Floats  # [J, A]


class Terms(NamedTuple):
    """Working space for the equations. Each thread has its own."""

    onward: Floats  # [A0, A1, J, SLOPES + J] the discounted reports after each pair of actions
    reach: Floats  # [J, A] r
    plays: Floats  # [player, A] the chance of each action, over all types
    q: Floats  # [J, A, SLOPES] Q and its companions, in the columns of a report
    slope: Floats  # [J, A, J * A] the slope of Q in each log r

    @classmethod
    def empty(cls, tables: Tables) -> "Terms":
        """Room for any state of the game."""
        j, a = shape_of(tables)
        onward = np.zeros((*tables.payoffs.shape[1:3], j, SLOPES + j))
        q, slope = np.zeros((j, a, SLOPES)), np.zeros((j, a, j * a))
        return cls(onward, np.zeros((j, a)), np.zeros((2, a)), q, slope)


def shape_of(tables: Tables) -> tuple[int, int]:
    """J and A."""
    return sum(tables.payoffs.shape[3:5]), max(tables.payoffs.shape[1:3])


@inlined
def owner(tables: Tables, j: int) -> int:
    """The player that type j belongs to."""
    return int(j >= tables.payoffs.shape[3])


@inlined
def legal(tables: Tables, state: int, j: int) -> int:
    """The number of actions of type j."""
    return tables.counts[state, owner(tables, j)]


@inlined
def fill(array: Floats, value: float) -> None:
    """Set every entry of a contiguous array."""
    for i in range(array.size):
        array.flat[i] = value


@inlined
def action_values(tables: Tables, at: Round, terms: Terms, last: bool) -> None:
    """Fill `reach`, `plays` and `q`. In the `last` round nothing follows."""
    s, belief, policy = at
    onward, reach, plays, q, _ = terms
    split, types = tables.payoffs.shape[3], len(belief)
    fill(q, 0.0)
    fill(plays, 0.0)
    for j in range(types):
        for a in range(legal(tables, s, j)):
            reach[j, a] = belief[j] * policy[j, a]
            plays[owner(tables, j), a] += reach[j, a]
    for a0 in range(tables.counts[s, 0]):
        for a1 in range(tables.counts[s, 1]):
            for j0 in range(split):
                for j1 in range(split, types):
                    q[j0, a0, VALUE] += reach[j1, a1] * tables.payoffs[s, a0, a1, j0, j1 - split, 0]
                    q[j1, a1, VALUE] += reach[j0, a0] * tables.payoffs[s, a0, a1, j0, j1 - split, 1]
            for j in range(0 if last else types):
                a, meets = (a0, plays[1, a1]) if j < split else (a1, plays[0, a0])
                for column in range(SLOPES):
                    q[j, a, column] += meets * onward[a0, a1, j, column]


@inlined
def linearise(tables: Tables, s: int, terms: Terms, last: bool) -> None:
    """Fill `slope`: r acts directly on the opponent's Q, and through the posterior on every Q."""
    onward, reach, plays, _, slope = terms
    split, (types, width) = tables.payoffs.shape[3], reach.shape
    fill(slope, 0.0)
    for a0 in range(tables.counts[s, 0]):
        for a1 in range(tables.counts[s, 1]):
            for j0 in range(split):
                for j1 in range(split, types):
                    u0 = tables.payoffs[s, a0, a1, j0, j1 - split, 0]
                    u1 = tables.payoffs[s, a0, a1, j0, j1 - split, 1]
                    if not last:
                        u0 += onward[a0, a1, j0, VALUE]
                        u1 += onward[a0, a1, j1, VALUE]
                    slope[j0, a0, j1 * width + a1] += reach[j1, a1] * u0
                    slope[j1, a1, j0 * width + a0] += reach[j0, a0] * u1
            for j in range(0 if last else types):
                a, meets = (a0, plays[1, a1]) if j < split else (a1, plays[0, a0])
                for other in range(types):
                    column = other * width + (a0 if other < split else a1)
                    slope[j, a, column] += meets * onward[a0, a1, j, SLOPES + other]


@inlined
def expected(tables: Tables, at: Round, terms: Terms, j: int, column: int) -> float:
    """One column of `q`, averaged over type j's policy."""
    total = 0.0
    for a in range(legal(tables, at.state, j)):
        total += at.policy[j, a] * terms.q[j, a, column]
    return total


@inlined
def gain(tables: Tables, at: Round, terms: Terms, j: int) -> float:
    """What type j gains from its best action, and from deviating afterwards."""
    best = -np.inf
    for a in range(legal(tables, at.state, j)):
        best = max(best, terms.q[j, a, VALUE] + terms.q[j, a, GAIN])
    return best - expected(tables, at, terms, j, VALUE)
