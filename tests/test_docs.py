"""The manual's commands and code run, page by page, in a folder that holds `examples`.

A `console` block's `$ ` lines and every `python` block are run, in order, and a `toml` block that
begins with a file's name is saved. A command must succeed, unless the page shows it printing an
error or missing its tolerance. In the modelling guide it must print every line that is shown.
"""

import inspect
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
import typer
from file_checks import EXAMPLES

import tisp
import tisp.interop
import tisp.report
from tisp.cli import app

ROOT = EXAMPLES.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
COMMAND = re.compile(r"^\$ (?:\./run )?((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)
STATUSES = {"error:": 2, "the tolerance was missed": 3}


def execute(command, run):
    """A plain `tisp` command runs in this process, which saves loading the kernels each time."""
    if command.startswith("tisp ") and not re.search(r"[|&;<>$`]", command):
        return run(*shlex.split(command, comments=True)[1:])
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(command, shell=True, env=os.environ | {"PATH": path}, capture_output=True)
    return done.returncode, (done.stderr if done.returncode else done.stdout).decode()


def without_numbers(text):
    return re.sub(r"\d[\d,]*", "0", text)


@pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
@every_page
def test_commands_and_code(page, run, monkeypatch):
    shutil.copytree(EXAMPLES, "examples")
    matplotlib.use("agg")
    text, names = page.read_text("utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        if block[1] == "python":
            lines_before = "\n" * text.count("\n", 0, block.start(2))
            with monkeypatch.context() as patch:
                patch.syspath_prepend(Path.cwd())
                exec(compile(lines_before + block[2], page, "exec"), names)
        if block[1] == "toml" and (file := re.match(r"# (\S+\.toml)\n", block[2])):
            Path(file[1]).write_text(block[2], "utf-8")
        for command, shown in COMMAND.findall(block[2]) if block[1] == "console" else ():
            monkeypatch.setattr("sys.stdin", io.StringIO("1\n" * 100))  # for `tisp play`
            status, printed = execute(command.replace("\\\n", ""), run)
            allowed = {0, *(code for sign, code in STATUSES.items() if sign in shown)}
            assert status in allowed, f"{command}\n{printed}"
            for line in re.findall(r"(?m)^(?:Wrote |error: ).*", shown):
                assert without_numbers(line) in without_numbers(printed), command
            for line in shown.splitlines() if page.name == "modelling.md" else ():
                assert f" {' '.join(line.split())} " in f" {' '.join(printed.split())} ", printed


@every_page
def test_links(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_reference_has_every_public_name():
    modules = tisp, tisp.games, tisp.methods, tisp.report, tisp.interop
    names = {name for module in modules for name in module.__all__}
    methods = (getattr(tisp.methods, name) for name in tisp.methods.__all__)
    for function in (tisp.solve, tisp.build_game, tisp.Game.from_arrays, *methods):
        names |= set(inspect.signature(function).parameters) - {"settings"}
    for kind in (tisp.Solution, tisp.Position):
        names |= {name for name in (*dir(kind), *kind.__annotations__) if name[0] != "_"}
    code = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs/python.md").read_text("utf-8")))
    assert names - set(re.findall(r"\w+", code)) == set()


def test_the_manual_has_every_command_and_option():
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    commands = typer.main.get_command(app).commands
    wanted = {f"tisp {name}" for name in commands}
    wanted |= {o for each in commands.values() for p in each.params for o in p.opts if "--" in o}
    assert {text for text in wanted if text not in manual} == set()
