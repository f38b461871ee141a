"""Many games played at once under one profile. Games with the same history share its work."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.transitions import END
from tisp.simulators.game import SimulatedGame
from tisp.strategy.profile import Histories, Moves, Profile

BLOCK = 2**18  # entries of policy that a batch of games holds
SIMULATED = 1024  # games in a batch, where each needs its networks' outputs at every belief point


class Round(NamedTuple):
    """One round of the N games that were still going."""

    games: Ints  # [N] their places in the batch
    payoffs: Floats  # [N, player] not discounted
    beliefs: Floats  # [N, J] after the round
    types: Ints  # [N, player] those that the beliefs are about


def batch_size(game: Game) -> int:
    """How many games to play at once."""
    if isinstance(game, SimulatedGame):
        return SIMULATED
    return min(max(BLOCK // (sum(game.type_counts) * max(game.legal.shape[1:])), 8), 8192)


def deal_against(
    game: Game, player: int, kind: int, count: int, random: np.random.Generator
) -> Ints:
    """[count, player]: one player has this type, and the other is dealt one to go with it."""
    types = game.draw_types(count, random)
    types[:, player] = kind
    if game.joint_prior is not None:
        types[:, 1 - player] = draw(
            random, np.tile(game.joint_prior.take(kind, player), (count, 1))
        )
    return types


def play_out(profile: Profile, types: Ints, random: np.random.Generator) -> Iterator[Round]:
    """The rounds of one game for each pair of `types` [games, player]."""
    game, games = profile.game, np.arange(len(types))
    if isinstance(game, SimulatedGame):
        yield from _play_simulator(game, profile, types, random)
        return
    starts = random.choice(len(game.states), len(types), p=game.start)
    starts, at = np.unique(starts, return_inverse=True)
    histories = Histories.begin(profile, starts)
    while True:
        states, rows = histories.states[at], types + np.array([0, game.type_counts[0]])
        actions = np.stack([draw(random, histories.policy[at, row]) for row in rows.T], axis=1)
        payoffs = game.payoffs[(states, *types.T, *actions.T)]
        targets, after = game.draw_sequels(states, types, actions, random)
        going = (targets != END) & (histories.round + 1 < game.horizon)
        beliefs = np.empty((len(games), sum(game.type_counts)))
        if not going.all():
            ended, place = _extend(histories, at[~going], actions[~going], END)
            beliefs[~going] = ended.beliefs[place]
        if going.any():
            histories, at = _extend(histories, at[going], actions[going], targets[going])
            beliefs[going] = histories.beliefs[at]
        yield Round(games, payoffs, beliefs, np.where(going[:, None], after, types))
        if not going.any():
            return
        games, types = games[going], after[going]


def _play_simulator(
    game: SimulatedGame, profile: Profile, types: Ints, random: np.random.Generator
) -> Iterator[Round]:
    """States are rows of features, so no two games need share a history."""
    sampler, games = game.playable(), np.arange(len(types))
    states: Any = sampler.states(0, len(types), random)
    histories = Histories.begin(profile, states)
    while True:
        every, rows = np.arange(len(games)), types[games] + [0, game.type_counts[0]]
        actions = np.stack([draw(random, histories.policy[every, row]) for row in rows.T], axis=1)
        states, payoffs, ended = sampler.step(states, types[games], actions, random)
        beliefs = histories.extend(Moves(every, actions, states), True).beliefs
        yield Round(games, payoffs, beliefs, types[games])
        if histories.round + 1 == game.horizon or ended.all():
            return
        games, states = games[~ended], states[~ended]
        moves = Moves(every[~ended], actions[~ended], states)
        histories = replace(histories.extend(moves), trail=None)


def _extend(
    histories: Histories, parents: Ints, actions: Ints, targets: Ints | int
) -> tuple[Histories, Ints]:
    """The distinct histories after these moves, and each move's place among them."""
    game, targets = histories.profile.game, np.broadcast_to(targets, len(parents))
    shape = (len(histories.states), *game.legal.shape[1:], len(game.states) + 1)
    keys = np.ravel_multi_index((parents, *actions.T, targets - END), shape)
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    moves = Moves(parents[first], actions[first], targets[first])
    # Without its trail, a batch takes no more memory late in a long game than early.
    return replace(histories.extend(moves, ended=targets[0] == END), trail=None), place


def draw(random: np.random.Generator, chances: Floats) -> Ints:
    """[N]: an index from each row of `chances`, which need not sum to 1."""
    totals = np.cumsum(chances, axis=1)
    return (totals <= random.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)
