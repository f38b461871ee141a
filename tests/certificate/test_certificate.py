import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from brute_force import assert_certified
from known import example, first_value, zero_sum_game
from sample_solutions import arbitrary, random_game

import tisp
from tisp.certificate import walk
from tisp.certificate.certify import certify
from tisp.strategy.table import TableProfile

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")


@pytest.mark.parametrize("seed", range(25))
def test_random_profiles_against_brute_force(seed):
    solution = arbitrary(random_game(seed, horizon=3), seed)
    assert_certified(solution)
    assert min(gain.gain for gain in solution.certificate.gains) >= -1e-12


@pytest.mark.parametrize("seed", range(8))
def test_pure_profiles_with_actions_of_probability_zero(seed):
    solution = arbitrary(random_game(seed, horizon=3), seed)
    chances = solution._profile.policies
    profile = TableProfile(solution.game, np.eye(chances.shape[2])[chances.argmax(axis=2)])
    assert_certified(replace(solution, _profile=profile, certificate=certify(profile)))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"method": "grid", "points": 5},
        {"method": "cfr", "as_published": True, "iterations": 50},
    ],
    ids=["table", "mixture", "lookup"],
)
@pytest.mark.parametrize(
    "game", [example("patrol"), zero_sum_game(0, (1, 2), 3, 2)], ids=["patrol", "random"]
)
def test_every_kind_of_solution_against_brute_force(game, settings):
    assert_certified(tisp.solve(game, **settings))


def test_blocks_and_threads_change_nothing(monkeypatch):
    solution = arbitrary(tisp.games.security(horizon=8))
    monkeypatch.setattr(walk, "BLOCK", 30)
    assert certify(solution._profile) == solution.certificate


def test_a_block_is_smaller_where_mixture_play_holds_many_points(monkeypatch):
    profile = tisp.solve(tisp.games.security(types=4, horizon=10), "grid", points=300)._profile
    held, advance = [], profile.advance

    def watching(histories, moves):
        held.append((memory := advance(histories, moves)).policies.size)
        return memory

    monkeypatch.setattr(profile, "advance", watching)
    whole = certify(profile)
    unbounded, held[:] = max(held), []
    monkeypatch.setattr(walk, "BLOCK", 2000)
    assert certify(profile).epsilon == whole.epsilon
    assert max(held) < 5 * 2000 < unbounded


def test_the_worst_history_is_where_the_profile_was_spoilt():
    solution = tisp.solve(example("zamir", 3), "tree")
    spoilt = solution._profile.policies.copy()
    spoilt[-1, 0] = spoilt[-1, 0, ::-1]  # the first type, after playing its second action twice
    worst = certify(TableProfile(solution.game, spoilt)).worst
    assert worst.gain > 0.1
    assert worst.history[1::3] == ("bottom", "bottom")


def test_a_sample_is_a_lower_bound_and_is_never_called_epsilon():
    solution = tisp.solve(tisp.games.security(horizon=14), "grid", points=21)
    sampled = certify(solution._profile, max_nodes=100)
    assert (sampled.exact, sampled.epsilon, sampled.values) == (False, None, None)
    assert 0 < sampled.epsilon_at_least <= solution.certificate.epsilon


@pytest.mark.parametrize("types", [(2, 1), (1, 3), (2, 2)])
@pytest.mark.parametrize("settings", [{"method": "grid"}, {"method": "cfr", "iterations": 3}])
def test_bounds_hold_the_value_however_poor_the_policies(types, settings):
    from tisp.certificate.bounds import value_bounds

    game = zero_sum_game(1, types, 4, states=2)
    value = first_value(tisp.solve(game, "lp"))
    solution = tisp.solve(game, points=9, **settings)
    low, high = value_bounds(game, solution._profile.layers)
    assert (
        low - 1e-9 <= solution.value_bounds[0] <= value <= solution.value_bounds[1] <= high + 1e-9
    )


def test_the_certificate_imports_no_solver():
    """The package's own `__init__` exports the methods, so an empty one stands in for it."""
    code = (
        f"import sys, types; bare = types.ModuleType('tisp'); bare.__path__ = {tisp.__path__}\n"
        "sys.modules['tisp'] = bare\n"
        "import tisp.certificate.certify, tisp.certificate.bounds; print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "tisp.certificate.walk" in loaded.stdout
    assert "tisp.solvers" not in loaded.stdout
