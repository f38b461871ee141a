"""The graph engine, against brute force, other solvers and the textbooks."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from brute_force import assert_certified
from known import SECURITY_VALUES, SEEDS, VALUES, chain_store, example, first_value, zero_sum_game
from sample_solutions import random_game

import tisp
from tisp.solvers.graph import curves, engine, lemke, library

quiet = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")


def general_sum(seed, types, actions, states, horizon):
    random = np.random.default_rng(seed)
    payoffs = random.uniform(-10, 10, (states, *types, *actions, 2))
    moves = np.eye(states)[random.integers(states, size=(states, *actions))]
    return tisp.Game.from_arrays(payoffs, horizon=horizon, transitions=moves)


def full_of_ties(seed):
    game = random_game(seed, horizon=3)
    return replace(game, payoffs=game.payoffs.round())


def run_out(steps):
    while True:
        try:
            next(steps)
        except StopIteration as finished:
            return finished.value


@pytest.fixture(params=["library", "staircases", "trees"])
def only(request, monkeypatch):
    """Leaves a game to one part of the engine."""
    if request.param == "staircases":
        monkeypatch.setattr(engine.Search, "_libraries", lambda *_: iter(()))
    else:
        monkeypatch.setattr(engine.Search, "_staircases", lambda *_: iter(()))
    if request.param == "trees":
        monkeypatch.setattr(library.Pair, "of", lambda *_: None)


@pytest.mark.parametrize(("name", "horizon", "first", "second"), VALUES)
def test_known_values(name, horizon, first, second):
    solution = tisp.solve(example(name, horizon), "graph")
    assert solution.converged
    assert list(solution.values.values()) == pytest.approx([first, second], abs=1e-6)


@pytest.mark.parametrize(("seed", "value"), list(zip(SEEDS, SECURITY_VALUES[2], strict=True)))
def test_the_papers_security_games(seed, value):
    assert first_value(tisp.solve(tisp.games.security(seed), "graph")) == pytest.approx(
        value, abs=1e-6
    )


def test_zamirs_game_beyond_any_tree():
    solution = tisp.solve(example("zamir", 100))
    assert solution.converged
    assert first_value(solution) == pytest.approx(3.97946, abs=1e-5)


@pytest.mark.parametrize("make", [lambda seed: random_game(seed, 3), full_of_ties])
@pytest.mark.parametrize("seed", range(20))
def test_irregular_games_against_brute_force(make, seed):
    solution = tisp.solve(make(seed), "graph")
    assert solution.converged
    assert_certified(solution)


@pytest.mark.usefixtures("only")
@pytest.mark.parametrize("types", [(2, 1), (1, 2)])
@pytest.mark.parametrize("seed", range(4))
def test_each_part_finds_the_linear_programs_value(types, seed):
    game = zero_sum_game(seed, types, 3, states=2)
    solution = tisp.solve(game, "graph")
    assert solution.converged
    assert first_value(solution) == pytest.approx(
        first_value(tisp.solve(game, "lp", 100)), abs=1e-7
    )


@pytest.mark.usefixtures("only")
@pytest.mark.parametrize("seed", range(6))
def test_each_part_solves_general_sum_games(seed):
    solution = tisp.solve(general_sum(seed, (2, 1), (3, 2), 2, 3), "graph")
    assert solution.converged
    assert_certified(solution)


@pytest.mark.parametrize("seed", [1, 17])
def test_staircases_that_fold_and_reputations_that_start_tiny(seed, monkeypatch):
    """Their risers come as near to belief 0 as 1e-13, and some loop."""
    monkeypatch.setattr(engine.Search, "_libraries", lambda *_: iter(()))
    game = general_sum(seed, (2, 1), (3, 3), 3 if seed == 1 else 1, 30)
    assert tisp.solve(game, "graph", 1e-8).converged


@pytest.mark.parametrize("seed", range(30))
def test_lemke_finds_an_equilibrium_of_a_matrix_game_with_ties(seed):
    random = np.random.default_rng(seed)
    first, second = random.integers(-1, 2, (2, 4, 4))
    payoffs = np.block([[0 * first, first], [second.T, 0 * first]]).astype(float)
    flow, start = np.kron(np.eye(2), np.ones(4)), random.integers(4, size=2) + np.array([0, 4])
    steps = lemke.equilibrium(
        payoffs, flow, np.ones(2), np.ones(8, int), start, 1 + random.random((2, 8))
    )
    x, y = run_out(steps)[:, 0].reshape(2, 4)
    assert min(*x, *y) >= 0
    assert (x.sum(), y.sum()) == pytest.approx((1, 1))
    assert ((first @ y).max(), (x @ second).max()) == pytest.approx((x @ first @ y, x @ second @ y))


@pytest.mark.parametrize(
    ("markets", "strong", "weak"), [(20, 31.5625, 28), (1000, 1991.5625, 1988)]
)
def test_kreps_and_wilsons_equilibrium(markets, strong, weak):
    solution = tisp.solve(chain_store(markets), tolerance=1e-8)
    assert solution.converged
    assert solution.certificate.nodes < 1000 + 7 * markets
    assert solution.type_values["incumbent"] == pytest.approx({"strong": strong, "weak": weak})
    assert solution.values["entrant"] == pytest.approx(2.37)
    challenged = solution.start().after("wait", "enter")
    assert not challenged.on_path
    assert challenged.policy("incumbent", "weak") == {"fight": 1, "yield": 0}
    assert challenged.after("fight", "wait").belief("incumbent")["strong"] == pytest.approx(0.01)
    assert challenged.after("yield", "wait").belief("incumbent") == {"strong": 0, "weak": 1}


def test_tagging_opens_as_in_the_paper():
    solution = tisp.solve(tisp.games.tagging(), tolerance=1e-8)
    assert solution.converged
    assert solution.type_values["runner"] == pytest.approx(
        {"ally": -2.498, "enemy": -2.381}, abs=1e-3
    )
    assert all(solution.start("0,4|2,4").policy("runner", t)["up"] == 1 for t in ("ally", "enemy"))


@pytest.mark.parametrize("prior", [(0.5, 0, 0.5), (0, 0.3, 0.7)])
def test_a_third_type_of_prior_zero_replies_best(prior):
    game = tisp.games.security(types=3, horizon=5)
    game = replace(game, players=(replace(game.players[0], prior=prior), game.players[1]))
    solution = tisp.solve(game, "graph")
    assert solution.converged
    assert_certified(solution)


def test_a_rare_type_is_mimicked_as_rarely():
    game = example("beer-quiche")
    game = replace(game, players=(replace(game.players[0], prior=(1e-60, 1)), game.players[1]))
    solution = tisp.solve(game, "graph")
    assert solution.converged
    assert solution.start().policy("sender", "weak")["beer"] == pytest.approx(
        1e-60, rel=1e-6, abs=0
    )


def test_many_types_need_not_mean_all_their_subsets():
    payoffs = np.zeros((1, 40, 1, 3, 2, 2))
    payoffs[0, np.arange(40), 0, np.arange(40) % 3, :, 0] = payoffs[..., 0, 1] = 1
    solution = tisp.solve(tisp.Game.from_arrays(payoffs, horizon=20), "graph")
    assert solution.converged
    assert solution.certificate.nodes < 100


@pytest.mark.parametrize("penalty", [-1e3, -1e12])
def test_a_ruinous_action_changes_nothing(penalty):
    game = tisp.games.security(horizon=4)
    payoffs = np.concatenate([game.payoffs[..., 0], np.full((1, 2, 1, 1, 2), penalty)], axis=3)
    solution = tisp.solve(tisp.Game.from_arrays(payoffs, horizon=4), "graph")
    assert solution.converged
    assert first_value(solution) == pytest.approx(
        first_value(tisp.solve(game, "lp", 100)), abs=1e-7
    )


def test_threads_change_nothing(monkeypatch):
    game = general_sum(13, (3, 1), (3, 3), 1, 5)
    both = tisp.solve(game, "graph")
    monkeypatch.setattr(engine, "in_threads", lambda turn, lanes: list(map(turn, lanes)))
    assert tisp.solve(game, "graph").certificate == both.certificate


@quiet
def test_an_unsolved_game_says_so_and_has_its_true_epsilon(monkeypatch):
    monkeypatch.setattr(engine, "EFFORT", 0)
    monkeypatch.setattr(engine, "HEAD_START", 0)
    solution = tisp.solve(tisp.games.security(types=3, horizon=5), "graph")
    assert not solution.converged
    assert solution.notes[-1].startswith("Play is uniform in the first")
    assert_certified(solution)


def interrupt_after(monkeypatch, turns):
    calls = iter(range(turns, -1, -1))

    def progress(*_):
        if next(calls, None) == 0:
            raise KeyboardInterrupt

    monkeypatch.setattr(engine, "progress", progress)


@quiet
def test_an_interrupted_search_resumes_from_its_library(monkeypatch, tmp_path):
    game, solved, pure = chain_store(600), [], library.best_pure
    interrupt_after(monkeypatch, 4)
    cut = tisp.solve(game, "graph", checkpoint=tmp_path)
    assert cut.notes[0].startswith("Stopped by an interrupt")
    assert cut.certificate.exact
    assert not cut.converged
    monkeypatch.setattr(library, "best_pure", lambda *given: solved.append(1) or pure(*given))
    resumed = tisp.solve(game, "graph", checkpoint=tmp_path, resume=True)
    after_resuming, solved[:] = len(solved), []
    assert tisp.solve(game, "graph", checkpoint=tmp_path, resume=True).converged
    assert not solved
    assert resumed.values == pytest.approx(tisp.solve(game, "graph").values)
    assert after_resuming < 0.8 * len(solved)


@quiet
def test_large_staircases_are_checkpointed(monkeypatch, tmp_path):
    game = tisp.games.security(targets=5, horizon=6)
    monkeypatch.setattr(curves, "MANY_CORNERS", 100)
    whole = tisp.solve(game, "graph", checkpoint=tmp_path)
    (tmp_path / "graph.checkpoint").unlink()
    traced, trace = [], curves.Curves._trace_round
    monkeypatch.setattr(engine.Search, "_libraries", lambda *_: iter(()))
    monkeypatch.setattr(
        curves.Curves, "_trace_round", lambda *given: traced.append(1) or trace(*given)
    )
    assert tisp.solve(game, "graph", checkpoint=tmp_path, resume=True).values == whole.values
    assert len(traced) == 2


@quiet
def test_the_memory_budget(monkeypatch):
    monkeypatch.setattr(engine, "available_memory", lambda: 400_000)
    with pytest.raises(tisp.GameError, match="graph: play can reach 1,500 pairs of a round and a"):
        tisp.solve(chain_store(500), "graph")
    assert not tisp.solve(tisp.games.security(targets=5, horizon=7), "graph").converged


@pytest.mark.parametrize(("types", "zero_sum"), list(product((2, 3), (True, False))))
def test_auto_has_exact_zeros(types, zero_sum):
    solution = tisp.solve(tisp.games.security(2, types, zero_sum=zero_sum, horizon=5))
    assert solution.converged
    assert solution.method == ("graph" if types == 2 else "tree")
    assert (solution._profile.policies == 0).any()
    assert_certified(solution)


@quiet
@pytest.mark.parametrize(("horizon", "fallback"), [(8, "tree"), (30, "grid")])
def test_auto_searches_until_its_time_limit(horizon, fallback):
    solution = tisp.solve(general_sum(8, (3, 1), (3, 3), 1, horizon), "auto", 1e-6, time_limit=1)
    assert not solution.converged
    assert any(note.startswith("Stopped by the time limit") for note in solution.notes)
    assert solution.method in ("graph", fallback)
