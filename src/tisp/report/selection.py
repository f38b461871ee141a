"""The nodes that a page has room for, and what each action is worth in it.

They are kept round by round, the likeliest first. A little noise in the ranking keeps those that
are one mistake away from the equilibrium path ahead of those that are two away.
"""

from typing import NamedTuple

import numpy as np

from tisp.certificate import gains
from tisp.certificate.certify import measure_any
from tisp.certificate.gains import VALUE, Nodes
from tisp.certificate.walk import Walk
from tisp.model import Bools, Floats, Ints
from tisp.model.public_tree import COUNTLESS, Branches, start_states
from tisp.model.tables import Tables, uniform_policy
from tisp.reading.course import chances, chosen
from tisp.strategy.episodes import batch_size
from tisp.strategy.graph import GraphProfile, distinct
from tisp.strategy.profile import Histories, Moves, Profile

NOISE = 0.02  # the chance of a random action, in the ranking only
SHARES = 8  # a round takes at most one such share of the room that is left
MAX_MOVES = 1_000_000  # transitions out of one round's histories
LEFT_OUT, EXCLUDED = (
    -1,
    -2,
)  # in place of a child: there is no room; the rules allow no such history


class Level(NamedTuple):
    """One history for each node that a round adds. Nodes are numbered through all the levels."""

    histories: Histories
    children: Ints  # [C] below them
    chosen: Bools  # [C, player] whether the belief about it is chosen there, and not derived


def select(profile: Profile, branches: Branches, room: int) -> list[Level]:
    """At most `room` nodes, each with a parent; all of them if they fit."""
    game, starts = profile.game, start_states(profile.game)
    whole = size_of(profile, branches) <= room
    moves = np.diff(game.transitions.first[:: game.legal[0].size])  # [S]

    def best(weights: Floats, states: Ints, round: int) -> Ints:
        quota = room if whole else -(-room // min(game.horizon - round, SHARES))
        order = np.argsort(-weights, kind="stable")[: min(quota, np.count_nonzero(weights >= 0))]
        return np.sort(order[np.cumsum(moves[states[order]]) - moves[states[order]] < MAX_MOVES])

    kept = best(game.start[starts], starts, 0)
    histories, weights = Histories.begin(profile, starts[kept]), game.start[starts[kept]]
    levels, count, room = list[Level](), len(kept), room - len(kept)
    numbers = {key: n for n, key in enumerate(_keys(histories))}
    while histories.round + 1 < game.horizon and branches.count(histories.states).any():
        parent, branch = branches.below(histories.states)
        ways = Moves(parent, branches.actions[branch], branches.target[branch])
        graph = isinstance(profile, GraphProfile)
        after = histories.extend(ways) if graph or not game.plain else None
        first = node = np.arange(len(parent))
        if graph and after:
            first, node = distinct(np.column_stack([after.memory, after.log_beliefs.round(12)]))
        noisy = (1 - NOISE) * histories.policy + NOISE * uniform_policy(game, histories.states)
        flows = weights[parent] * chances(histories, branches, histories.beliefs, noisy)
        reach, places = np.bincount(node, flows).astype(np.float64), np.full(len(first), LEFT_OUT)
        if after:
            keys = _keys(after)
            places[:] = [numbers.get(keys[c], LEFT_OUT) for c in first] if keys else LEFT_OUT
            places[~after.possible[first].any(axis=1)] = EXCLUDED
        kept = best(np.where(places == LEFT_OUT, reach, -1), ways.states[first], len(levels) + 1)
        places[kept] = count + np.arange(len(kept))
        levels.append(Level(histories, places[node], chosen(histories, ways, after)))
        if not len(kept):
            return levels
        histories = histories.extend(Moves._make(part[first[kept]] for part in ways))
        numbers |= {key: n for n, key in enumerate(_keys(histories), count)}
        weights, count, room = (
            reach[kept] / (reach[kept].max() or 1),
            count + len(kept),
            room - len(kept),
        )
    return [*levels, Level(histories, np.zeros(0, np.int64), np.zeros((0, 2), bool))]


def _keys(histories: Histories) -> list[bytes]:
    """By which a node is known again, in a graph that has cycles."""
    if not (histories.profile.game.endless and isinstance(histories.profile, GraphProfile)):
        return []
    rows = np.column_stack([histories.memory, histories.log_beliefs.round(12)]) + 0.0
    return [row.tobytes() for row in rows]


def size_of(profile: Profile, branches: Branches) -> float:
    """The number of its nodes."""
    game = profile.game
    if isinstance(profile, GraphProfile):
        return len(profile.states)
    return COUNTLESS if game.endless else branches.size(start_states(game), game.horizon)


def action_values(levels: list[Level], branches: Branches) -> list[Floats] | None:
    """[N, J, A] for each level: a type's payoff from an action and then the profile, exactly.

    What was left out is visited once, so this costs about as much as a certificate.
    """
    profile = levels[0].histories.profile
    game, tables = profile.game, Tables.of(profile.game)
    measured = measure_any(profile) if isinstance(profile, GraphProfile) else None
    if game.endless and not measured:
        return None
    walk, found = Walk(profile, tables, branches), list[Floats]()
    end = sum(len(level.histories.states) for level in levels)
    values = np.zeros((end, 2, len(game.prior)))
    for histories, children, _ in reversed(levels):
        counts = branches.count(histories.states) * (len(children) > 0)
        below = values[children.clip(0)] * (children >= 0)[:, None, None]
        if measured and isinstance(profile, GraphProfile):
            below = measured.results[profile.below(histories.memory)[2]]
        elif len(hidden := np.flatnonzero(children == LEFT_OUT)):
            parent, branch = branches.below(histories.states)
            for part in np.array_split(hidden, -(-len(hidden) // batch_size(game))):
                way = branches.actions[branch[part]], branches.target[branch[part]]
                below[part] = walk.below(histories.extend(Moves(parent[part], *way)))
        rows, first = histories.rows, np.append(0, np.cumsum(counts))
        nodes = Nodes(histories.states, rows.reputations, rows.views, histories.policy, first)
        q = gains.action_values(tables, branches, nodes, np.arange(len(below)), below)[:, VALUE]
        end -= len(q)
        values[end : end + len(q), VALUE] = (histories.policy * q).sum(axis=2)
        found.append(q)
    return found[::-1]
