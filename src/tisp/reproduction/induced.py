"""The paper's measure for Tagging: the second player's best reply after the first rounds."""

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.strategy.episodes import draw
from tisp.strategy.profile import Histories, Moves, Profile


def induced_rewards(profile: Profile, rounds: int, count: int, seed: int) -> Floats:
    """[J]: each type's mean total when the second player replies best after `rounds` rounds.

    Until then both follow the profile, in `count` sampled games. The rest is exact. The game must
    be undiscounted and deterministic, never end early, and give the second player one type.
    """
    game, random, every = profile.game, np.random.default_rng(seed), np.arange(count)
    histories = Histories.begin(profile, random.choice(len(game.states), count, p=game.start))
    paid = np.zeros((count, game.type_counts[0], 2))
    for _ in range(rounds):
        actions = np.stack([draw(random, histories.plays[:, i]) for i in (0, 1)], axis=1)
        paid += game.payoffs[histories.states, :, 0, actions[:, 0], actions[:, 1]]
        histories = histories.extend(Moves(every, actions, _next(game, histories.states, actions)))
    totals, beliefs = paid + best_reply(histories), histories.beliefs[:, :-1]
    first = (beliefs * totals[..., 0]).sum(axis=0) / beliefs.sum(axis=0)
    return np.append(first, (beliefs * totals[..., 1]).sum(axis=1).mean())


def best_reply(histories: Histories) -> Floats:
    """[N, T0, player]: payoffs from here on, by the first player's type, under the best reply."""
    game, states = histories.profile.game, histories.states
    legal = game.legal[states]
    cells = game.payoffs[states, :, 0].transpose(0, 2, 3, 1, 4).copy()  # [N, A0, A1, T0, player]
    if histories.round + 1 < game.horizon:
        parent, actions = np.nonzero(legal)[0], np.argwhere(legal)[:, 1:].copy()
        moves = Moves(parent, actions, _next(game, states[parent], actions))
        cells[legal] += best_reply(histories.extend(moves))
    replies = np.einsum("nta,nabtp->nbtp", histories.policy[:, :-1, : legal.shape[1]], cells)
    worth = np.einsum("nt,nbt->nb", histories.beliefs[:, :-1], replies[..., 1])
    return replies[np.arange(len(states)), np.where(legal[:, 0], worth, -np.inf).argmax(axis=1)]


def _next(game: Game, states: Ints, actions: Ints) -> Ints:
    rows = np.ravel_multi_index((states, *actions.T), game.legal.shape)
    return game.transitions.target[game.transitions.first[rows]]
