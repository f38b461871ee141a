"""The nodes that a page has room for, and what each action is worth in it.

They are kept round by round, the likeliest first. A little noise in the ranking keeps those that
are one mistake away from the equilibrium path ahead of those that are two away.
"""

from typing import NamedTuple

import numpy as np

from tisp.certificate.gains import VALUE
from tisp.certificate.graph import measure
from tisp.certificate.walk import Walk
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.tables import Tables
from tisp.model.transitions import END, expand_ranges
from tisp.strategy.episodes import batch_size
from tisp.strategy.graph import GraphProfile, distinct
from tisp.strategy.profile import Histories, Moves, Profile

NOISE = 0.02  # the chance of a random action, in the ranking only
SHARES = 8  # a round takes at most one such share of the room that is left
MAX_MOVES = 1_000_000  # transitions out of one round's histories


class Level(NamedTuple):
    """One history for each kept node of a round."""

    histories: Histories
    found: Ints  # for each child of the level before, or each start state: its node here, or -1


class _Edges(NamedTuple):
    """Every transition out of a level that does not end the game."""

    node: Ints  # [E]
    actions: tuple[Ints, Ints]  # [E] for each player
    chance: Floats  # [E]
    child: Ints  # [E] among all the level's children


def select(profile: Profile, branches: Branches, room: int) -> list[Level]:
    """At most `room` nodes, each with a parent; all of them if they fit."""
    game, starts = profile.game, start_states(profile.game)
    whole = size_of(profile, branches) <= room
    moves = np.diff(game.transitions.first[:: game.legal[0].size])  # [S]

    def best(weights: Floats, states: Ints, round: int) -> Ints:
        quota = room if whole else -(-room // min(game.horizon - round, SHARES))
        order = np.argsort(-weights, kind="stable")[:quota]
        return np.sort(order[np.cumsum(moves[states[order]]) - moves[states[order]] < MAX_MOVES])

    kept = best(game.start[starts], starts, 0)
    weights = game.start[starts[kept]]
    levels = [Level(Histories.begin(profile, starts[kept]), _places(kept, len(starts)))]
    while (room := room - len(kept)) > 0 and len(levels) < game.horizon:
        histories = levels[-1].histories
        parent, branch = branches.below(histories.states)
        if len(parent) == 0:
            break
        edges, plays = _edges(game, branches, histories), _plays(histories)
        chance = weights[edges.node] * edges.chance
        for play, action, count in zip(plays, edges.actions, game.action_counts.T, strict=True):
            random = 1 / count[histories.states[edges.node]]
            chance *= (1 - NOISE) * play[edges.node, action] + NOISE * random
        first = node = np.arange(len(parent))
        if isinstance(profile, GraphProfile):
            first, node = distinct(profile.below(histories.memory)[2][:, None])
        reach = np.bincount(node[edges.child], chance, len(first)).astype(np.float64)
        kept = best(reach, branches.target[branch[first]], len(levels))
        weights, parent, branch = (
            reach[kept] / reach.max(),
            parent[first[kept]],
            branch[first[kept]],
        )
        after = histories.extend(Moves(parent, branches.actions[branch], branches.target[branch]))
        levels.append(Level(after, _places(kept, len(first))[node]))
    return levels


def size_of(profile: Profile, branches: Branches) -> float:
    """The number of its nodes."""
    if isinstance(profile, GraphProfile):
        return len(profile.states)
    return branches.size(start_states(profile.game), profile.game.horizon)


def _places(kept: Ints, count: int) -> Ints:
    places = np.full(count, -1)
    places[kept] = np.arange(len(kept))
    return places


def action_values(levels: list[Level], branches: Branches) -> list[Floats]:
    """[N, J, A] for each level: a type's payoff from an action and then the profile, exactly.

    What was left out is visited once, so this costs about as much as a certificate.
    """
    profile = levels[0].histories.profile
    game, walk = profile.game, Walk(profile, Tables.of(profile.game), branches)
    measured = measure(profile) if isinstance(profile, GraphProfile) else None
    found: list[Floats] = []
    for level, later in zip(levels[::-1], [None, *levels[:0:-1]], strict=True):
        histories = level.histories
        q = _payoffs(game, histories)
        if histories.round + 1 < game.horizon:
            parent, branch = branches.below(histories.states)
            values, hidden = np.empty((len(parent), q.shape[1])), np.arange(len(parent))
            if later is not None:
                values = (later.histories.policy * found[-1]).sum(axis=2)[later.found]
                hidden = hidden[later.found < 0]
            for start in range(0, len(hidden), size := batch_size(game)):
                part = hidden[start : start + size]
                way = branches.actions[branch[part]], branches.target[branch[part]]
                after = histories.extend(Moves(parent[part], *way))
                below = measured.results[after.memory] if measured else walk.below(after)
                values[part] = below[:, VALUE]
            _add_onward(game, _edges(game, branches, histories), _plays(histories), values, q)
        found.append(q)
    return found[::-1]


def _payoffs(game: Game, histories: Histories) -> Floats:
    """[N, J, A]: what each action pays in this round."""
    meets, (rows, columns) = histories.beliefs[..., None] * histories.policy, game.legal.shape[1:]
    q, first, second = np.zeros_like(meets), game.types_of(0), game.types_of(1)
    for state in np.unique(histories.states):
        here, table = histories.states == state, game.payoffs[state]
        q[here, first, :rows] = np.einsum(
            "nub,tuab->nta", meets[here, second, :columns], table[..., 0]
        )
        q[here, second, :columns] = np.einsum(
            "nta,tuab->nub", meets[here, first, :rows], table[..., 1]
        )
    return q


def _add_onward(game: Game, edges: _Edges, plays: list[Floats], values: Floats, q: Floats) -> None:
    for j, player in enumerate(game.owners):
        meets = plays[1 - player][edges.node, edges.actions[1 - player]]
        onward = game.discount * edges.chance * meets * values[edges.child, j]
        np.add.at(q[:, j], (edges.node, edges.actions[player]), onward)


def _plays(histories: Histories) -> list[Floats]:
    """[N, A] for each player: the chance of each action, as the opponent sees it."""
    meets = histories.beliefs[..., None] * histories.policy
    return [meets[:, histories.profile.game.types_of(player)].sum(axis=1) for player in range(2)]


def _edges(game: Game, branches: Branches, histories: Histories) -> _Edges:
    moves, states = game.transitions, histories.states
    first = moves.first[:: game.legal[0].size]
    node, entry = expand_ranges(first[states], np.diff(first)[states])
    node, entry = (part[moves.target[entry] != END] for part in (node, entry))
    _, row, column = np.unravel_index(
        np.searchsorted(moves.first, entry, "right") - 1, game.legal.shape
    )
    children = branches.count(states)
    child = (np.cumsum(children) - children)[node] + branches.of_entry[entry]
    return _Edges(node, (row, column), moves.chance[entry], child)
