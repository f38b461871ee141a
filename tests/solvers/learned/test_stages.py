"""Stages of training, and snapped play."""

import re

import numpy as np
import pytest
from sample_simulators import Opaque

import tisp
from tisp.certificate.certify import certify
from tisp.strategy.points.snapped import snapped

pytest.importorskip("jax")

from tisp.solvers.learned import engine, experience, exploiter, points

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
SECURITY = tisp.games.security(2, horizon=2)


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.setattr(experience, "DRAWS", 600)
    monkeypatch.setattr(engine, "exploit", lambda *given: exploiter.exploit(*given, 10_000))


def trained(solution):
    return int(re.search(r"from ([\d,]+) steps", solution.notes[0])[1].replace(",", ""))


def test_a_tolerance_drives_training_and_explicit_settings_cap_it():
    loose = tisp.solve(Opaque(SECURITY), "cfr", tolerance=1.0)
    tight = tisp.solve(Opaque(SECURITY), "cfr", tolerance=1e-9, samples=4 * trained(loose))
    assert [len(each.trace) for each in (loose, tight)] == [1, 2]
    assert "within the tolerance" in loose.notes[-1]
    assert trained(loose) < trained(tight) <= 4 * trained(loose)
    kept = max(each.gain for each in tight.certificate.exploits)
    assert kept == min(gain for _, _, gain in tight.trace)
    capped = tisp.solve(Opaque(SECURITY), "cfr", time_limit=1000, iterations=10, points=128)
    assert len(capped.trace) == 1


def test_a_time_limit_is_used_up():
    solution = tisp.solve(SECURITY, "cfr", sampled=True, time_limit=1.5)
    assert solution.seconds >= 1.5


def test_a_resumed_run_with_several_passes_equals_an_unbroken_one(tmp_path):
    game = tisp.games.security(2, types=3, horizon=2)
    whole = tisp.solve(game, "cfr", sampled=True, checkpoint=tmp_path)
    assert whole.certificate.epsilon < 0.05
    assert any(tmp_path.glob("pass-2-*"))
    for path in tmp_path.glob("*round-0*"):
        path.unlink()
    resumed = tisp.solve(game, "cfr", sampled=True, checkpoint=tmp_path, resume=True)
    assert (resumed.certificate, resumed.notes) == (whole.certificate, whole.notes)


@pytest.mark.parametrize("types", [(2, 1), (1, 2)])
def test_snapping_puts_every_posterior_on_a_point(types):
    random, own = np.random.default_rng(0), slice(2) if types[0] == 2 else slice(1, 3)
    policy, belief = random.dirichlet([0.3] * 4, (500, 3)), np.ones(3)
    belief[own] = 0.3, 0.7
    played = snapped(policy, belief, types)
    reach = (belief[:, None] * played)[:, own]
    assert played.sum(axis=-1) == pytest.approx(1)
    assert set((reach[:, 0] / reach.sum(axis=1)).round(12).ravel()) == {0, 0.3, 1}
    assert snapped(played, belief, types) == pytest.approx(played)


def test_tagging_is_snapped_to_a_small_graph(monkeypatch, tmp_path):
    monkeypatch.setattr(points, "PROBLEMS", 100)
    solution = tisp.solve(tisp.games.tagging(4, horizon=2), "cfr", sampled=True, samples=40_000)
    assert solution._profile.kind == "snapped"
    assert solution.certificate.epsilon < 0.1
    solution.save(tmp_path / "s.tisp")
    assert certify(tisp.load_solution(tmp_path / "s.tisp")._profile) == solution.certificate


def test_points_that_orbit_under_a_low_barrier_try_again():
    """Some of this game's points circle their mixed equilibrium, which costs an ε of about 5."""
    solution = tisp.solve(tisp.games.security(3), "pg", sampled=True)
    assert solution.certificate.epsilon < 0.2
