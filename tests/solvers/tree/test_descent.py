"""Lowering ε directly, where Newton's method finds no solution."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from brute_force import assert_certified
from known import fresh, policies, two_sided_game
from sample_solutions import random_game
from scipy.optimize import rosen, rosen_der

import tisp
from tisp.certificate.certify import certify
from tisp.model.public_tree import start_states
from tisp.solvers.tree import search
from tisp.solvers.tree.descent import descend, minimise
from tisp.solvers.tree.gradient import Loss
from tisp.strategy.table import TableProfile

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning", "error::RuntimeWarning")


@pytest.mark.parametrize("seed", range(20))
def test_slopes_against_finite_differences(seed):
    point, rng = fresh(random_game(seed, horizon=4)), np.random.default_rng(seed)
    x, direction = rng.normal(size=(2, *point.legal.shape))
    loss = Loss(point, *rng.uniform(0.05, 0.1, (2, x.shape[1])))
    rate = (loss(x + 1e-6 * direction)[0] - loss(x - 1e-6 * direction)[0]) / 2e-6
    assert (loss(x)[1] * direction).sum() == pytest.approx(rate, abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_a_sharp_loss_is_the_certificates_epsilon(seed, monkeypatch):
    monkeypatch.setattr("tisp.solvers.tree.gradient.POWER", 1e8)
    game = random_game(seed, horizon=3)
    game = replace(game, start=1.0 * (np.arange(len(game.states)) == start_states(game)[0]))
    point, units = fresh(game), game.payoff_range[game.owners]
    loss = Loss(point, 1 / units, 1e-9 / units)
    value, _ = loss(np.random.default_rng(seed).normal(size=point.legal.shape))
    epsilon = certify(TableProfile(game, point.nodes.policy)).epsilon
    assert np.exp(value) == pytest.approx(epsilon, abs=1e-6)


def test_minimise_finds_the_bottom_of_rosenbrocks_valley():
    tried = []

    def loss(x):
        tried.append(x)
        return rosen(x), rosen_der(x)

    assert len(list(islice(minimise(loss, np.zeros(5)), 1000))) < 1000
    assert tried[-1] == pytest.approx(1)


@pytest.mark.parametrize("actions", [1, 2])
def test_descent_ends_where_nothing_can_be_gained(actions):
    point = fresh(tisp.Game.from_arrays(np.ones((1, 2, 2, actions, actions)), horizon=3))
    assert len(list(islice(descend(point, 1.0 * point.legal, np.full(4, 1e-30)), 100))) < 100


def test_descent_meets_a_tolerance_that_newtons_method_misses(monkeypatch):
    monkeypatch.setattr("tisp.solvers.tree.engine.EFFORT", 4e5)
    solution = tisp.solve(two_sided_game(10, 5), "tree", 0.1)
    assert solution.converged
    assert_certified(solution)
    monkeypatch.setattr(search, "MOST_ENTRIES", 0)
    assert not tisp.solve(two_sided_game(10, 5), "tree", 0.1).converged


def test_descent_leaves_newtons_steps_as_they_are(monkeypatch):
    game = tisp.games.security(horizon=5)
    alone, descents = tisp.solve(game, "tree"), []
    monkeypatch.setattr(search, "DESCENT_WAIT", (0, 0))
    monkeypatch.setattr(search, "descend", lambda *given: descents.append(1) or descend(*given))
    np.testing.assert_equal(policies(tisp.solve(game, "tree")), policies(alone))
    assert descents
