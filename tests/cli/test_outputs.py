"""Writing spares every input, and keeps what the user has set up at the path."""

import os
import py_compile
import shutil
import stat
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from file_checks import EXAMPLES
from known import example

import tisp
from tisp.storage.atomic import replacing

FACTORY = """
import pathlib, tisp
def make(horizon=1):
    targets = int(pathlib.Path("data.csv").read_text())
    return tisp.games.security(horizon=horizon, targets=targets)
"""


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def inputs(run, monkeypatch):
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)
    Path("factory.py").write_text(FACTORY)
    py_compile.compile("factory.py")
    Path("data.csv").write_text("2")
    tisp.solve(example("beer-quiche"), "tree", checkpoint="kept").save("s.tisp")
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    sys.modules.pop("factory", None)


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("command", "source", "suffix"),
    [
        ("solve beer-quiche.toml --out", "beer-quiche.toml", ".tisp"),
        ("solve inspection.toml --out", "inspection-payoffs.csv", ".tisp"),
        ("solve factory:make --out", "factory.py", ".tisp"),
        ("solve factory.py:make --out", "data.csv", ".tisp"),
        ("solve beer-quiche.toml --checkpoint kept --resume --out", "kept/*", ".tisp"),
        ("sweep inspection.toml --over horizon=1 --out", "inspection-payoffs.csv", ".csv"),
        ("sweep factory:make --over horizon=1 --out", "data.csv", ".csv"),
        ("sweep harbour.csv --over horizon=1 --plot", "harbour.csv", ".svg"),
        ("export inspection.toml --out", "inspection-payoffs.csv", ".efg"),
        ("export s.tisp --out", "s.tisp", ".json"),
        ("report s.tisp --out", "s.tisp", ".html"),
    ],
)
def test_no_command_writes_over_an_input(run, inputs, command, source, suffix, link):
    link(next(Path().glob(source)), f"out{suffix}")
    before = contents()
    status, printed = run(*command.split(), f"out{suffix}")
    assert (status, contents()) == (2, before)
    assert f"out{suffix} is a file that is read" in printed


def test_the_game_itself_is_refused_before_solving(run, inputs, monkeypatch):
    monkeypatch.setattr("tisp.solving.solve", None)
    assert run("solve", "zamir.toml", "--out", "kept/../zamir.toml")[0] == 2
    assert Path("zamir.toml").read_bytes() == (EXAMPLES / "zamir.toml").read_bytes()


def test_an_earlier_output_is_replaced(run, inputs):
    assert run("solve", "exposing", "--out", "s.tisp")[0] == 0
    assert tisp.load_solution("s.tisp").game.name == tisp.games.exposing().name


def test_two_outputs_may_not_be_one_file(run):
    Path("a.svg").symlink_to("a.csv")
    status, printed = run("sweep", "exposing", "--over=horizon=1", "--out=a.csv", "--plot=a.svg")
    assert (status, Path("a.csv").exists()) == (2, False)
    assert "also the file of --out" in printed


def write(path, content=b"new"):
    with replacing(path) as file:
        file.write(content)


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_link_is_written_through_and_the_mode_stays(tmp_path, mode):
    file, link = tmp_path / "file", tmp_path / "link"
    link.symlink_to("file")
    write(link, b"old")
    file.chmod(mode)
    write(link)
    assert (link.is_symlink(), file.read_bytes()) == (True, b"new")
    assert stat.S_IMODE(file.stat().st_mode) == mode


def test_a_pipe_gets_the_whole_solution(tmp_path):
    solution, pipe = tisp.solve(example("beer-quiche")), tmp_path / "pipe"
    os.mkfifo(pipe)
    with ThreadPoolExecutor() as pool:
        keeper = os.open(pipe, os.O_RDWR)  # so that a failure cannot leave the reader waiting
        reader = pipe.open("rb")
        received = pool.submit(reader.read)
        try:
            solution.save(pipe)
        finally:
            os.close(keeper)
    reader.close()
    solution.save(tmp_path / "file")
    assert pipe.is_fifo()
    assert received.result() == (tmp_path / "file").read_bytes()


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write(tmp_path / "file", b"old")
    with pytest.raises(TypeError):
        write(tmp_path / "file", "not bytes")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(("target", "cause"), [("absent/s", "no folder"), ("out", "symbolic")])
def test_a_link_that_leads_nowhere_is_refused_before_solving(run, monkeypatch, target, cause):
    monkeypatch.setattr("tisp.solving.solve", None)
    Path("out").symlink_to(target)
    status, printed = run("solve", "exposing", "--out", "out")
    assert status == 2
    assert cause in printed


def test_the_version_is_that_of_the_package(run):
    project = tomllib.loads((EXAMPLES.parent / "pyproject.toml").read_text())["project"]
    assert run("--version") == (0, f"tisp {project['version']}\n")
