"""The course of play: the histories on the path, round by round, with their chances."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.rationals import rationals
from tisp.model.transitions import END, expand_ranges
from tisp.reading.figures import Figures
from tisp.strategy.graph import GraphProfile, distinct
from tisp.strategy.position import Position
from tisp.strategy.profile import Histories, Moves

MOST_ROUNDS, ENDLESS_ROUNDS = 25_000, 100  # that are followed
ROOM, LEAST_ROOM = 4_000_000, 2_000  # entries of the children's policies: in all, and in a round
BULK = 16  # how many times less for a profile that is no graph, whose policies cost more
TREMBLE = 1e-6  # a branch that is taken less often is not followed


class Level(NamedTuple):
    """One round's histories [N], and all their children [C]."""

    histories: Histories
    reach: np.ndarray  # [N]
    after: Histories | None
    parent: Ints  # [C]
    branch: Ints  # [C] counted from 0 below its parent
    chance: np.ndarray  # [C] from its parent
    chosen: Bools  # [C, player] whether Bayes' rule is silent about that player
    onward: Ints  # [C] its place in the next level, or -1


class Course(NamedTuple):
    """The likeliest histories, where there is no room for all."""

    branches: Branches
    levels: list[Level]
    lost: float  # the chance of a history that was left out
    unfinished: bool  # whether play goes on after the last level


def follow(figures: Figures) -> Course:
    """From the start states."""
    profile, game = figures.solution._profile, figures.game
    branches, starts = Branches.of(game, profile.merged), start_states(game)
    rounds = ENDLESS_ROUNDS if game.endless else min(game.horizon, MOST_ROUNDS)
    room = max(LEAST_ROOM, ROOM // rounds) // game.options[0].size
    room //= 1 if isinstance(profile, GraphProfile) else BULK

    def likeliest(reach: np.ndarray, states: Ints) -> Ints:
        order = np.argsort(-reach.astype(np.float64), kind="stable")
        loads = 1 + branches.count(states[order])
        return order[(np.cumsum(loads) - loads <= room) & (reach[order] > 0)]

    kept = likeliest(game.start[starts], starts)
    histories, reach = (
        Histories.begin(profile, starts[kept]),
        figures.given(game.start[starts[kept]]),
    )
    levels, lost = list[Level](), 1 - float(reach.sum())
    while True:
        parent, branch = branches.below(histories.states)
        if not len(parent) or histories.round + 1 == game.horizon:
            none, marks = parent[:0], np.zeros((0, 2), bool)
            last = Level(histories, reach, None, none, none, reach[:0], marks, none)
            return Course(branches, [*levels, last], lost, False)
        moves = Moves(parent, branches.actions[branch], branches.target[branch])
        after, play = (
            histories.extend(moves),
            (figures.beliefs(histories), figures.policies(histories)),
        )
        chance = chances(histories, branches, *play)
        taken = np.flatnonzero(chance > (0 if figures.fractions else TREMBLE))
        first = node = np.arange(len(taken))
        if len(taken) and (keys := profile.nodes(after.memory)) is not None:
            rows = after.states, keys, after.log_beliefs.round(12)
            first, node = distinct(np.column_stack(rows)[taken])
        merged = np.zeros(len(first), chance.dtype)
        np.add.at(merged, node, (reach[parent] * chance)[taken])
        kept = likeliest(merged, moves.states[taken[first]])
        lost += float(merged.sum() - merged[kept].sum())
        places, onward = np.full(len(first), -1), np.full(len(parent), -1)
        places[kept] = np.arange(len(kept))
        onward[taken] = places[node]
        surprise, own = (
            chosen(histories, moves, after),
            branch - branches.first[histories.states[parent]],
        )
        levels.append(Level(histories, reach, after, parent, own, chance, surprise, onward))
        if not len(kept) or len(levels) == rounds:
            return Course(branches, levels, lost, len(kept) > 0)
        order = np.argsort(ways := taken[first[kept]])  # `Moves` go in the order of their parents
        onward[onward >= 0] = np.argsort(order)[onward[onward >= 0]]
        histories = histories.extend(Moves._make(part[ways[order]] for part in moves))
        reach = merged[kept[order]]


def chances(
    histories: Histories, branches: Branches, beliefs: np.ndarray, policy: np.ndarray
) -> np.ndarray:
    """[C]: the chance of each child, from its parent. They are fractions if the policy is."""
    game, states, split = histories.profile.game, histories.states, histories.rows.types[0]
    given: Callable[[Floats], np.ndarray] = rationals if policy.dtype == object else np.asarray
    joint = beliefs[:, :split, None] * beliefs[:, None, split:]
    if game.correlated:
        logs = histories.rows.log_joint
        joint = np.exp(logs - logs.max(axis=(1, 2), keepdims=True))
        joint /= joint.sum(axis=(1, 2), keepdims=True)
    node, entry, (a0, a1), child = edges(game, branches, states)
    if (typed := game.typed) is None:
        pairs = policy[:, :split].transpose(0, 2, 1) @ joint @ policy[:, split:]
        flow = pairs[node, a0, a1] * given(game.transitions.chance[entry])
    else:
        edge, row = expand_ranges(typed.first[entry], np.diff(typed.first)[entry])
        (t0, t1), n, child = typed.before[row].T, node[edge], child[edge]
        flow = joint[n, t0, t1] * policy[n, t0, a0[edge]] * policy[n, split + t1, a1[edge]]
        flow = flow * given(typed.chance[row])
    found = np.zeros(branches.count(states).sum(), flow.dtype)
    np.add.at(found, child, flow)
    return found


def edges(
    game: Game, branches: Branches, states: Ints
) -> tuple[Ints, Ints, tuple[Ints, Ints], Ints]:
    """Every transition from nodes in `states` to a child: its node, entry, actions and child."""
    moves = game.transitions
    first = moves.first[:: game.legal[0].size]
    node, entry = expand_ranges(first[states], first[states + 1] - first[states])
    node, entry = (part[branches.of_entry[entry] != END] for part in (node, entry))
    _, a0, a1 = np.unravel_index(np.searchsorted(moves.first, entry, "right") - 1, game.legal.shape)
    counts = branches.count(states)
    return node, entry, (a0, a1), (np.cumsum(counts) - counts)[node] + branches.of_entry[entry]


def chosen(histories: Histories, moves: Moves, after: Histories | None) -> Bools:
    """[C, player]: whether the belief about it after each move is chosen, and not derived.

    With correlated types that is so if the move surprises any type of the other player. A plain
    game needs no histories `after` the moves.
    """
    game, rows, split = histories.profile.game, histories.rows, histories.rows.types[0]
    held = np.isfinite(rows.logs[:, : sum(rows.types)])[moves.parent]
    plays = histories.policy > 0
    if rows.plain:
        taken = plays[
            moves.parent[:, None], np.arange(held.shape[1]), moves.actions[:, game.owners]
        ]
        sent = held & taken
    else:
        signals = game.signals
        p = game.signal_of_entry[
            game.entries(histories.states[moves.parent], moves.actions, moves.states)
        ]
        child, link = expand_ranges(
            signals.first_link[2 * p], signals.first_link[2 * p + 2] - signals.first_link[2 * p]
        )
        j, sent = signals.before[link], np.zeros(held.shape, bool)
        np.logical_or.at(sent, (child, j), plays[moves.parent[child], j, signals.action[link]])
        sent, gives = sent & held, sent
    found = np.stack([~sent[:, :split].any(axis=1), ~sent[:, split:].any(axis=1)], axis=1)
    possible = np.ones(held.shape, bool) if after is None else after.possible
    if rows.views.size:
        views = rows.views[moves.parent] > 0
        sees = (
            (views[:, 1] & gives[:, :split, None]).any(axis=1),
            (views[:, 0] & gives[:, None, split:]).any(axis=2),
        )
        there = rows.possible[moves.parent] & possible
        found |= np.stack(
            [(there[:, split:] & ~sees[0]).any(axis=1), (there[:, :split] & ~sees[1]).any(axis=1)],
            axis=1,
        )
    return found & (np.add.reduceat(possible.astype(int), [0, split], axis=1) > 1)


def rounds_chosen(position: Position) -> list[int | None]:
    """[player]: the last round, counted from 1, after which the belief about it was chosen."""
    last, trails = position._histories, []
    trail = last.trail
    while trail is not None:
        trails.append(trail)
        trail = trail.before
    found: list[int | None] = [None, None]
    histories = Histories.begin(last.profile, trails[-1].states if trails else last.states)
    for number, trail in enumerate(reversed(trails), 1):
        ended = position.finished and number == len(trails)
        after = histories.extend(trail.moves, ended)
        if ended and not histories.rows.plain:
            break  # no signal ends a game
        for player in np.flatnonzero(chosen(histories, trail.moves, after)[0]):
            found[player] = number
        histories = after
    return found
