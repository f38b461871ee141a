"""A huge payoff that nobody takes changes neither the answer nor the tolerance."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from brute_force import assert_certified
from known import first_value, policies

import tisp

FAULTS = Path(__file__).parent / "faults"
PENNIES = np.array([[2.0, -1], [-1, 1]])  # of value 1/5
penalties = pytest.mark.parametrize("penalty", [-1e3, -1e6, -1e9, -1e12])
methods = pytest.mark.parametrize("method", ["tree", "grid", "lp", "pg", "pg-minus", "cfr"])


def matrix(payoffs, horizon=3):
    return tisp.Game.from_arrays(np.array(payoffs, float)[None, None, None], horizon=horizon)


def jail(penalty):
    """The third row pays an ordinary loss, and leads to a state that is ruinous for ever."""
    payoffs = np.array([[*PENNIES, [-1, -1]], np.full((3, 2), penalty)])[:, None, None]
    moves = np.zeros((2, 3, 2, 2))
    moves[0, :2, :, 0] = moves[0, 2, :, 1] = moves[1, :, :, 1] = 1
    return tisp.Game.from_arrays(payoffs, horizon=3, transitions=moves)


def gang_of_four(penalty):
    """One type is held to tit for tat by a penalty."""
    payoffs = np.tile([[[3.0, 3], [0, 4]], [[4, 0], [1, 1]]], (2, 2, 1, 1, 1, 1))
    payoffs[0, 1, 0, 1, :, 0] = payoffs[1, 1, 0, 0, :, 0] = penalty
    moves = np.tile(np.eye(2), (2, 2, 1, 1))
    return tisp.Game.from_arrays(payoffs, horizon=4, transitions=moves, priors=[[0.9, 0.1], [1]])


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
@pytest.mark.parametrize("method", ["tree", "grid", "pg"])
def test_a_penalty_on_one_type(penalty, method):
    solution = tisp.solve(gang_of_four(penalty), method)
    assert solution.converged
    assert solution.game.payoff_range.tolist() == [4, 4]
    assert_certified(solution)


@penalties
@pytest.mark.parametrize("method", ["tree", "lp"])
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


@pytest.mark.parametrize("method", ["tree", "grid"])
@pytest.mark.parametrize(("scale", "shift"), [(1e9, 0), (1e-9, 0), ([1e6, 1], 0), (1, 1e6)])
def test_units_leave_the_strategies_alone(method, scale, shift):
    game = gang_of_four(-1e6)
    changed = replace(game, payoffs=game.payoffs * scale + shift)
    np.testing.assert_allclose(changed.payoff_range, game.payoff_range * scale)
    found, expected = (policies(tisp.solve(each, method)) for each in (changed, game))
    np.testing.assert_allclose(found, expected, atol=1e-5)
