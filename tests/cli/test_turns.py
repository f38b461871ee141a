"""People need not type `wait`, and never read it. Programs still do both."""

import io
import json
from pathlib import Path

import pytest
from file_checks import EXAMPLES, edited, example

import tisp


@pytest.fixture
def solved(run):
    def solved(text):
        Path("game.toml").write_text(text)
        status, printed = run("solve", "game.toml", "--out", "game.tisp")
        assert (status, "wait" in printed) == (0, False)

    return solved


def history(run, *rounds):
    return json.loads(run("show", "game.tisp", *rounds, "--json")[1])["history"]


def test_a_round_is_the_action_of_whoever_moves(run, solved):
    solved(example("beer-quiche.toml"))
    for text in ("beer", "beer,duel", "beer,wait", " beer , wait , duel"):
        assert history(run, text) == ["breakfast", "beer", "wait", "duel"]
    assert history(run, "beer", "fight") == history(run, "beer,wait", "wait,fight")
    for text, cause in [
        ("bear", "round 1: unknown action of 'sender' in state 'breakfast': 'bear'; did you mean"),
        ("bear,wait", "did you mean 'beer'?"),
        ("beer,dual", "did you mean 'duel'?"),
        ("wait", "unknown action of 'sender'"),
    ]:
        assert cause in run("show", "game.tisp", text)[1]


def test_a_number_may_be_typed_in_any_form(run, solved):
    solved(example("job-market.toml"))
    assert history(run, ".50", "2.0") == history(run, "0.5", "2") == history(run, "1/2,wait", "2")


def test_a_round_without_a_move_needs_no_argument(run, solved):
    solved(example("chain-store.toml"))
    in_full = history(run, "wait,stay out", "wait,wait", "wait,enter")
    assert history(run, "stay out", "enter") == in_full
    assert history(run, "stay out")[-1] == "monopoly"
    assert "round 3: unknown action of 'entrant'" in run("show", "game.tisp", "stay out", "x")[1]


def test_a_draw_without_a_move_is_named_by_its_result(run, solved):
    head, _, _ = example("chain-store.toml").rpartition("next =")
    solved(head + "next = { market = 0.5, challenged = 0.5 }")
    assert history(run, "stay out", "challenged")[-3:] == ["wait", "wait", "challenged"]
    assert "unknown next state 'enter'" in run("show", "game.tisp", "stay out", "enter")[1]


def test_wait_among_other_actions_is_a_choice(run, solved):
    Path("game.toml").write_text(edited(example("beer-quiche.toml"), '"retreat"', '"wait"'))
    run("solve", "game.toml", "--out", "game.tisp")
    assert "wait 1/2" in run("show", "game.tisp", "beer")[1]
    assert "(beer) to duel, (wait) to end" in run("show", "game.tisp", "beer", "wait")[1]


def test_no_command_shows_it(run, solved, monkeypatch):
    solved(example("chain-store.toml"))
    Path("first.py").write_text("def strategy(turn): return turn.actions[-1]")
    monkeypatch.setattr("sys.stdin", io.StringIO("stay out\nenter\n"))
    for command in (
        ["show", "game.tisp", "stay out", "enter"],
        ["check", "game.toml", "first.py"],
        ["play", "game.tisp", "--as", "entrant"],
    ):
        status, printed = run(*command)
        assert (status, "wait" in printed) == (0, False)


def test_a_table_of_strategies_may_leave_it_out(tmp_path):
    game, table = tisp.load_game(EXAMPLES / "beer-quiche.toml"), tmp_path / "short.csv"
    table.write_text(example("strategies/beer-quiche.csv").replace(" / wait", ""))
    assert "breakfast > beer > duel" in table.read_text()
    assert tisp.check(game, table).epsilon < 1e-12
    table.write_text(
        "player,type,history,action,probability\npatrol,thin,calm > road > calm,road,1"
    )
    with pytest.raises(tisp.GameError, match="both players move in 'calm'"):
        tisp.check(tisp.load_game(EXAMPLES / "patrol.toml"), table)
