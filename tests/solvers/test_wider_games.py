"""Every exact method on games with allowed actions, joint priors, hidden moves and typed moves."""

import numpy as np
import pytest
from known import example, first_value, fresh
from random_trees import random_tree
from wide_games import FORMS, assert_unrolls, wide_game

import tisp
from tisp.certificate.certify import certify
from tisp.certificate.gains import VALUE, Nodes, action_values
from tisp.certificate.graph import measure
from tisp.model.public_tree import start_states
from tisp.running.budget import Budget
from tisp.solvers.graph.curves import Curves
from tisp.solvers.graph.problem import Problem
from tisp.solvers.graph.scenes import Pair
from tisp.solvers.graph.unrolling import unroll
from tisp.solvers.task import Task
from tisp.solvers.tree.gradient import Loss
from tisp.solvers.tree.sweep import Barrier
from tisp.strategy.graph import GraphProfile
from tisp.strategy.table import TableProfile

VALUES = {
    "markov-state": [1 / 2, 5 / 6, 23 / 18, 89 / 54, 335 / 162],
    "honeypot": [-0.6, -0.952222222, -1.287111111, -1.592049962, -1.884719091, -2.09179369],
    "rival-scouts": [0.2, 0.4, 0.531674443, 0.652816106],
}


def with_every_type(form, horizon=3):
    """The first game of a form in which no type has a prior of 0."""
    games = (wide_game(form, seed, horizon) for seed in range(20))
    return next(game for game in games if game.prior.all())


@pytest.mark.parametrize("method", ["auto", "graph", "tree", "lp"])
@pytest.mark.parametrize("name", VALUES)
@pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
def test_known_values(name, method):
    for horizon, value in enumerate(VALUES[name][:4], 1):
        solution = tisp.solve(example(name, horizon), method)
        assert first_value(solution) == pytest.approx(value, abs=1e-6)
        assert method == "lp" or solution.certificate.epsilon <= 1e-6


@pytest.mark.parametrize("method", ["tree", "graph"])
@pytest.mark.parametrize("form", FORMS)
def test_random_games_reach_an_equilibrium_of_the_unrolled_game(form, method):
    for seed in range(4):
        solution = tisp.solve(wide_game(form, seed, horizon=2), method)
        assert solution.converged
        assert_unrolls(solution.certificate, solution.game, solution.start)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
def test_zero_sum_methods_agree(form):
    game = wide_game(form, 1, horizon=2 + (form != "a part each"), zero_sum=True)
    exact = tisp.solve(game, "lp")
    assert max(exact.certificate.start_gains.values()) < 1e-7
    assert first_value(tisp.solve(game, "tree")) == pytest.approx(first_value(exact), abs=1e-6)
    if game.correlated:
        with pytest.raises(tisp.GameError, match=r"grid: it cannot take types that `.*use 'auto'"):
            tisp.solve(game, "grid")
        return
    rough = tisp.solve(game, "grid", points=60)
    low, high = rough.value_bounds
    assert low <= first_value(exact) <= high < low + 0.2
    assert sum(rough.certificate.start_gains.values()) <= high - low + 1e-9


@pytest.mark.parametrize("form", FORMS)
def test_a_sweep_is_newtons_step_on_the_certificates_equations(form):
    """Along δ, every equation's residual must fall at its own size's rate."""
    game, random = with_every_type(form), np.random.default_rng(0)
    point = fresh(game)
    barrier = Barrier(0.3, random.uniform(0.5, 1, point.legal.shape))
    point.place(random.uniform(0.2, 1, point.legal.shape), barrier)
    start = point.nodes.policy.copy()
    point.up(barrier)
    point.down(barrier, step=0.0)
    delta = point.nodes.response[..., 0] * point.legal

    def residuals(policy):
        profile = TableProfile(game, policy)
        rows, results, _ = measure(profile)
        nodes = Nodes(profile.states, rows.reputations, rows.views, policy, profile.first_child)
        tables, scaled = point.rules.tables, results.copy()
        for _ in range(game.horizon):
            q = action_values(tables, profile.branches, nodes, profile.children, scaled)[:, VALUE]
            scaled[:, VALUE] = (q * policy).sum(axis=2)
        level = q + barrier.scale * barrier.weights / np.where(point.legal, policy, 1)
        first = np.take_along_axis(level, point.legal.argmax(axis=2)[..., None], 2)
        return (level - first)[point.legal & rows.possible[..., None]]

    rate = (residuals(start * (1 + 1e-6 * delta)) - residuals(start * (1 - 1e-6 * delta))) / 2e-6
    assert abs(residuals(start)).max() > 0.1
    np.testing.assert_allclose(rate, -residuals(start), atol=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_descent_follows_the_true_slope(form):
    point, random = fresh(game := with_every_type(form)), np.random.default_rng(0)
    loss = Loss(point, np.ones(len(game.prior)), np.full(len(game.prior), 0.1))
    logits, direction = random.normal(size=(2, *point.legal.shape))
    rate = (loss(logits + 1e-6 * direction)[0] - loss(logits - 1e-6 * direction)[0]) / 2e-6
    assert (loss(logits)[1] * direction).sum() == pytest.approx(rate, abs=1e-6)


def staircases(game):
    """The profile that the first staircases give, with no other engine to fall back on."""
    task = Task(game, 1e-8 * game.payoff_range, False, Budget(), 0)
    curves = Curves(Problem.of(task), Pair.of(game, np.ones(3)), 1e8, 0)
    with np.errstate(all="ignore"):
        sum(curves.trace(game.horizon - 1, task.checkpoints))
        steps = unroll(curves, curves.traced, start_states(game), game.prior)
        while True:
            try:
                next(steps)
            except StopIteration as finished:
                return GraphProfile.by_rounds(game, finished.value)


@pytest.mark.parametrize("form", [form for form in FORMS if form.startswith(("one", "the other"))])
@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_staircases_alone_solve_two_types_against_one(form, seed):
    assert certify(staircases(wide_game(form, seed, horizon=4))).epsilon < 1e-8


def test_a_staircase_stays_exact_where_a_rare_type_grows_in_one_pivot():
    assert certify(staircases(example("markov-state", 30))).epsilon < 1e-12


@pytest.mark.parametrize(("seed", "length"), [(765, 6), (2164, 9)])
def test_staircases_begin_wherever_a_library_meets_two_types(seed, length, tmp_path):
    (path := tmp_path / "tree.efg").write_text(random_tree(seed, seed % 4 == 0, length))
    assert tisp.solve(tisp.load_game(path), "graph").converged


def test_programmes_finish_a_zero_sum_game_with_correlated_types(monkeypatch):
    solution = tisp.solve(example("rival-scouts", 3), "lp", off_path=True)
    assert solution.certificate.epsilon < 1e-10
    assert_unrolls(solution.certificate, solution.game, solution.start)
    monkeypatch.setattr("tisp.solvers.auto.QUICK_SWEEPS", (2, 2))
    solution = tisp.solve(example("rival-scouts", 4))
    assert (solution.method, solution.converged) == ("lp", True)


def test_the_gang_of_four_cooperate_until_near_the_end():
    solution = tisp.solve(example("gang-of-four"))
    assert solution.certificate.epsilon <= 1e-8
    assert min(solution.values.values()) >= 3 * 100 - 30
    position = solution.start()
    for _ in range(80):
        assert position.policy("row", "rational")["cooperate"] == 1
        assert position.policy("column")["cooperate"] == 1
        position = position.after("cooperate", "cooperate")
    revealed = position.after("defect", "cooperate")
    assert revealed.possible("row") == ("rational",)
    assert revealed.after("cooperate", "cooperate").belief("row")["tit for tat"] == 0


def test_reviews_are_exact_over_twelve_rounds():
    assert tisp.solve(example("reviews")).certificate.epsilon <= 1e-8
    short = tisp.solve(example("reviews", 4))
    assert_unrolls(short.certificate, short.game, short.start)
    start = short.start()
    worked, shirked = (start.after(action, "basic", "panned") for action in ("work", "shirk"))
    assert (worked.node, worked.history) == (shirked.node, shirked.history)


@pytest.mark.parametrize("method", ["tree", "graph"])
@pytest.mark.parametrize("form", FORMS)
def test_a_solution_is_saved_whole(form, method, tmp_path):
    solution = tisp.solve(wide_game(form, 3, horizon=2), method)
    solution.save(tmp_path / "wide.tisp")
    loaded = tisp.load_solution(tmp_path / "wide.tisp")
    assert loaded.game.wider_keys == solution.game.wider_keys
    assert_unrolls(solution.certificate, loaded.game, loaded.start)
