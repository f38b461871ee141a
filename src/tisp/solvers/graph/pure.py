"""A round in which every type plays one action: they pool, separate, or are already known.

Each posterior is then the belief restricted to a set of types, so the children can be solved first.
An action that nobody takes needs a belief that deters it. The belief stays as it was if that will
do. Otherwise it falls on types that the action would tempt if it stayed, as in Kreps and Wilson
(1982).
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Floats, Ints
from tisp.solvers.graph.nodes import Rules, fill_table, weight
from tisp.solvers.graph.plans import UNUSED, Plans

Belief = tuple[Floats, Floats]  # x, and the views


class Space(NamedTuple):
    """Working space for one pair of `Plans`."""

    tables: Floats  # [K0, K1, A0, A1, T0, T1, player] NaN where a child is missing
    values: Floats  # [J]
    after: Ints  # [player, A] the set that each action leads to
    best: Ints  # [player, A] the same, in the best equilibrium
    policy: Floats  # [J, A] of the best equilibrium

    @classmethod
    def empty(cls, rules: Rules, first: int, second: int) -> "Space":
        """Room for any state."""
        shape = rules.tables.payoffs.shape[1:]
        width, types = max(shape[:2]), sum(shape[2:4])
        tables = np.empty((first, second, *shape))
        after, best = np.zeros((2, 2, width), np.int64)
        return cls(tables, np.empty(types), after, best, np.empty((types, width)))


class Taste(NamedTuple):
    """Which equilibria count, and which is best."""

    tie: float  # the gain that counts as none
    any_belief: bool  # whether any set of types may deter an action
    favour: Floats  # [J] the weight of each type's value


@kernel
def best_pure(
    rules: Rules,
    at: tuple[int, Belief],
    both: tuple[Plans, Plans],
    later: tuple[Ints, Floats],
    taste: Taste,
    space: Space,
) -> bool:
    """Return whether there is one. `later` is the children [K0, K1, branches] and all values."""
    (s, belief), (children, values), most = at, later, -np.inf
    for k0 in range(children.shape[0]):
        for k1 in range(children.shape[1]):
            fill_table(rules, s, children[k0, k1], values, space.tables[k0, k1], np.nan)
    split = both[0].sets.shape[1]
    for m0 in range(len(both[0].action)):
        for m1 in range(len(both[1].action)):
            worth = _worth(belief, both, (m0, m1), taste, space)
            if worth > most + taste.tie and _holds(belief, both, (m0, m1), taste, space):
                most = worth
                for a in range(space.policy.shape[1]):
                    space.best[0, a], space.best[1, a] = space.after[0, a], space.after[1, a]
                    for j in range(len(space.values)):
                        own = both[0].action[m0, j] if j < split else both[1].action[m1, j - split]
                        space.policy[j, a] = a == own
    return most > -np.inf


@subroutine
def _value(
    belief: Belief,
    both: tuple[Plans, Plans],
    chosen: tuple[int, int],
    space: Space,
    move: tuple[int, int, int, int],
) -> float:
    """What type t of player i gets from action a, if that leads to the set k."""
    i, t, a, k = move
    rival, plan, split, total = both[1 - i], chosen[1 - i], both[0].sets.shape[1], 0.0
    if not both[i].allowed[t, a]:
        return -np.inf
    for other, b in enumerate(rival.action[plan]):
        if rival.sets[0, other]:
            seen = rival.senders[plan, b]
            u = (
                space.tables[seen, k, b, a, other, t, 1]
                if i
                else space.tables[k, seen, a, b, t, other, 0]
            )
            total += weight(belief[0], belief[1], t + i * split, other + (1 - i) * split) * u
    return total


@inlined
def _worth(
    belief: Belief, both: tuple[Plans, Plans], chosen: tuple[int, int], taste: Taste, space: Space
) -> float:
    """Fill the types' values, and weigh them."""
    worth = 0.0
    for i in range(2):
        for t, a in enumerate(both[i].action[chosen[i]]):
            if both[i].sets[0, t]:
                j, k = t + i * both[0].sets.shape[1], both[i].senders[chosen[i], a]
                space.values[j] = _value(belief, both, chosen, space, (i, t, a, k))
                worth += taste.favour[j] * belief[0][j] * space.values[j]
    return worth


@inlined
def _holds(
    belief: Belief, both: tuple[Plans, Plans], chosen: tuple[int, int], taste: Taste, space: Space
) -> bool:
    """Whether no type gains by another action. Fills `after`."""
    for i in range(2):
        sets, values = both[i].sets, space.values[i * both[0].sets.shape[1] :]
        for a, sent in enumerate(both[i].senders[chosen[i]]):
            space.after[i, a] = UNUSED
            for k in range(len(sets)) if sent == UNUSED else range(sent, sent + 1):
                sound = True
                for t in range(sets.shape[1]):
                    if sound and sets[0, t]:
                        content = values[t] + taste.tie
                        sound = _value(belief, both, chosen, space, (i, t, a, k)) <= content
                        if (
                            sound
                            and sent == UNUSED
                            and k > 0
                            and not taste.any_belief
                            and sets[k, t]
                        ):
                            sound = _value(belief, both, chosen, space, (i, t, a, 0)) > content
                if sound:
                    space.after[i, a] = k
                    break
            if space.after[i, a] == UNUSED:
                return False
    for a0 in range(both[0].senders.shape[1]):
        for a1 in range(both[1].senders.shape[1]):
            if np.isnan(space.tables[space.after[0, a0], space.after[1, a1], a0, a1, 0, 0, 0]):
                return False
    return True
