"""What is known only from samples is labelled so, and a simulator stands in for tables."""

import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sample_simulators import Opaque
from sample_solutions import arbitrary, example_game

import tisp
from tisp.certificate.certify import certify
from tisp.certificate.record import Exploit, Gain
from tisp.report import write_report
from tisp.simulators.game import SimulatedGame
from tisp.strategy.networks.actors import BeliefActors

PATROL = example_game("patrol")
FACTORY = """
import tisp

def make(seed=0, horizon=1):
    return Hidden(tisp.games.security(seed, horizon=horizon).simulator())

class Hidden:
    def __init__(self, inner):
        self.outline, self.sub_reset = inner.outline, inner.sub_reset
        self.legal, self.step = inner.legal, inner.step
"""


def first(turn):
    return turn.actions[0]


def untrained(game):
    """Random networks as a learner would return them, and the same play on the tables."""
    hidden, random = SimulatedGame.of(Opaque(game)), np.random.default_rng(0)
    networks = BeliefActors.fresh(hidden, 8, random).networks
    networks[-1].layers[-1][:] = random.normal(0, 0.2, networks[-1].layers[-1].shape)
    gains = tuple(Gain(*name, 0.25, ()) for name in game.type_names)
    exploits = tuple(Exploit(*name, 0.5, 0.25, 0.75) for name in game.type_names)
    certificate = tisp.Certificate(False, 0, gains, None, None, exploits=exploits)
    solution, profile = arbitrary(game), BeliefActors(hidden, networks)
    learned = replace(solution, game=hidden, certificate=certificate, _profile=profile)
    return learned, replace(solution, _profile=BeliefActors(game, networks))


@pytest.fixture
def learned():
    return untrained(PATROL)[0]


def test_a_learned_solution_has_a_page_without_an_explorer(learned, tmp_path):
    (sentence,) = write_report(learned, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "need the game's tables" in sentence
    assert "ε ≥ 0.25" in page
    assert "Who hides" in page
    assert "<script" not in page


def test_simulating_and_playing_agree_with_the_tables():
    learned, tabled = untrained(PATROL)
    exact, found = certify(tabled._profile).values, tisp.simulate(learned, 20_000).type_values
    for player, kind in PATROL.type_names:
        mean, low = found[player][kind].mean, found[player][kind].low
        assert mean == pytest.approx(exact[player][kind], abs=2 * (mean - low))

    episode, total = tisp.play(learned, "patrol", first, seed=1), np.zeros(2)
    types = [player.types.index(episode.types[player.name]) for player in PATROL.players]
    simulator = PATROL.simulator()
    for round, at in enumerate(range(0, len(episode.history) - 1, 3)):
        (state,) = simulator.indices(learned.game.features_of(episode.history[at])[None])
        actions = map(tuple.index, PATROL.actions[state], episode.history[at + 1 : at + 3])
        total += PATROL.discount**round * PATROL.payoffs[(state, *types, *actions)]
    assert list(episode.payoffs.values()) == pytest.approx(total)


def test_checking_a_function_finds_its_exact_gain_at_the_start():
    pytest.importorskip("jax")
    learned, tabled = untrained(tisp.games.security(horizon=2))
    exact = tisp.check(tabled, first, "defender").start_gains["defender"]
    found = tisp.check(learned, first, "defender")
    assert found.epsilon is None
    assert found.exploits[-1].gain == pytest.approx(exact, rel=0.05)


def test_commands_take_the_simulator(run, monkeypatch):
    Path("two_rounds.py").write_text(FACTORY)
    untrained(tisp.games.security(3, horizon=2))[0].save("a.tisp")
    named = "--simulator", "two_rounds.py:make", "--set", "seed=3"
    monkeypatch.setattr("sys.stdin", io.StringIO("1\n2\n"))
    assert "The game is over" in run("play", "a.tisp", "--as", "defender", *named)[1]
    assert "500 episodes" in run("simulate", "a.tisp", "--episodes", "500", *named)[1]
    assert "--simulator" in run("simulate", "a.tisp")[1]
    assert "--simulator" in run("report", "a.tisp")[1]
    assert "its horizon is 3" in run("show", "a.tisp", *named, "--set", "horizon=3")[1]
    assert "give a function" in run("check", "a.tisp", "table.csv", *named)[1]


@pytest.mark.parametrize(
    "ask",
    [
        lambda solution: tisp.export_strategies(solution, "table.csv"),
        lambda solution: tisp.sweep(solution.game, "discount", [0.5]),
    ],
)
def test_what_needs_tables_is_refused(learned, ask):
    with pytest.raises(tisp.GameError, match="simulator"):
        ask(learned)


def test_answers_about_estimated_tables_say_so(run):
    Path("hidden_security.py").write_text(FACTORY)
    assert run("solve", "hidden_security.py:make", "--samples", "500", "--out", "a.tisp")[0] == 0
    assert "estimated model" in run("simulate", "a.tisp")[1]
    assert "Not certified" in (solution := tisp.load_solution("a.tisp"))._repr_html_()
    assert tisp.check(solution, first).estimated
    (row,) = json.loads(run("sweep", "hidden_security.py:make", "--over", "seed=3", "--json")[1])
    exact = tisp.solve(tisp.games.security(3, horizon=1)).values["attacker"]
    assert (row["estimated"], row["value: attacker"]) == (True, pytest.approx(exact, abs=1e-6))
