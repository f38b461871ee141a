"""`tisp reproduce`, and its measure for Tagging."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tisp
from tisp.certificate.certify import certify
from tisp.reproduction.induced import induced_rewards
from tisp.reproduction.milder import paper_measure
from tisp.simulators.game import SimulatedGame
from tisp.strategy.networks.actors import BeliefActors


def test_the_induced_measure_agrees_with_the_certificate():
    """From the start the reply earns the certified gain, and from later on a part of it."""
    game, random = tisp.games.tagging(4, horizon=3), np.random.default_rng(0)
    game = replace(game, start=np.eye(len(game.states))[game.start.argmax()])
    networks = BeliefActors.fresh(SimulatedGame.of(game.simulator()), 8, random).networks
    networks[0].layers[-1][:] = random.normal(0, 0.3, networks[0].layers[-1].shape)
    profile = BeliefActors(game, networks)
    certificate = certify(profile)
    usual = certificate.values["guard"]["guard"]
    best = usual + certificate.start_gains["guard"]
    assert induced_rewards(profile, 0, 1, seed=0)[-1] == pytest.approx(best)
    assert usual < induced_rewards(profile, 2, 4000, seed=0)[-1] < best


def test_the_papers_measure_is_the_gains_averaged_by_the_prior_unless_it_skips():
    game = tisp.games.security(3, zero_sum=False, horizon=4)
    for method in ("pg", "graph"):
        solution = tisp.solve(game, method, 100.0, **({"points": 5} if method == "pg" else {}))
        gains = game.prior * [each.gain for each in solution.certificate.gains]
        whole = paper_measure(solution._profile, unlikely=0)
        assert whole == pytest.approx(np.bincount(game.owners, gains).max(), abs=1e-9)
        assert paper_measure(solution._profile) <= whole


def test_a_quick_run_prints_both_sets_of_figures_and_resumes(run, tmp_path):
    arguments = "reproduce", "known", "horizons", "--quick", "--json"
    status, printed = run(*arguments)
    known, horizons = json.loads(printed)["tables"]
    assert status == 0
    assert known["rows"][0][1:4:2] == ["pg", "0.446 (1.041)"]
    assert float(horizons["rows"][0][2].split()[0]) < 1e-4

    assert "resume" in run(*arguments)[1]
    files = sorted(tmp_path.glob("reproduction/quick/*/*.checkpoint"))
    files.pop(0).unlink()
    written = [file.stat().st_mtime_ns for file in files]
    assert json.loads(run(*arguments, "--resume")[1])["tables"] == [known, horizons]
    assert [file.stat().st_mtime_ns for file in files] == written


def test_an_unknown_experiment(run):
    assert "did you mean 'tagging'" in run("reproduce", "taging")[1]
