"""Every exact method on games with allowed actions, joint priors, hidden moves and typed moves."""

import numpy as np
import pytest
from known import example, first_value, fresh
from wide_games import FORMS, assert_unrolls, wide_game

import tisp
from tisp.certificate.gains import VALUE, Nodes, action_values
from tisp.certificate.graph import measure
from tisp.solvers.tree.gradient import Loss
from tisp.solvers.tree.sweep import Barrier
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


@pytest.mark.parametrize("method", ["auto", "tree", "lp"])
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
