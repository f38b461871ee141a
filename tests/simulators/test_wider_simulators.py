"""Simulators with allowed actions, a joint prior, hidden moves, and moves or changes by type."""

from dataclasses import replace

import numpy as np
import pytest
from sample_simulators import Opaque
from wide_games import FORMS, wide_game

import tisp
from tisp.simulators.estimation import Estimate
from tisp.simulators.game import SimulatedGame
from tisp.simulators.sampler import Sampler

NOISY = [form for form in FORMS if form not in ("a part each", "no types")]


def estimated(game, samples=60_000):
    estimate = Estimate(Sampler(Opaque(game)), np.random.default_rng(0))
    assert estimate.gather(samples)
    return estimate


@pytest.mark.parametrize("form", NOISY)
@pytest.mark.parametrize("seed", [1, 2])
def test_the_estimate_is_the_game_that_was_simulated(form, seed):
    game = wide_game(form, seed)
    assert tisp.check_simulator(Opaque(game)) == []
    estimate = estimated(game)
    found, places = estimate.game(), game.simulator().indices(np.array(estimate.states))
    places = np.append(places[list(estimate.repeats)], -1)
    assert np.array_equal(found.options.sum(axis=2), game.options[places[:-1]].sum(axis=2))
    assert np.array_equal(found.unseen, game.unseen[places[:-1]])
    assert (found.joint_prior is None) == (game.joint_prior is None)
    assert found.prior == pytest.approx(game.prior)
    for s, t0, t1, a0, a1 in np.ndindex(found.payoffs.shape[:5]):
        if found.options[s, [t0, game.type_counts[0] + t1], [a0, a1]].all():
            seen = found.sequels(s, (t0, t1), (a0, a1)).items()
            names = found.actions[s][0][a0], found.actions[s][1][a1]
            actions = tuple(map(tuple.index, game.actions[places[s]], names))
            true = game.sequels(places[s], (t0, t1), actions)
            seen = {(places[to], *types): chance for (to, *types), chance in seen}
            assert dict.fromkeys(true, 0) | seen == pytest.approx(true, abs=0.08)
            paid = game.payoffs[(places[s], t0, t1, *actions)]
            assert found.payoffs[s, t0, t1, a0, a1] == pytest.approx(paid)
    assert estimate.game_like(game.simulator())[0].wider_keys == game.wider_keys


def test_noise_that_mixes_both_players_secrets_is_named():
    with pytest.raises(tisp.GameError, match=r"in the estimated tables, .* Noise in the samples"):
        estimated(wide_game("a part each", 0)).game()


def test_a_leak_that_is_not_declared_says_how_to_declare_it():
    simulator = Opaque(wide_game("transitions by type", 0))
    simulator.outline = replace(simulator.outline, next_by_type=False)
    assert "next_by_type=True" in tisp.check_simulator(simulator)[0]


@pytest.mark.parametrize(
    ("form", "key"), [("correlated", "prior"), ("one drifts", "becomes"), ("one hides", "hidden")]
)
@pytest.mark.parametrize("method", ["pg", "rnn"])
def test_learners_refuse_by_name(form, key, method):
    with pytest.raises(tisp.GameError, match=f"{method}: it cannot take a game with `{key}`"):
        tisp.solve(Opaque(wide_game(form, 0)), method)


def test_allowed_actions_leave_beliefs_plain():
    game = SimulatedGame.of(Opaque(wide_game("allowed", 0)))
    assert (game.wider_keys, game.plain) == (("allowed",), True)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"hidden": "first"}, "expected a list of players"),
        ({"hidden": ["frist"]}, "did you mean 'first'"),
        ({"joint_prior": {"a": {"b": 1}}}, "either it or `types`"),
        ({"types": {}, "joint_prior": {"a": {"b": 0.5}}}, "sum to 0.5"),
        ({"types": {}, "joint_prior": {"a": 1}}, "expected a table"),
    ],
)
def test_a_bad_outline(fields, message):
    with pytest.raises(tisp.GameError, match=message):
        replace(wide_game("allowed", 0).simulator().outline, **fields)
