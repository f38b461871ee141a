"""Sweeping, simulating and playing."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from file_checks import EXAMPLES
from sample_solutions import arbitrary, example_game, named_game, random_game

import tisp

BEER = str(EXAMPLES / "beer-quiche.toml")


@pytest.fixture(scope="module")
def beer():
    return tisp.solve(tisp.load_game(BEER))


def test_a_sweep_of_the_prior_follows_the_closed_form():
    priors = np.array([0.1, 0.25, 0.4])
    rows = tisp.sweep(tisp.load_game(BEER), "prior.strong", priors)
    column = {key: [row[key] for row in rows] for key in rows[0]}
    assert column["prior.strong"] == priors.tolist()
    assert column["value: sender"] == pytest.approx(1 + priors, abs=1e-6)
    assert column["opening: sender (weak): beer"] == pytest.approx(priors / (1 - priors), abs=1e-6)


def test_a_sweep_of_the_horizon_writes_a_table_and_a_plot(run):
    outputs = "--out", "rows.csv", "--plot", "rows.svg"
    assert run("sweep", str(EXAMPLES / "zamir.toml"), "--over", "horizon=2:4", *outputs)[0] == 0
    rows = list(csv.DictReader(Path("rows.csv").read_text("utf-8-sig").splitlines()))
    assert [row["horizon"] for row in rows] == ["2", "3", "4"]
    values = [float(row[f"value: {example_game('zamir').players[0].name}"]) for row in rows]
    assert values == pytest.approx([1 / 2, 3 / 4, 3 / 4], abs=1e-6)
    assert ">horizon<" in Path("rows.svg").read_text()


def test_a_sweep_of_a_parameter_keeps_the_other_settings(run):
    settings = "--set", "targets=3", "--horizon", "1", "--json"
    rows = json.loads(run("sweep", "security", "--over", "seed=1,2", *settings)[1])
    games = [tisp.games.security(seed, targets=3, horizon=1) for seed in (1, 2)]
    expected = [tisp.solve(game).values["attacker"] for game in games]
    assert [row["value: attacker"] for row in rows] == pytest.approx(expected)


def test_an_interrupted_sweep_keeps_its_rows(monkeypatch, beer):
    def solve(game):
        if game.discount < 1:
            raise KeyboardInterrupt
        return beer

    monkeypatch.setattr("tisp.questions.sweeping.solve", solve)
    assert [row["discount"] for row in tisp.sweep(beer.game, "discount", [1, 0.5, 1])] == [1]


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ("horizon", "expected KEY=VALUES"),
        ("horizn=1:3", "did you mean 'horizon'?"),
        ("horizon=0:3", "horizon=0: horizon:"),
        ("horizon=1,x", "expected a number, got 'x'"),
        ("horizon=1:5:-1", "does not lead from 1 to 5"),
        ("horizon=1:1e9", "more than the limit"),
        ("prior.strong=0.1:0.9", "name the step"),
        ("prior.strong=0.5,1.5", "expected a probability"),
    ],
)
def test_bad_sweeps(run, over, message):
    status, printed = run("sweep", BEER, "--over", over)
    assert status == 2
    assert message in printed


def test_intervals_hold_the_certified_values_as_often_as_they_claim():
    held = []
    for seed in range(60):
        solution = arbitrary(random_game(seed, horizon=3), seed)
        for name, found in tisp.simulate(solution, 2000, seed).values.items():
            error, margin = abs(found.mean - solution.values[name]), found.high - found.mean
            assert error <= 2 * margin + 1e-12
            held += [error <= margin] * (margin > 1e-12)
    assert 0.9 <= np.mean(held) < 1


@pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
@pytest.mark.parametrize("method", ["tree", "grid"])
def test_each_types_mean_agrees_with_the_certificate(method):
    solution = tisp.solve(example_game("patrol").with_horizon(2), method)
    for name, kinds in tisp.simulate(solution, 50_000).type_values.items():
        for kind, found in kinds.items():
            width = found.high - found.low
            assert found.mean == pytest.approx(solution.certificate.values[name][kind], abs=width)


def test_the_seed_fixes_a_simulation(run, beer):
    beer.save("beer.tisp")
    first, again, other = (run("simulate", "beer.tisp", "--json", "--seed", n) for n in "112")
    assert first == again != other
    assert json.loads(first[1])["values"]["sender"]["episodes"] == 10_000
    assert run("simulate", "beer.tisp", "--episodes", "1")[0] == 2


def test_played_games_pay_what_the_certificate_of_the_strategy_says():
    def uniform(turn):
        return dict.fromkeys(turn.actions, 1 / len(turn.actions))

    solution = arbitrary(example_game("patrol"))
    expected = tisp.check(solution, uniform, "patrol").values["patrol"]["thin"]
    games = [tisp.play(solution, "patrol", uniform, "thin", seed) for seed in range(600)]
    payoffs = np.array([game.payoffs["patrol"] for game in games])
    assert payoffs.mean() == pytest.approx(expected, abs=3 * payoffs.std() / len(games) ** 0.5)


def test_a_person_may_mistype_and_may_blunder(run, monkeypatch, beer):
    beer.save("beer.tisp")
    monkeypatch.setattr("sys.stdin", io.StringIO("\nquich\n9\n QUICHE \n"))
    status, printed = run("play", "beer.tisp", "--as", "sender", "--type", "strong", "--seed", "0")
    assert (status, printed.count("Your move")) == (0, 4)
    assert "did you mean 'quiche'?" in printed
    assert "The solution would not have played quiche there." in printed
    assert "Round 2: receiver: fight." in printed


def test_play_ends_when_its_input_does(run, monkeypatch, beer):
    beer.save("beer.tisp")
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    status, printed = run("play", "beer.tisp", "--as", "receiver")
    assert (status, printed) == (1, "The input ended before the game did.\n")
    assert "did you mean 'sender'?" in run("play", "beer.tisp", "--as", "Sender")[1]


def test_names_stay_text_in_the_terminal(run, monkeypatch):
    arbitrary(named_game()).save("names.tisp")
    monkeypatch.setattr("sys.stdin", io.StringIO("<b>\n14\n"))
    for status, printed in (
        run("play", "names.tisp", "--as", "[red]"),
        run("simulate", "names.tisp"),
    ):
        assert status == 0
        assert "[red] (" in printed
        assert "\x1b" not in printed
