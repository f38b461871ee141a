"""`tisp init` and `tisp export`."""

import json
from pathlib import Path

import pytest
from file_checks import example

import tisp


@pytest.mark.parametrize("name", ["my game.toml", "TARGETS.CSV"])
def test_a_starter_solves(run, name):
    assert run("init", name)[0] == 0
    status, printed = run("solve", name, "--horizon", "3", "--json")
    assert status == 0
    assert json.loads(printed)["converged"]


def test_init_never_overwrites(run):
    assert run("init") == (0, "Wrote game.toml. Edit it, then run: tisp solve game.toml\n")
    Path("game.toml").write_text("mine")
    status, printed = run("init")
    assert (status, Path("game.toml").read_text()) == (2, "mine")
    assert "game.toml: the file exists" in printed


def test_export_takes_a_built_in_with_its_parameters(run):
    arguments = "security", "--set", "targets=3", "--horizon", "1", "--out", "a.efg"
    assert run("export", *arguments) == (0, "Wrote a.efg: a tree of 27 nodes.\n")
    assert (tisp.load_game("a.efg").payoffs == tisp.games.security(targets=3).payoffs).all()


def test_export_keeps_its_source(run):
    Path("a.efg").write_text(example("warranty.efg"))
    assert run("export", "a.efg", "--out", "./a.efg")[0] == 2
    assert Path("a.efg").read_text() == example("warranty.efg")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("init game.json", "must end in .toml or .csv"),
        ("init absent/game.toml", "there is no folder absent"),
        ("export exposing --out game.toml", "expected a name that ends in .efg"),
        ("export exposing --out a.csv", "only a solution has strategies"),
        ("export exposing --rounds 1 --out a.efg", "--horizon shortens the game"),
        ("export exposing --out absent/a.efg", "there is no folder absent"),
        ("export security --horizon 30 --out a.efg", "a horizon of 10 fits"),
    ],
)
def test_refusals_write_nothing(run, command, message):
    status, printed = run(*command.split())
    assert (status, list(Path().iterdir())) == (2, [])
    assert message in printed
