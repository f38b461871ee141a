from types import SimpleNamespace

import psutil
import pytest
from brute_force import assert_certified
from known import SECURITY_VALUES, SEEDS, VALUES, example, first_value, zero_sum_game
from wide_games import wide_game

import tisp

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")


@pytest.mark.parametrize(("name", "horizon", "value", "_"), VALUES[2:])
def test_known_values(name, horizon, value, _):
    assert tisp.solve(example(name, horizon), "lp").value_bounds == pytest.approx(
        [value] * 2, abs=1e-5
    )


@pytest.mark.parametrize("types", [(1, 1), (2, 1), (1, 3), (2, 2)])
@pytest.mark.parametrize("states", [1, 3])
def test_it_agrees_with_the_tree_engine(types, states):
    game = zero_sum_game(states, types, 3, states)
    solution = tisp.solve(game, "lp")
    assert solution.certificate.exploitability < 1e-7
    assert first_value(solution) == pytest.approx(first_value(tisp.solve(game, "tree")), abs=1e-5)


def test_a_nash_equilibrium_is_poor_off_its_path_and_the_certificate_says_so():
    solution = tisp.solve(tisp.games.security(SEEDS[0]), "lp")
    assert first_value(solution) == pytest.approx(SECURITY_VALUES[2][0], abs=1e-5)
    assert solution.certificate.exploitability < 1e-6 < 1 < solution.certificate.epsilon
    assert not solution.converged
    assert_certified(tisp.solve(tisp.games.security(SEEDS[0], horizon=4), "lp"))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "form", ["allowed", "one drifts", "one does all", "a part each", "no types"]
)
def test_further_programmes_make_it_sound_off_its_path(form, seed):
    solution = tisp.solve(wide_game(form, seed, zero_sum=True), "lp", off_path=True)
    assert solution.certificate.epsilon < 1e-9


def test_a_mended_equilibrium_has_the_same_value_and_no_gain_by_brute_force():
    game = tisp.games.security(SEEDS[0], horizon=4)
    solution = tisp.solve(game, "lp", off_path=True)
    assert solution.certificate.epsilon < 1e-9
    assert solution.values == pytest.approx(tisp.solve(game, "lp").values)
    assert_certified(solution)
    with pytest.raises(tisp.GameError, match="never exclude each other"):
        tisp.solve(wide_game("correlated", 0, zero_sum=True), "lp", off_path=True)


def test_refusals(monkeypatch):
    with pytest.raises(tisp.GameError, match="not zero-sum"):
        tisp.solve(example("beer-quiche"), "lp")
    with pytest.raises(tisp.GameError, match="too large"):
        tisp.solve(example("zamir", 40), "lp")
    failed = SimpleNamespace(status=4, message="numerical difficulties")
    monkeypatch.setattr("tisp.solvers.lp.highs.linprog", lambda *_, **__: failed)
    with pytest.raises(tisp.GameError, match="HiGHS failed: numerical difficulties"):
        tisp.solve(example("zamir"), "lp")


def test_a_process_of_its_own_gives_the_same_answer(monkeypatch):
    monkeypatch.setattr("tisp.solvers.lp.highs.QUICK", 0)
    monkeypatch.setattr("tisp.solvers.lp.highs.linprog", None)
    name, horizon, value, _ = VALUES[2]
    assert first_value(tisp.solve(example(name, horizon), "lp")) == pytest.approx(value, abs=1e-5)
    monkeypatch.setattr("tisp.solvers.lp.highs.CHILD", "raise MemoryError")
    with pytest.raises(tisp.GameError, match="HiGHS failed: MemoryError"):
        tisp.solve(example(name, horizon), "lp")


def test_ctrl_c_ends_highs(monkeypatch):
    """A stand-in for HiGHS presses Ctrl-C, and would then never finish."""
    endless = (
        "import os, pickle, signal, sys; pickle.load(sys.stdin.buffer); "
        "os.kill(os.getppid(), signal.SIGINT); signal.pause()"
    )
    monkeypatch.setattr("tisp.solvers.lp.highs.CHILD", endless)
    others = psutil.Process().children()
    solution = tisp.solve(tisp.games.security(horizon=12), "lp")
    assert "Stopped by an interrupt" in solution.notes[0]
    assert psutil.Process().children() == others
