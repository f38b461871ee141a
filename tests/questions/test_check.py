"""Strategies leave as tables, and tables and functions are certified."""

import csv
import json
import re
import runpy
from pathlib import Path

import pytest
from file_checks import EXAMPLES, edited, example, mutants
from sample_solutions import arbitrary, example_game, gains, named_game, position_at, random_game

import tisp
from tisp.formats.text.cells import guard, unguard

BEER = example_game("beer-quiche")
EQUILIBRIUM = example("strategies/beer-quiche.csv")


@pytest.fixture
def table(tmp_path):
    def table(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return table


def test_the_textbook_equilibrium_is_certified(table):
    certificate = tisp.check(BEER, table(EQUILIBRIUM))
    assert certificate.epsilon < 1e-15
    assert certificate.values["sender"] == pytest.approx({"strong": 2, "weak": 1})


def test_honesty_is_worth_abandoning():
    honest = runpy.run_path(EXAMPLES / "strategies" / "honest.py")["strategy"]
    # The weak type would give up its breakfast (1) to avoid the fight (2).
    certificate = tisp.check(BEER, honest)
    assert gains(certificate) == pytest.approx([0, 1, 0])
    assert certificate.exploitability == pytest.approx(0.9)


def test_a_stated_belief_decides_the_gain_off_the_path(table):
    pooling = """player,type,history,belief,action,probability
        sender,strong,,,quiche,1
        sender,weak,,,quiche,1
        receiver,,,,fight,1
        sender,{},breakfast > beer / wait > duel,1,wait,1"""
    found = [gains(tisp.check(BEER, table(pooling.format(kind))))[2] for kind in ("strong", "weak")]
    assert found == pytest.approx([1, 0])


@pytest.mark.parametrize("suffix", [".csv", ".json"])
@pytest.mark.parametrize("game", [named_game(), *(random_game(seed, 3) for seed in range(8))])
def test_an_export_has_its_solutions_certificate(tmp_path, game, suffix):
    solution, path = arbitrary(game), tmp_path / f"table{suffix}"
    assert tisp.export_strategies(solution, path) == solution.certificate.nodes
    found = tisp.check(game, path)
    assert gains(found) == pytest.approx(gains(solution.certificate))
    assert found.start_gains == pytest.approx(solution.certificate.start_gains)


def test_exported_records_are_what_a_position_gives(tmp_path):
    solution = arbitrary(example_game("patrol"))
    tisp.export_strategies(solution, tmp_path / "table.json", rounds=2)
    records = json.loads((tmp_path / "table.json").read_text())
    assert {record["round"] for record in records} == {1, 2}
    for record in records:
        position = position_at(solution, record["history"])
        assert record["policy"] == position.policy(record["player"], record["type"])
        assert record["belief"] == pytest.approx(position.belief(record["player"])[record["type"]])


@pytest.mark.parametrize("delimiter", ",;\t")
def test_exported_text_cannot_become_a_formula(tmp_path, delimiter):
    tisp.export_strategies(arbitrary(named_game()), tmp_path / "table.csv")
    lines = (tmp_path / "table.csv").read_text("utf-8-sig").splitlines()
    cells = {cell for row in csv.reader(lines, delimiter=delimiter) for cell in row}
    assert any("'=1+1" in cell for cell in cells)
    assert [cell for cell in cells if re.match(r"\s*[=+\-@]", cell)] == []


@pytest.mark.parametrize("text", ["=1", "'=1", "''-1", "a;@b", " +1", "'plain", "a\n=b", "a-b"])
def test_guarding_is_reversible(text):
    assert unguard(guard(text)) == text


def test_too_large_an_export_names_the_rounds_that_fit(run):
    arbitrary(tisp.games.security(horizon=16)).save("long.tisp")
    status, printed = run("export", "long.tisp", "--out", "long.csv")
    assert (status, Path("long.csv").exists()) == (2, False)
    assert "`--rounds 15`" in printed
    assert run("export", "long.tisp", "--out", "long.csv", "--rounds", "3") == (
        0,
        "Wrote long.csv: strategies at 7 histories.\n",
    )


@pytest.mark.parametrize("player", ["smuggler", "patrol"])
def test_one_side_is_checked_against_the_solutions_other(player):
    def copied(turn):
        assert turn.player == player
        return position_at(solution, turn.history).policy(player, turn.type)

    solution = arbitrary(example_game("patrol"))
    assert gains(tisp.check(solution, copied, player)) == pytest.approx(gains(solution.certificate))


def test_too_many_histories_give_only_a_lower_bound():
    certificate = tisp.check(tisp.games.security(horizon=40), lambda turn: turn.actions[0])
    assert (certificate.exact, certificate.epsilon) == (False, None)
    assert certificate.epsilon_at_least > 0


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(",", ";").replace("1/2", "0,5").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: "My plan,,,,\n,,,,\n" + text.upper().replace("\n", "\n,,,,\n"),
        lambda text: text.replace("1/2", "50%"),
    ],
)
def test_saved_tables_read_like_clean_ones(table, save):
    assert tisp.check(BEER, table(save(EQUILIBRIUM))) == tisp.check(BEER, table(EQUILIBRIUM))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sender,weak,,quiche,8/9\n", "", "line 3: .*there is no row for 'quiche'"),
        ("sender,strong,,beer,1\n", "", r"sender \(strong\) at the start.*no row gives"),
        (",quiche,8/9", ",beer,8/9", "line 4: the action 'beer' repeats line 3"),
        ("strong,,beer", "strong,,bear", "line 2: unknown action 'bear'; did you mean 'beer'"),
        ("sender,strong", "sender,", "line 2: name the type"),
        ("breakfast > quiche / wait > duel,fight", ",wait", "'wait', which is not legal there"),
        ("wait > duel,fight", "wait > breakfast,fight", "line 5: .*'breakfast' cannot follow"),
        ("beer / wait > duel,fight", "beer,fight", "line 5: history: expected STATE >"),
        ("history", "histroy", "unknown column 'histroy'"),
    ],
)
def test_faults_in_a_table_are_named(table, old, new, message):
    with pytest.raises(tisp.GameError, match=f"table.csv: .*{message}"):
        tisp.check(BEER, table(edited(EQUILIBRIUM, old, new)))


@pytest.mark.parametrize("name", ["table.csv", "table.json"])
def test_fuzzing(table, name):
    game, messages = example_game("patrol").with_horizon(2), []
    tisp.export_strategies(arbitrary(game), path := table("", name))
    for data in mutants(path.read_text("utf-8-sig"), count=200, seed=0):
        try:
            assert tisp.check(game, table(data, name)).epsilon >= 0
        except tisp.GameError as error:
            messages.append(str(error))
    assert 100 < len(messages) < 200
    assert all(message.startswith(f"{path}: ") and len(message) < 600 for message in messages)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 'bear'", "did you mean 'beer'?"),
        ("return {'beer': 0.5}", "sum to 0.5"),
        ("return {'beer': float('nan')}", "the probability of 'beer' is nan"),
        ("pass", "got NoneType"),
        ("return 1 / 0", "line 2: ZeroDivisionError"),
        ("return (", "SyntaxError"),
    ],
)
def test_faults_in_a_function_are_named(run, body, message):
    Path("mine.py").write_text(f"def strategy(turn):\n    {body}\n")
    status, printed = run("check", str(EXAMPLES / "beer-quiche.toml"), "mine.py")
    assert status == 2
    assert message in printed


def test_the_status_says_whether_the_tolerance_is_met(run, table):
    Path("mine.py").write_text("def first(turn):\n    print(turn)\n    return turn.actions[0]\n")
    check = "check", str(EXAMPLES / "beer-quiche.toml")
    assert run(*check, str(table(EQUILIBRIUM)), "--tolerance", "1e-9")[0] == 0
    assert run(*check, "mine.py:first", "--tolerance", "0.5")[0] == 3
    assert json.loads(run(*check, "mine.py:first", "--json")[1])["epsilon"] == pytest.approx(1)
