"""The wider keys: what factors into signals, and what is refused."""

from itertools import product

import numpy as np
import pytest
from known import example
from wide_games import FORMS, assert_unrolls, wide_game

import tisp

PAYOFFS = np.random.default_rng(0).normal(size=(2, 2, 2, 2, 2, 2))


def build(horizon=3, **keys):
    return tisp.Game.from_arrays(PAYOFFS, horizon=horizon, states=["calm", "storm"], **keys)


def noisy(chances):
    """Transitions [S, A0, A1, S] from the chance of a storm after each pair of actions."""
    return np.broadcast_to(np.stack([1 - np.array(chances), chances], axis=-1), (2, 2, 2, 2))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_links_multiply_back_to_the_chances_of_the_rules(form, seed):
    game = wide_game(form, seed)
    signals, split, found = game.signals, game.type_counts[0], {}
    for p, s in enumerate(np.repeat(np.arange(len(game.states)), np.diff(signals.first))):
        sides = (range(*signals.first_link[2 * p + i : 2 * p + i + 2]) for i in (0, 1))
        for pair in map(list, product(*sides)):
            before, after = signals.before[pair] - [0, split], signals.after[pair] - [0, split]
            coupling = signals.coupling[p, *after] if game.correlated else 1
            if coupling:
                key = s, *before, *signals.action[pair], signals.target[p], *after
                found[key] = signals.chance[pair].prod() * coupling
    wanted = {
        (s, t0, t1, a0, a1, *sequel): chance
        for s, t0, t1, a0, a1 in np.ndindex(game.payoffs.shape[:5])
        if game.options[s, t0, a0] and game.options[s, split + t1, a1]
        for sequel, chance in game.sequels(s, (t0, t1), (a0, a1)).items()
        if sequel[0] >= 0
    }
    assert found == pytest.approx(wanted, rel=1e-10)


def test_one_signal_that_mixes_two_hidden_actions_is_refused():
    keys = {
        "transitions": noisy([[0.1, 0.5], [0.5, 0.6]]),
        "hidden": [[False, False], [True, True]],
    }
    with pytest.raises(tisp.GameError, match=r"state 'storm': both players act unseen"):
        build(**keys)
    short = build(horizon=2, **keys)  # nothing follows the storm
    with pytest.raises(tisp.GameError, match="'storm'"):
        short.with_horizon(3)


def test_types_that_believe_different_things_may_not_merge():
    merging = [np.broadcast_to([1.0, 0.0], (2, 2, 2)), None]
    with pytest.raises(tisp.GameError, match=r"state 'calm': two types of 'first' can become one"):
        build(prior=[[0.4, 0.1], [0.1, 0.4]], becomes=merging)
    solution = tisp.solve(build(becomes=merging))
    assert_unrolls(solution.certificate, solution.game, solution.start)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"allowed": [np.zeros((2, 2, 2), bool), None]},
            "allowed: .* has no action in state 'calm'",
        ),
        ({"allowed": [np.ones((2, 3, 2), bool), None]}, "allowed"),
        ({"prior": [[0.5, 0.5], [0, 0]]}, "prior"),
        ({"prior": [[0.5, 0.5], [0.5, 0.5]]}, "prior"),
        ({"prior": np.eye(2) / 2, "priors": [[0.5, 0.5]] * 2}, "prior"),
        ({"hidden": [True]}, "hidden"),
        ({"becomes": [np.ones((2, 2, 2)), None]}, "becomes"),
    ],
)
def test_bad_arrays_are_named(keys, message):
    with pytest.raises(tisp.GameError, match=message):
        build(**keys)


@pytest.mark.parametrize("junk", [-1e9, 1e9])
@pytest.mark.parametrize("method", ["auto", "tree", "lp"])
def test_payoffs_of_actions_that_are_not_allowed_count_for_nothing(junk, method):
    allowed = [
        np.array([[[True, False], [True, True]]] * 2),
        np.array([[[False, True], [True, True]]] * 2),
    ]
    payoffs = PAYOFFS[..., :1] * [1, -1]
    clean = tisp.Game.from_arrays(payoffs, horizon=2, allowed=allowed)
    payoffs[:, 0, :, 1] = payoffs[:, :, 0, :, 0] = junk
    littered = tisp.Game.from_arrays(payoffs, horizon=2, allowed=allowed)
    settings = {"off_path": True} if method == "lp" else {}
    wanted, found = (tisp.solve(game, method, **settings) for game in (clean, littered))
    assert littered.zero_sum
    assert (found.tolerance, found.values) == (wanted.tolerance, wanted.values)


def test_keys_that_say_nothing_leave_the_game_plain():
    same = np.broadcast_to(np.eye(2), (2, 2, 2))
    everything = [np.ones((2, 2, 2), bool), None]
    keys = {"prior": np.full((2, 2), 0.25), "hidden": np.zeros((2, 2), bool)}
    assert build(allowed=everything, becomes=[same, same], **keys).plain


@pytest.mark.parametrize("method", ["auto", "graph", "tree"])
def test_a_type_of_prior_zero_is_believed_in_after_what_only_it_may_do(method):
    allowed = [np.array([[[True, False], [True, True]]] * 2), None]
    game = build(allowed=allowed, priors=[[1, 0], [0.5, 0.5]])
    solution = tisp.solve(game, method)
    assert_unrolls(solution.certificate, game, solution.start)
    after = solution.start().after(game.actions[0][0][1], game.actions[0][1][0])
    assert list(after.belief("first").values()) == [0, 1]
    assert not after.on_path


def test_correlated_types_have_their_own_beliefs():
    game = example("rival-scouts")
    start, (guard, raider) = tisp.solve(game).start(), game.players
    for row, kind in zip(game.joint_prior, guard.types, strict=True):
        believed = start.belief(raider.name, given=kind)
        assert list(believed.values()) == pytest.approx(row / row.sum())
    assert list(start.belief(raider.name).values()) == pytest.approx(game.joint_prior.sum(axis=0))


def test_a_history_that_the_rules_exclude_is_refused():
    game = example("gang-of-four", 4)
    position = tisp.solve(game).start()
    with pytest.raises(tisp.GameError, match="the rules exclude type 'tit for tat'"):
        position.after("defect", "defect").belief("column", given="tit for tat")
