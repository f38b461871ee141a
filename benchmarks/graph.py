"""What `auto` reaches with the graph engine: long games, large games and random ones."""

from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import tisp
from benchmarks.measure import header, isolated, kind, row

FIRST_SEED = 1000  # the engine was tuned on seeds below this
# Each player's types, each player's actions, states, rounds.
SHAPES = (2, 1, 3, 3, 1, 9), (2, 1, 2, 2, 2, 9), (3, 1, 3, 3, 1, 8), (2, 1, 3, 3, 3, 6)
TWO_SIDED = (2, 2, 2, 2, 1, 6), (2, 2, 2, 2, 2, 5), (2, 2, 3, 3, 1, 4)
EXAMPLES = Path(__file__).parents[1] / "examples"
WIDER = {
    "gang-of-four": (100, 2000),
    "chain-store": (100, 2000),
    "reviews": (12, 18),
    "honeypot": (6, 20),
    "markov-state": (5, 300),
    "rival-scouts": (4, 7),
}


def random_game(seed: int, shape: tuple[int, ...]) -> tisp.Game:
    """Payoffs uniform in ±10; each pair of actions leads to one state, drawn at random."""
    random, (first, second, rows, columns, states, horizon) = np.random.default_rng(seed), shape
    payoffs = random.uniform(-10, 10, (states, first, second, rows, columns, 2))
    moves = np.eye(states)[random.integers(states, size=(states, rows, columns))]
    return tisp.Game.from_arrays(payoffs, horizon=horizon, transitions=moves)


def degenerate_game(seed: int) -> tisp.Game:
    """Whole payoffs from -2 to 2, often with a repeated action or a type of prior zero."""
    random = np.random.default_rng(seed)
    states, first, second, rows, columns = random.integers(1, 4, 5)
    second = second if random.random() < 0.4 else 1
    payoffs = random.integers(-2, 3, (states, first, second, rows, columns, 2)).astype(float)
    if random.random() < 0.3:
        payoffs[..., 1] = -payoffs[..., 0]
    targets = random.integers(states + (random.random() < 0.3), size=(2, states, rows, columns))
    moves = np.eye(states + 1)[targets[: 1 + (random.random() < 0.4)]].mean(axis=0)
    if random.random() < 0.5:
        payoffs[:, :, :, -1], moves[:, -1] = payoffs[:, :, :, 0], moves[:, 0]
    if random.random() < 0.5:
        payoffs[..., -1, :], moves[:, :, -1] = payoffs[..., 0, :], moves[:, :, 0]
    weights = [random.integers(0, 3, count) for count in (first, second)]
    priors = [each / each.sum() if each.any() else np.eye(len(each))[0] for each in weights]
    horizon = int(random.integers(1, 5))
    return tisp.Game.from_arrays(payoffs, horizon=horizon, transitions=moves, priors=priors)


def chain_store(markets: int) -> tisp.Game:
    """With a prior of 0.01 on the strong incumbent."""
    game = tisp.load_game(EXAMPLES / "chain-store.toml")
    players = replace(game.players[0], prior=(0.01, 0.99)), game.players[1]
    return replace(game, players=players, horizon=2 * markets)


def large() -> None:
    """Tagging, the chain store and five targets, each in a process of its own."""
    header("game", "rounds", "ε", "nodes", "seconds", "peak MB", "values")
    games = [(partial(tisp.games.tagging, horizon=h), 1e-8) for h in (5, 7, 10)]
    games += [(partial(chain_store, markets), 1e-8) for markets in (20, 200, 1000, 10_000)]
    games += [(partial(tisp.games.security, targets=5, zero_sum=z), 1e-4) for z in (True, False)]
    for make, tolerance in games:
        (*figures, values), megabytes = isolated(_solve, make, tolerance)
        row(*figures, megabytes, values)


def wider() -> None:
    """The examples with hidden moves, noisy signals, and committed or correlated types."""
    header("game", "rounds", "ε", "nodes", "seconds", "peak MB", "values")
    for name, horizons in WIDER.items():
        for horizon in horizons:
            (*figures, values), megabytes = isolated(_solve_again, partial(_example, name, horizon))
            row(*figures, megabytes, values)


def _example(name: str, horizon: int) -> tisp.Game:
    return tisp.load_game(EXAMPLES / f"{name}.toml").with_horizon(horizon)


def _solve_again(make: partial[tisp.Game]) -> tuple[object, ...]:
    tisp.solve(make())
    return _solve(make, 1e-7)


def _solve(make: partial[tisp.Game], tolerance: float) -> tuple[object, ...]:
    _load_kernels()
    solution = tisp.solve(make(), tolerance=tolerance)
    game, found = solution.game, solution.certificate
    values = ", ".join(f"{v:.8g}" for each in solution.type_values.values() for v in each.values())
    return game.name, game.horizon, found.epsilon, found.nodes, solution.seconds, values


def security() -> None:
    """Security games asked for ε ≤ 1e-6, beside `tree` where that is quick."""
    _header()
    for types, zero_sum, method in product((2, 3), (True, False), ("auto", "tree")):
        games = [tisp.games.security(seed, types, zero_sum=zero_sum) for seed in _seeds(100)]
        _share(f"{types} types, {kind(zero_sum)}, `{method}`", games, None, method)
    for zero_sum in (True, False):
        games = [tisp.games.security(seed, 2, 5, zero_sum, 6) for seed in _seeds(20)]
        _share(f"five targets, 6 rounds, {kind(zero_sum)}", games, None)


def random_games() -> None:
    """Random general-sum games, asked for ε ≤ 1e-6 within 10 s."""
    _header()
    for shape in SHAPES:
        _share(str(shape), [random_game(seed, shape) for seed in _seeds(50)], 10)
    for shape in TWO_SIDED:
        _share(str(shape), [random_game(seed, shape) for seed in _seeds(20)], 10)


def long_games() -> None:
    """The same one-sided shapes at 30 rounds, asked for ε ≤ 1e-6 within 10 s."""
    _header()
    for shape in ((*each[:-1], 30) for each in SHAPES):
        _share(str(shape), [random_game(seed, shape) for seed in _seeds(50)], 10)


def degenerate() -> None:
    """1,000 small games with ties, repeated actions and types of prior zero."""
    _header()
    _share("degenerate", list(map(degenerate_game, _seeds(1000))), None)


def _seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def _load_kernels() -> None:
    for types in (2, 3):
        tisp.solve(tisp.games.security(types=types, zero_sum=False))


def _header() -> None:
    _load_kernels()
    header("games", "count", "solved", "median seconds", "mean seconds", "worst ε")


def _share(label: str, games: list[tisp.Game], seconds: float | None, method: str = "auto") -> None:
    solutions = (tisp.solve(game, method, 1e-6, seconds) for game in games)
    met, took, found = zip(
        *((s.converged, s.seconds, s.certificate.epsilon_at_least) for s in solutions), strict=True
    )
    row(label, len(games), sum(met), float(np.median(took)), float(np.mean(took)), max(found))
