"""What is known only from samples is labelled so, and what needs tables is refused."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from sample_solutions import arbitrary, example_game

import tisp
from tisp.certificate.record import Exploit, Gain
from tisp.report import write_report
from tisp.simulators.game import SimulatedGame

FACTORY = """
import tisp

def make(seed=0):
    return Hidden(tisp.games.security(seed, horizon=1).simulator())

class Hidden:
    def __init__(self, inner):
        self.outline, self.sub_reset = inner.outline, inner.sub_reset
        self.legal, self.step = inner.legal, inner.step
"""


def first(turn):
    return turn.actions[0]


@pytest.fixture
def learned():
    """As a learner returns it, without the training."""
    solution = arbitrary(game := example_game("patrol"))
    names = [(each.player, each.type) for each in solution.certificate.gains]
    gains = tuple(Gain(*name, 0.25, ()) for name in names)
    exploits = tuple(Exploit(*name, 0.5, 0.25, 0.75) for name in names)
    certificate = tisp.Certificate(False, 0, gains, None, None, exploits=exploits)
    return replace(solution, game=SimulatedGame.of(game.simulator()), certificate=certificate)


def test_a_learned_solution_has_a_page_without_an_explorer(learned, tmp_path):
    (sentence,) = write_report(learned, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "need the game's tables" in sentence
    assert "ε ≥ 0.25" in page
    assert "<script" not in page


@pytest.mark.parametrize(
    "ask",
    [
        tisp.simulate,
        lambda solution: tisp.play(solution, "patrol", first),
        lambda solution: tisp.check(solution, first),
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
