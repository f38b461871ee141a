from types import SimpleNamespace

import pytest
from brute_force import assert_certified
from known import SECURITY_VALUES, SEEDS, VALUES, example, first_value, zero_sum_game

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


def test_refusals(monkeypatch):
    with pytest.raises(tisp.GameError, match="not zero-sum"):
        tisp.solve(example("beer-quiche"), "lp")
    with pytest.raises(tisp.GameError, match="too large"):
        tisp.solve(example("zamir", 40), "lp")
    failed = SimpleNamespace(status=4, message="numerical difficulties")
    monkeypatch.setattr("tisp.solvers.lp.linprog", lambda *_, **__: failed)
    with pytest.raises(tisp.GameError, match="HiGHS failed: numerical difficulties"):
        tisp.solve(example("zamir"), "lp")
