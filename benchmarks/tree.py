"""The tree engine's accuracy, reliability and reach."""

from functools import partial
from itertools import count, product

import numpy as np

import tisp
from benchmarks.measure import epsilons, epsilons_header, fastest, header, isolated, kind, row
from tisp.words import chances

MOST_NODES = 1000


def security() -> None:
    """Security games at horizon 10, seeds 0 to 49; then how time grows with the tree."""
    epsilons_header()
    for types, zero_sum in product((2, 3), (True, False)):
        games = (tisp.games.security(seed, types, zero_sum=zero_sum) for seed in range(50))
        epsilons(f"{types} types, {kind(zero_sum)}", games, "tree")
    small, large = (
        fastest(partial(tisp.solve, tisp.games.security(9527, horizon=horizon), "tree"))
        for horizon in (12, 16)
    )
    print(f"\n16 times the nodes (horizon 12 to 16) take {large / small:.1f} times as long.")


def random_game(seed: int) -> tuple[tisp.Game, bool]:
    """A general-sum game, and whether its horizon is the longest within MOST_NODES."""
    random = np.random.default_rng(seed)
    types, rows, columns, states = *random.integers(2, 4, 3), random.integers(1, 4)
    branches = rows * states
    longest = next(h for h in count(1) if branches ** (h + 1) - 1 > MOST_NODES * (branches - 1))
    game = tisp.Game.from_arrays(
        random.uniform(-10, 10, (states, types, 1, rows, columns, 2)),
        priors=(random.dirichlet(np.full(types, 2)), [1]),
        transitions=random.dirichlet(np.ones(states), (states, rows, columns)),
        horizon=random.integers(2, longest + 1),
    )
    return game, game.horizon == longest


def random_games() -> None:
    """200 random general-sum games of up to 1,000 nodes, asked for ε ≤ 1e-6 within 10 s."""
    games, longest = zip(*map(random_game, range(1000, 1200)), strict=True)
    solutions = np.array([tisp.solve(game, "tree", 1e-6, time_limit=10) for game in games])
    header("games", "count", "solved", "median seconds", "worst ε")
    for label, some in [("all", solutions), ("longest horizon", solutions[list(longest)])]:
        solved, seconds = sum(s.converged for s in some), np.median([s.seconds for s in some])
        row(label, len(some), solved, seconds, max(s.certificate.epsilon for s in some))


def five_targets() -> None:
    """The paper's largest security games, 2.4 million nodes, asked for ε ≤ 0.01 in 15 minutes."""
    for zero_sum in (True, False):
        _report(tisp.games.security(targets=5, zero_sum=zero_sum), 0.01, 900)


def tagging() -> None:
    """Tagging at full size, all 32 starts, asked for ε ≤ 0.05 in 27 minutes."""
    _report(tisp.games.tagging(), 0.05, 1620)


def _report(game: tisp.Game, tolerance: float, limit: float) -> None:
    (epsilon, seconds, opening), megabytes = isolated(_solve, game, tolerance, limit)
    print(f"{game.name}: ε = {epsilon:.3g} in {seconds:.0f} s, with a peak of {megabytes:.0f} MB")
    print(opening, flush=True)


def _solve(game: tisp.Game, tolerance: float, seconds: float) -> tuple[float | None, float, str]:
    """Also the values and the opening; in Tagging, with the guard two cells above the runner."""
    solution = tisp.solve(game, "tree", tolerance, seconds)
    start = solution.start("0,4|2,4" if len(game.states) > 1 else None)
    lines = (f"{t}: {chances(start.policy(p.name, t))}" for p in game.players for t in p.types)
    return solution.certificate.epsilon, solution.seconds, "\n".join([f"{solution.values}", *lines])
