import numpy as np
import pytest
from known import SECURITY_VALUES, SEEDS, VALUES, example, first_value, policies, zero_sum_game
from wide_games import wide_game

import tisp
from tisp.beliefs.mesh import Mesh
from tisp.compiled import kernel
from tisp.model.tables import Tables
from tisp.running.budget import Budget
from tisp.solvers.grid import layer
from tisp.solvers.grid.judge import Judge, Verdict, shortlist
from tisp.solvers.grid.passes import first_layers, solve_pass
from tisp.solvers.grid.points import Later, Points, Stage, keep_policies
from tisp.solvers.grid.steps import advantages
from tisp.solvers.round.equations import Round, Rules
from tisp.solvers.task import Task

quiet = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")


@pytest.fixture(autouse=True)
def points_alone(monkeypatch):
    """`tree` would finish what the points leave unfinished, and hide their faults."""
    monkeypatch.setattr("tisp.solvers.grid.finishing.Size.comfortable", lambda size, seconds: False)


@pytest.mark.parametrize(("name", "horizon", "first", "second"), VALUES)
def test_known_values(name, horizon, first, second):
    solution = tisp.solve(example(name, horizon), "grid")
    assert list(solution.values.values()) == pytest.approx([first, second], abs=0.01)


@pytest.mark.parametrize("number", range(5))
def test_the_papers_security_games(number):
    solution = tisp.solve(tisp.games.security(SEEDS[number]), "grid")
    general = tisp.solve(tisp.games.security(SEEDS[number], zero_sum=False), "grid")
    assert max(solution.certificate.epsilon, general.certificate.epsilon) <= 0.04
    assert first_value(solution) == pytest.approx(SECURITY_VALUES[2][number], abs=0.01)


def test_the_tolerance_drives_the_points():
    game = tisp.games.security(horizon=6)
    coarse, fine = (tisp.solve(game, "grid", tolerance) for tolerance in (0.5, 1e-3))
    assert fine.certificate.epsilon <= 1e-3 < coarse.certificate.epsilon <= 0.5
    assert len(policies(coarse)) < len(policies(fine))


@quiet
def test_adaptive_points_beat_five_times_as_many_even_ones_off_the_path():
    game = tisp.games.security(9527, targets=5, horizon=6)
    adaptive = tisp.solve(game, "grid")
    points = np.mean([len(each.mesh.points) for each in adaptive._profile.layers[1:]])
    even = tisp.solve(game, "grid", points=int(5 * points))
    assert adaptive.certificate.epsilon < min(0.1, even.certificate.epsilon)


def test_bounds_at_a_horizon_beyond_any_tree():
    with pytest.warns(tisp.ConvergenceWarning, match="ε is not known"):
        solution = tisp.solve(example("zamir", 100), "grid", tolerance=0.05)
    low, high = solution.value_bounds
    assert low <= 3.97946 <= high <= low + 0.05
    assert low <= first_value(solution) <= high
    assert sum(solution.values.values()) == pytest.approx(0, abs=1e-9)


@quiet
@pytest.mark.parametrize("method", ["grid", "pg", "cfr"])
def test_both_sides_private(method):
    game = zero_sum_game(2, (2, 2), 3 if method == "grid" else 2)
    solution = tisp.solve(game, method, tolerance=0.25)
    assert solution.certificate.epsilon <= 0.25
    assert (
        solution.value_bounds[0]
        <= first_value(tisp.solve(game, "tree"))
        <= solution.value_bounds[1]
    )


def test_a_pass_whose_sample_flatters_it_loses_to_a_better_exact_one():
    game = tisp.games.security(horizon=4)
    task = Task(game, 1e-3 * game.payoff_range, False, Budget(), 0)
    judge, methods = Judge(task, False), [tisp.methods.Grid(points=n) for n in (2, 200)]
    coarse, fine = (solve_pass(task, m, first_layers(task, m), 1e-3, 1) for m in methods)
    exact = judge.measure(fine, 1e-3, 0.0)
    flattered = Verdict(coarse, 1e-3, error=exact.error / 2)
    assert judge.choose(shortlist([exact, flattered])).layers is fine


def test_five_types():
    assert tisp.solve(tisp.games.security(types=5, horizon=3), "grid", 0.2).converged


@pytest.mark.parametrize("method", ["pg", "cfr"])
@pytest.mark.parametrize("zero_sum", [True, False])
def test_the_papers_learners(method, zero_sum):
    assert tisp.solve(tisp.games.security(zero_sum=zero_sum), method).certificate.epsilon < 0.4


@pytest.mark.parametrize("method", ["pg", "cfr"])
def test_the_learners_settle_the_posteriors_of_unused_targets(method):
    game = tisp.games.security(3, targets=5, zero_sum=False, horizon=3)
    assert tisp.solve(game, method, tolerance=0.05).converged


@pytest.mark.parametrize("method", ["pg", "cfr"])
@pytest.mark.parametrize("form", ["allowed", "one does all"])
def test_the_learners_take_the_wider_game(method, form):
    solution = tisp.solve(game := wide_game(form, 0, zero_sum=True), method)
    assert solution.converged
    assert np.array_equal(solution.start()._histories.policy[0] > 0, game.options[0])


@quiet
@pytest.mark.parametrize("seed", range(3))
def test_exposing_as_published(seed):
    def chance_of_first(method):
        solution = tisp.solve(tisp.games.exposing(), method, seed=seed, as_published=True)
        return [solution.start().policy("sender", kind)["first"] for kind in ("one", "two")]

    assert abs(np.subtract(*chance_of_first("pg"))) > 0.5
    assert min(chance_of_first("pg-minus") + chance_of_first("cfr")) > 0.95


@quiet
def test_mixture_play_obeys_bayes_rule_over_its_points():
    solution = tisp.solve(zero_sum_game(0, (3, 2), 5), "grid", points=30)
    position = solution.start()
    for pair in [(1, 1), (2, 1), (2, 2), (1, 2)]:
        position = position.after(*(f"action {number}" for number in pair))
        histories = position._histories
        weights = histories.memory.weights.weight[:, solution.game.owners]
        mean = (weights * histories.memory.beliefs).sum(axis=0)
        np.testing.assert_allclose(mean, histories.beliefs[0], atol=1e-9)


@quiet
def test_the_size_of_parts_changes_nothing(monkeypatch):
    game = tisp.games.security(types=3, horizon=4)
    whole = policies(tisp.solve(game, "grid", points=100))
    monkeypatch.setattr(layer, "MOST_PART", 3)
    np.testing.assert_array_equal(policies(tisp.solve(game, "grid", points=100)), whole)


@pytest.mark.parametrize("by_distance", [False, True])
@pytest.mark.parametrize("types", [(2, 1), (3, 2)])
def test_the_policy_gradient_against_finite_differences(types, by_distance):
    game, rng = zero_sum_game(0, types, 2, states=2), np.random.default_rng(1)
    tables, mesh = Tables.of(game), Mesh.uniform(types, 12)
    later = Later(
        mesh, np.arange(2), rng.normal(size=(2, len(mesh.points), sum(types))), by_distance
    )
    policy, gradient = rng.dirichlet([3, 3], sum(types)), np.zeros((sum(types), 2))
    call = kernel(lambda stage, at, weight, out: advantages(stage, at, weight, out))

    def payoffs(policy):
        q = np.zeros((1, *policy.shape))
        points = Points(
            np.zeros(1, np.int64), game.prior[None], policy[None].copy(), q, np.zeros(1)
        )
        keep_policies(Stage.of(Rules(tables, game.signals), later), points)
        return np.bincount(game.owners, game.prior * (policy * q[0]).sum(axis=1))

    steps = 1e-6 * np.eye(policy.size).reshape(-1, *policy.shape)
    slopes = np.array([payoffs(policy + step) - payoffs(policy - step) for step in steps]) / 2e-6
    expected = slopes[np.arange(policy.size), np.repeat(game.owners, 2)].reshape(policy.shape)
    expected -= (policy * expected).sum(axis=1, keepdims=True)
    for weight in (1.0, 0.0):
        call(
            Stage.of(Rules(tables, game.signals), later),
            Round(0, game.prior, policy),
            weight,
            gradient,
        )
        assert np.allclose(game.prior[:, None] * gradient, expected, atol=1e-6) == bool(weight)


def test_too_many_points_are_refused_before_any_work():
    with pytest.raises(tisp.GameError, match="the limit is 60,000,000"):
        tisp.solve(example("zamir", 1000), points=100_000)
