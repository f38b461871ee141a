"""The simulator protocol, its conformance check, and tables estimated from samples."""

import json
import subprocess
import sys

import numpy as np
import pytest
from file_checks import EXAMPLES
from sample_simulators import Border, Opaque
from sample_solutions import example_game, random_game

import tisp
from tisp.simulators.estimation import Estimate
from tisp.simulators.sampler import Sampler

BORDER = f"{EXAMPLES / 'border.py'}:Border"
pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")


def altered(call, change):
    """The worked example, with the answers of one call changed."""
    simulator = Border()
    sound = getattr(simulator, call)
    setattr(simulator, call, lambda *given: change(*map(np.array, sound(*given)), *given))
    return simulator


def rejects_boarding(after, payoffs, ended, states, types, actions, random):
    if (actions[:, 1] == 1).any():
        raise KeyError("board")
    return after, payoffs, ended


LOOSE = np.random.default_rng(0)
FAULTS = {
    "leaks the type of 'boat': the feature 'place' tells 'smuggler' from 'trawler', for state": (
        "step",
        lambda after, pay, end, s, types, a, r: (after + [0.02, 0] * types[:, :1], pay, end),
    ),
    "the game's end tells": ("step", lambda after, pay, e, s, t, a, r: (after, pay, t[:, 0] == 1)),
    "sub_reset(round=0) leaks": ("sub_reset", lambda s, t, *_: (s + 0.1 * t[:, :1], t)),
    "a type to which `belief` gives no chance": ("sub_reset", lambda s, t, *_: (s, 0 * t)),
    "types that are not indices": ("sub_reset", lambda s, t, *_: (s, t + 2)),
    "keeps the feature 'place' from": ("sub_reset", lambda s, t, *_: (s * [0, 1] + [0.5, 0], t)),
    "payoffs of shape": ("step", lambda after, pay, end, *_: (after, pay[:, 0], end)),
    "[nan, nan] among its payoffs for state": ("step", lambda s, p, e, *_: (s, p * np.nan, e)),
    "must return a tuple of states, payoffs, ended": ("step", lambda s, p, *_: (s, p)),
    "gave two answers": ("step", lambda s, p, e, *_: (s, p + LOOSE.random(), e)),
    "and 'board', which legal(states) allows": ("step", rejects_boarding),
    "left 'guard' no action": ("legal", lambda one, other, _: (one, other & False)),
    "different masks": ("legal", lambda a, b, _: (a & (LOOSE.random(a.shape) < [1, 1, 0.5]), b)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_check_names_each_fault(fault):
    simulator = altered(*FAULTS[fault])
    assert any(fault in found for found in tisp.check_simulator(simulator))
    with pytest.raises(tisp.GameError):
        tisp.solve(simulator)


def test_sound_simulators_pass():
    def spends_luck_by_type(after, payoffs, ended, states, types, actions, random):
        random.random(types.sum())
        return after + random.normal(0, 0.001, after.shape), payoffs, ended

    games = [example_game("patrol"), tisp.games.tagging(4), *map(random_game, range(8))]
    simulators = [Border(), altered("step", spends_luck_by_type), *map(Opaque, games)]
    assert [tisp.check_simulator(each) for each in simulators] == [[]] * len(simulators)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"features": []}, "features"),
        ({"actions": {"a": ["x"]}}, "two players"),
        ({"types": {"c": {"t": 1}}}, "player in types"),
        ({"types": {"a": {"t": 0.5}}}, "sum to 0.5"),
    ],
)
def test_bad_outlines(change, message):
    sound = {"horizon": 1, "features": ["x"], "actions": {"a": ["x"], "b": ["y"]}}
    with pytest.raises(tisp.GameError, match=message):
        tisp.Outline(**sound | change)


@pytest.mark.parametrize("seed", range(6))
def test_estimated_tables_approach_the_true_ones(seed):
    game = random_game(seed, horizon=4)
    estimate = Estimate(Sampler(game.simulator()), np.random.default_rng(seed))
    assert estimate.gather(200_000)
    assert estimate.samples <= 200_000
    aligned, _ = estimate.game_like(game.simulator())
    named = estimate.game()
    rows = np.array([name.split() for name in named.states], float)
    true_state = [*game.simulator().indices(rows), -1]
    for n, state in enumerate(true_state[:-1]):
        assert list(map(set, named.actions[n])) == list(map(set, game.actions[state]))
        assert named.start[n] == pytest.approx(game.start[state], abs=0.02)
        for cell in np.argwhere(game.legal[state]):
            truth = game.outcomes(state, *cell)
            a, b = (named.actions[n][i].index(game.actions[state][i][cell[i]]) for i in (0, 1))
            found = {true_state[to]: p for to, p in named.outcomes(n, a, b).items()}
            assert found == pytest.approx(aligned.outcomes(state, *cell))
            assert max(abs(found.get(to, 0) - p) for to, p in truth.items()) < 0.05
            paid = game.payoffs[state, :, :, cell[0], cell[1]]
            np.testing.assert_allclose(named.payoffs[n, :, :, a, b], paid)
            np.testing.assert_allclose(aligned.payoffs[state, :, :, cell[0], cell[1]], paid)


def test_auto_solves_the_security_simulator_exactly():
    game = tisp.games.security()
    solution = tisp.solve(game.simulator())
    assert solution.game is game
    assert not solution.certificate.estimated
    assert solution.certificate.epsilon <= 0.01
    assert solution.values["attacker"] == pytest.approx(2.907022, abs=0.01)


def test_an_estimated_epsilon_is_labelled(tmp_path, run):
    simulator = Opaque(tisp.games.security(horizon=3))
    tisp.solve(simulator).save(tmp_path / "s.tisp")
    solution = tisp.load_solution(tmp_path / "s.tisp")
    assert solution.certificate.estimated
    assert solution.value_bounds is None
    assert "Estimated the tables of 1 state" in solution.notes[0]
    assert simulator.steps <= 100_000
    assert "in the estimated model" in run("show", "s.tisp")[1]
    assert json.loads(run("show", "s.tisp", "--json")[1])["estimated"]


def test_a_missed_move_leaves_the_answer_an_estimate():
    moves = np.array([[1 - 1e-9, 1e-9], [0, 1]]).reshape(2, 1, 1, 2)
    game = tisp.Game.from_arrays(np.ones((2, 1, 1, 1, 1)), horizon=2, transitions=moves)
    solution = tisp.solve(game, sampled=True)
    assert solution.certificate.estimated
    assert "missed a rare move" in solution.notes[0]


@pytest.mark.parametrize("horizon", [2, 3])
def test_continuous_states_are_not_taken_for_a_table(horizon):
    simulator = Border(horizon)
    simulator.sub_reset = lambda _, b, n, r: (
        [[0.5, 0.5]] * n,
        simulator.outline.draw_types(b, n, r),
    )
    assert not Estimate(Sampler(simulator), np.random.default_rng(0)).gather(30_000)


def test_a_method_that_needs_tables_says_so():
    with pytest.raises(tisp.GameError, match="it needs tables"):
        tisp.solve(Border(), "grid")


def test_factories_on_the_command_line(run, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "my_games.py").write_text(
        "import tisp, sample_simulators\n"
        "def hidden(horizon=2, seed=1):\n"
        "    return sample_simulators.Opaque(tisp.games.security(seed, horizon=horizon))\n"
        "def mute():\n"
        "    simulator = hidden()\n"
        "    simulator.legal = lambda states: None\n"
        "    return simulator\n"
        "def broken():\n"
        "    return 1 / 0\n"
    )
    assert run("check-simulator", BORDER) == (0, "Border: the samples showed no fault.\n")
    assert run("check-simulator", "my_games:mute")[0] == 3
    printed = run("solve", "my_games:hidden", "--horizon", "3", "--set", "seed=7")[1]
    assert "seed 7, zero-sum) (estimated): 3 rounds" in printed
    for name, message in {
        "my_games:broken": "the factory raised ZeroDivisionError",
        "my_games:absent": "no function or class 'absent'",
        "no_such_module:make": "importing it raised ModuleNotFoundError",
        "absent.py:make": "there is no file absent.py",
        "my_games:mute": "legal(states) must return a tuple",
        "builtins:dict": "error:",
    }.items():
        status, error = run("solve", name)
        assert (status, message in error) == (2, True), error


def test_without_jax_the_error_names_the_install_command():
    code = (
        "import sys; sys.modules['jax'] = None; from tisp.cli import main; "
        "main(['solve', 'exposing', '--method', 'pg', '--sampled'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 2
    assert 'pip install "tisp-solver[learn]"' in done.stderr
