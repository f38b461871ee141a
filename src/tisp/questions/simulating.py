"""Playing a solution against itself, to measure its payoffs without trusting any table."""

from dataclasses import dataclass

import numpy as np

from tisp.model import Floats
from tisp.model.checks import check_whole
from tisp.progress import progress
from tisp.solution.record import Solution
from tisp.strategy.episodes import batch_size, play_out

MAX_EPISODES = 10_000_000
CONFIDENCE = 0.95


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
        for played, round in enumerate(rounds):
            totals[start + round.games] += game.discount**played * round.payoffs
            progress("Simulating", start + len(round.games) * played / game.horizon, episodes)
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


def _estimate(sample: Floats) -> Estimate:
    """Student's interval."""
    from scipy.special import stdtrit

    count, mean = len(sample), float(sample.mean())
    margin = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * sample.std(ddof=1) / count**0.5)
    return Estimate(mean, mean - margin, mean + margin, count)
