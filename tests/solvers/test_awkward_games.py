"""Kinds of input that break solvers, each with its right result."""

from dataclasses import replace

import numpy as np
import pytest
from brute_force import assert_certified
from known import example, first_value, policies

import tisp

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
engines = pytest.mark.parametrize("method", ["graph", "tree", "grid"])


def with_prior(game, prior):
    return replace(game, players=(replace(game.players[0], prior=prior), game.players[1]))


@engines
@pytest.mark.parametrize("name", ["beer-quiche", "zamir"])
@pytest.mark.parametrize("prior", [(1, 0), (0, 1), (1e-300, 1)])
def test_an_absent_type_still_replies_best(method, name, prior, monkeypatch):
    if method == "graph" and min(prior) > 0:  # past the odds that it holds, `auto` falls back
        monkeypatch.setattr("tisp.solvers.graph.engine.EFFORT", 0)
        method = "auto"
    solution = tisp.solve(with_prior(example(name, 3), prior), method)
    assert solution.converged
    assert np.isfinite(policies(solution)).all()


@engines
@pytest.mark.parametrize(
    ("scale", "shift"),
    [(1e9, 0), (1e-9, 0), ([1e9, 1], 0), ([1, 1e-9], 0), (1, 1e6), (1, [1e6, 0])],
)
def test_units_leave_the_strategies_alone(method, scale, shift):
    game = tisp.games.security(horizon=3, zero_sum=False)
    changed = tisp.solve(replace(game, payoffs=game.payoffs * scale + shift), method)
    assert changed.converged
    np.testing.assert_allclose(policies(changed), policies(tisp.solve(game, method)), atol=1e-5)


@pytest.mark.parametrize("method", ["graph", "tree", "grid", "pg", "cfr", "lp"])
@pytest.mark.parametrize(
    "payoffs",
    [np.zeros((1, 2, 2, 2, 2)), np.arange(4.0).reshape(1, 2, 2, 1, 1)],
    ids=["zero", "one action"],
)
def test_nothing_to_gain(method, payoffs):
    solution = tisp.solve(tisp.Game.from_arrays(payoffs, horizon=3), method)
    assert solution.certificate.epsilon == pytest.approx(0, abs=1e-15)


@engines
@pytest.mark.parametrize("game", [tisp.games.security(types=1), example("zamir", 1)])
def test_one_type_or_one_round(method, game):
    assert tisp.solve(game, method).converged


@engines
@pytest.mark.parametrize("axis", [1, 3, 4], ids=["types", "first's actions", "second's actions"])
def test_identical_types_or_actions(method, axis):
    payoffs = example("zamir").payoffs[..., 0]
    priors = [[0.25, 0.25, 0.5], [1]] if axis == 1 else None
    doubled = tisp.Game.from_arrays(payoffs.take([0, 0, 1], axis), horizon=3, priors=priors)
    solution = tisp.solve(doubled, method)
    assert solution.converged
    assert first_value(solution) == pytest.approx(0.75, abs=0.01)


@engines
def test_eight_actions_against_two_with_negative_payoffs_in_any_order(method):
    rng = np.random.default_rng(0)
    payoffs = rng.uniform(-10, -1, (1, 2, 1, 8, 2))
    games = [
        tisp.Game.from_arrays(payoffs[..., order, :], horizon=3)
        for order in (range(8), rng.permutation(8))
    ]
    one, other = (tisp.solve(game, method) for game in games)
    assert one.converged
    assert first_value(one) == pytest.approx(
        first_value(other), abs=1e-5 if method != "grid" else 0.01
    )


@pytest.mark.parametrize("method", ["graph", "tree", "grid", "pg", "pg-minus", "cfr", "lp"])
def test_illegal_actions_have_probability_zero(method):
    payoffs = np.random.default_rng(0).normal(size=(2, 2, 1, 3, 2))
    legal = [[[1, 1, 1], [1, 0, 1]], [[1, 1], [0, 1]]]
    moves = np.full((2, 3, 2, 2), 0.5)
    solution = tisp.solve(
        tisp.Game.from_arrays(payoffs, horizon=2, legal=legal, transitions=moves), method
    )
    after = solution.start().after("action 1", "action 1", "state 2")
    assert list(after.policy("first", "type 1")) == ["action 1", "action 3"]
    assert sum(after.policy("first", "type 1").values()) == pytest.approx(1, abs=1e-12)
    assert not after._histories.policy[0, :, 2].any()
    assert_certified(solution)


@engines
def test_a_message_that_no_type_sends(method):
    solution = tisp.solve(with_prior(example("beer-quiche"), (0.9, 0.1)), method)
    start = solution.start()
    unsent = min(["beer", "quiche"], key=start.policy("sender", "weak").get)
    assert max(start.policy("sender", kind)[unsent] for kind in ("strong", "weak")) < 0.01
    after = start.after(unsent, "wait")
    assert sum(after.belief("sender").values()) == pytest.approx(1)
    assert solution.converged
    assert_certified(solution)


@engines
def test_a_horizon_deeper_than_pythons_stack(method):
    game = tisp.Game.from_arrays(np.array([[[[[1.0, -1], [-1, 2]]]]]), horizon=1500)
    assert first_value(tisp.solve(game, method)) == pytest.approx(1500 / 5, abs=0.01)
