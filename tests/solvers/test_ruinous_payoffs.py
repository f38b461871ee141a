"""A huge payoff that nobody takes changes neither the answer nor the tolerance."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from brute_force import assert_certified
from known import first_value, policies

import tisp

FAULTS = Path(__file__).parents[1] / "faults"
PENNIES = np.array([[2.0, -1], [-1, 1]])  # of value 1/5
penalties = pytest.mark.parametrize("penalty", [-1e3, -1e6, -1e9, -1e12])
methods = pytest.mark.parametrize(
    "method", ["graph", "tree", "grid", "lp", "pg", "pg-minus", "cfr"]
)


def matrix(payoffs, horizon=3):
    return tisp.Game.from_arrays(np.array(payoffs, float)[None, None, None], horizon=horizon)


def jail(penalty, stakes=0):
    """The third row pays an ordinary loss, and leads to a state that is ruinous for ever."""
    payoffs = np.array([[*PENNIES, [-1, -1]], penalty + stakes * np.array([*PENNIES, [-1, -1]])])[
        :, None, None
    ]
    moves = np.zeros((2, 3, 2, 2))
    moves[0, :2, :, 0] = moves[0, 2, :, 1] = moves[1, :, :, 1] = 1
    return tisp.Game.from_arrays(payoffs, horizon=3, transitions=moves)


def gang_of_four(penalty, horizon=4):
    """One type is held to tit for tat by a penalty."""
    payoffs = np.tile([[[3.0, 3], [0, 4]], [[4, 0], [1, 1]]], (2, 2, 1, 1, 1, 1))
    payoffs[0, 1, 0, 1, :, 0] = payoffs[1, 1, 0, 0, :, 0] = penalty
    moves = np.tile(np.eye(2), (2, 2, 1, 1))
    return tisp.Game.from_arrays(
        payoffs, horizon=horizon, transitions=moves, priors=[[0.9, 0.1], [1]]
    )


GAMES = {
    "row": lambda p: matrix([*PENNIES, [p, p]]),
    "column": lambda p: matrix(np.c_[PENNIES, [-p, -p]]),
    "both": lambda p: matrix([[2, -1, -p], [-1, 1, -p], [p, p, 0]]),
    "two sizes": lambda p: matrix([*PENNIES, [p, p], [-500, -500]]),
    "state": jail,
}


@methods
@penalties
@pytest.mark.parametrize("build", GAMES.values(), ids=GAMES)
def test_three_rounds_of_pennies_keep_their_value_and_tolerance(build, penalty, method):
    solution = tisp.solve(build(penalty), method)
    assert solution.converged
    assert solution.tolerance == tisp.solve(matrix(PENNIES), method).tolerance
    assert first_value(solution) == pytest.approx(0.6, abs=solution.tolerance["first"])


@methods
@pytest.mark.parametrize(
    ("name", "value", "play"), [("choice", 1, [1, 0]), ("row", 0.2, [0.4, 0.6, 0])]
)
def test_files(name, value, play, method):
    solution = tisp.solve(tisp.load_game(FAULTS / f"ruinous-{name}.toml"), method)
    allowed = solution.tolerance["row"]
    assert allowed < 0.05
    assert solution.values["row"] == pytest.approx(value, abs=allowed)
    assert list(solution.start().policy("row").values()) == pytest.approx(play, abs=allowed)


@penalties
@pytest.mark.parametrize("method", ["graph", "tree", "grid", "pg"])
def test_a_penalty_on_one_type(penalty, method):
    solution = tisp.solve(gang_of_four(penalty), method)
    assert solution.converged
    assert solution.game.payoff_range.tolist() == [4, 4]
    assert_certified(solution)


@penalties
@pytest.mark.parametrize("method", ["graph", "tree", "lp"])
def test_a_large_payoff_that_matters_counts_in_full(penalty, method):
    solution = tisp.solve(matrix([[-penalty, 0], [0, 1]], 1), method)
    assert first_value(solution) == pytest.approx(penalty / (penalty - 1), abs=2e-8)


@pytest.mark.parametrize(
    "payoffs",
    [[[1, -1e9], [-1e9, 2]], [[2, -1, 0], [-1, 1, 0], [3e9, -1e9, 3e9]], [[0, 1], [1e9, 1e9]]],
    ids=["no escape", "a gamble", "a prize"],
)
def test_the_range_keeps_what_play_cannot_avoid(payoffs):
    both = np.stack([payoffs, np.zeros_like(payoffs)], axis=-1)
    assert matrix(both).payoff_range[0] >= 1e9 - 1


def test_a_penalty_written_for_both_players_is_still_the_movers_to_avoid():
    game = matrix([[[3, 3], [0, 4]], [[4, 0], [1, 1]], [[-1e9, -1e9]] * 2])
    assert game.payoff_range.tolist() == [4, 4]


@pytest.mark.parametrize("method", ["graph", "tree", "grid"])
@pytest.mark.parametrize(("scale", "shift"), [(1e9, 0), (1e-9, 0), ([1e6, 1], 0), (1, 1e6)])
def test_units_leave_the_strategies_alone(method, scale, shift):
    game = gang_of_four(-1e6)
    changed = replace(game, payoffs=game.payoffs * scale + shift)
    np.testing.assert_allclose(changed.payoff_range, game.payoff_range * scale)
    found, expected = (policies(tisp.solve(each, method)) for each in (changed, game))
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("payoffs", [[0.3, 0.1 + 0.2, -1], [0.1 + 0.2 - 0.3, 0, -1]])
def test_rounding_noise_is_no_scale(payoffs):
    assert matrix(np.transpose([payoffs])).payoff_range[0] >= 1


def test_a_gain_that_rounding_hides_in_a_ruinous_state_is_still_in_epsilon():
    """In the second state, one row beats another by 5e-5, which is played 0.6 of the time."""

    def strategy(turn):
        slip = 1e-5 * (turn.state == game.states[1])
        chances = [0.4, 0.6, 0] if turn.player == "first" else [0.4 + slip, 0.6 - slip]
        return dict(zip(turn.actions, chances, strict=True))

    game = jail(-1e12, stakes=1)
    assert tisp.check(game, strategy).epsilon >= 3e-5


@pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
@pytest.mark.parametrize(("method", "error"), [("cfr", 0.01), ("bi", 0.3)])
def test_networks_keep_off_ruin(method, error, tmp_path):
    pytest.importorskip("jax")
    tisp.solve(GAMES["row"](-1e12), method, sampled=True).save(tmp_path / "a.tisp")
    solution = tisp.load_solution(tmp_path / "a.tisp")
    assert first_value(solution) == pytest.approx(0.6, abs=error)
    assert list(solution.start().policy("first").values())[2] < 1e-20


def test_the_tree_begins_off_ruin():
    assert tisp.solve(gang_of_four(-1e12, 6), "tree").converged


@pytest.mark.parametrize("method", ["graph", "tree", "lp"])
def test_a_penalty_past_what_highs_accepts(method):
    assert first_value(tisp.solve(GAMES["row"](-1e30), method)) == pytest.approx(0.6, abs=1e-7)
