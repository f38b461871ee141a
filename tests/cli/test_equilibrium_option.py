"""`--equilibrium N` on every command that reads a solution."""

import io
import json
from pathlib import Path

import pytest

import tisp


@pytest.fixture
def saved(run):
    solution = tisp.solve(tisp.games.exposing(), restarts=8, prefer="sender")
    solution.save("all.tisp")
    solution.others[-1].save("last.tisp")
    return str(1 + len(solution.others))


@pytest.mark.parametrize(
    "command",
    [
        "show {} --json",
        "simulate {} --json",
        "play {} --as guesser --seed 1 --hints",
        "export {} --out out.csv",
        "report {} --out out.html",
        "check {} first.py --as guesser --json",
    ],
)
def test_it_reads_as_if_it_were_alone_in_the_file(run, saved, command, monkeypatch):
    Path("first.py").write_text("def strategy(turn):\n    return 'guess one'\n")

    def result(file, *more):
        monkeypatch.setattr("sys.stdin", io.StringIO("1\n" * 9))
        status, printed = run(*command.format(file).split(), *more)
        assert status == 0
        return printed, [path.read_bytes() for path in Path().glob("out.*")]

    assert result("all.tisp", "--equilibrium", saved) == result("last.tisp") != result("all.tisp")


def test_numbers_that_the_file_does_not_hold(run, saved):
    assert json.loads(run("show", "all.tisp", "--equilibrium=1", "--json")[1])["others"]
    for number in ("0", str(int(saved) + 1)):
        assert f"equilibria 1 to {saved}" in run("show", "all.tisp", "--equilibrium", number)[1]
    assert "is a game" in run("export", "exposing", "--out=a.efg", "--equilibrium=1")[1]
