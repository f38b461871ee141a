"""How fast each type gives itself away: the opponent's belief in the truth, round by round."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tisp.model import Floats
from tisp.model.game import Game
from tisp.reading.course import ENDLESS_ROUNDS
from tisp.simulators.game import SimulatedGame
from tisp.strategy.episodes import batch_size, deal_against, play_out
from tisp.strategy.profile import Profile

MAX_TYPES, MAX_ROUNDS = 8, 1000
LEAST_EPISODES, MOST_EPISODES = 32, 4000  # for each type
MAX_STEPS, MAX_ENTRIES = 400_000, 200_000_000  # rounds played in all, and entries of policy in them
SLOWER = 10  # how much more a round costs in a simulator


class Exposure(NamedTuple):
    """The belief in one type, in games where it is the true one, after 0, 1, ... rounds.

    Where types change, it is the belief in whatever that type has become.
    """

    j: int  # its place among all types
    player: str
    type: str
    episodes: int
    mean: Floats
    low: Floats  # a tenth of the games lie below this,
    high: Floats  # and a tenth above this


def private_types(game: Game) -> list[tuple[int, int]]:
    """The (player, type) pairs about which there is something to learn."""
    return [(i, t) for i, count in enumerate(game.type_counts) if count > 1 for t in range(count)]


def exposures(profile: Profile, seed: int = 0) -> list[Exposure]:
    """The likeliest types' exposure, over as many rounds and episodes as the limits allow."""
    game, random = profile.game, np.random.default_rng(seed)
    likeliest = sorted(private_types(game), key=lambda each: -game.players[each[0]].prior[each[1]])
    shown = sorted(likeliest[:MAX_TYPES])
    entries = sum(game.type_counts) * max(game.legal.shape[1:])
    steps = min(MAX_STEPS, MAX_ENTRIES // entries) // max(len(shown), 1)
    steps //= SLOWER if isinstance(game, SimulatedGame) else 1
    rounds = max(
        1,
        min(ENDLESS_ROUNDS if game.endless else game.horizon, MAX_ROUNDS, steps // LEAST_EPISODES),
    )
    episodes = min(MOST_EPISODES, max(LEAST_EPISODES, steps // rounds))
    return [_exposure(profile, *each, (episodes, rounds), random) for each in shown]


def _exposure(
    profile: Profile, player: int, kind: int, size: tuple[int, int], random: np.random.Generator
) -> Exposure:
    game, (episodes, rounds) = profile.game, size
    first, types = game.types_of(player).start, deal_against(game, player, kind, episodes, random)
    j = first + kind
    beliefs = np.full((rounds + 1, episodes), np.nan)
    beliefs[0] = game.prior[j]
    for start in range(0, episodes, batch := batch_size(game)):
        played = play_out(profile, types[start : start + batch], random)
        for after, round in zip(beliefs[1:], played, strict=False):
            after[start + round.games] = round.beliefs[
                np.arange(len(round.games)), first + round.types[:, player]
            ]
    for before, after in pairwise(beliefs):
        np.copyto(after, before, where=np.isnan(after))  # a game that has ended keeps its belief
    names = game.players[player].name, game.players[player].types[kind]
    return Exposure(j, *names, episodes, beliefs.mean(axis=1), *np.quantile(beliefs, [0.1, 0.9], 1))
