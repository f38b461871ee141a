"""Playing a solution against itself, to measure its payoffs without trusting any table."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.checks import check_whole
from tisp.model.game import Game
from tisp.progress import progress
from tisp.solution.record import Solution
from tisp.strategy.episodes import batch_size, play_out

MAX_EPISODES = 10_000_000
CONFIDENCE = 0.95
TAIL = 0.01  # the weight of the rounds that a game with no last round plays only by chance


@dataclass(frozen=True)
class Estimate:
    """A mean discounted payoff, with its 95% confidence interval."""

    mean: float
    low: float
    high: float
    episodes: int


@dataclass(frozen=True)
class Simulation:
    """Mean payoffs, arranged as in a `Solution`. A type drawn less than twice is left out."""

    values: dict[str, Estimate]
    type_values: dict[str, dict[str, Estimate]]


def simulate(solution: Solution, episodes: int = 10_000, seed: int = 0) -> Simulation:
    """Play `episodes` games, with types drawn from the priors and both sides as solved."""
    game = solution.game
    check_whole("episodes", episodes, 2, MAX_EPISODES)
    random = np.random.default_rng(check_whole("seed", seed, 0, 2**32 - 1))
    types, totals = game.draw_types(episodes, random), np.zeros((episodes, 2))
    for start in range(0, episodes, size := batch_size(game)):
        rounds = play_out(solution._profile, types[start : start + size], random)
        weighed, lengths = _lengths(game, len(types[start : start + size]), random)
        for played, round in enumerate(islice(rounds, longest := int(lengths.max()))):
            weights = game.discount ** min(played, weighed) * (played < lengths[round.games, None])
            totals[start + round.games] += weights * round.payoffs
            progress("Simulating", start + len(round.games) * played / longest, episodes)
    return Simulation(
        {player.name: _estimate(totals[:, i]) for i, player in enumerate(game.players)},
        {
            player.name: {
                kind: _estimate(sample)
                for t, kind in enumerate(player.types)
                if len(sample := totals[types[:, i] == t, i]) > 1
            }
            for i, player in enumerate(game.players)
        },
    )


def _lengths(game: Game, count: int, random: np.random.Generator) -> tuple[int, Ints]:
    """The last round whose weight the discount lowers, and the rounds [count] of each game.

    With no last round, the discount later becomes a chance of going on. That has the same mean.
    """
    if not game.endless:
        return game.horizon, np.full(count, game.horizon)
    weighed = int(np.log(TAIL) / np.log(game.discount))
    return weighed, weighed + random.geometric(1 - game.discount, count)


def _estimate(sample: Floats) -> Estimate:
    """Student's interval."""
    from scipy.special import stdtrit

    count, mean = len(sample), float(sample.mean())
    margin = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * sample.std(ddof=1) / count**0.5)
    return Estimate(mean, mean - margin, mean + margin, count)
