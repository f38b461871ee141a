"""`solve`, `Position`, solution files, `tisp solve` and `tisp show`."""

import json
import subprocess
import sys

import pytest
from brute_force import assert_certified
from file_checks import EXAMPLES
from known import example

import tisp

BEER = str(EXAMPLES / "beer-quiche.toml")
SAMPLES = EXAMPLES.parent / "tests" / "samples"
KINDS = {
    "table": {"restarts": 1},
    "mixture": {"method": "grid", "points": 5},
    "lookup": {"method": "cfr", "as_published": True, "points": 3, "iterations": 50},
}


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_solution_reads_the_same_in_a_new_process(kind, tmp_path):
    solution, path = tisp.solve(example("patrol"), **KINDS[kind]), tmp_path / "patrol.tisp"
    solution.save(path)
    probe = (
        "p = s.start('calm').after('road', 'road', 'alert');"
        "seen = repr((s.certificate, s.settings, p.belief('patrol'), p.policy('patrol', 'thin')))"
    )
    exec(probe, here := {"s": solution})
    there = python(
        f"import sys, tisp; s = tisp.load_solution(sys.argv[1]); {probe}; print(seen)", path
    )
    assert there.strip() == here["seen"]


@pytest.mark.parametrize("kind", KINDS)
def test_files_of_format_1_open_whole(kind):
    solution = tisp.load_solution(SAMPLES / f"{kind}-1.tisp")
    assert solution.game.name == "Border patrol"
    assert_certified(solution)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "tre"}, "did you mean 'tree'"),
        ({"tolerance": 0}, "tolerance: expected a number above 0"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"seed": -1}, "seed"),
        ({"method": "tree", "points": 5}, "unknown setting of tree"),
        ({"prefer": "sender"}, "without restarts"),
        ({"restarts": 1, "prefer": "snder"}, "did you mean 'sender'"),
        ({"client": 5}, "client"),
    ],
)
def test_bad_settings(arguments, message):
    with pytest.raises(tisp.GameError, match=message):
        tisp.solve(example("beer-quiche"), **arguments)


def test_a_settings_object_stands_for_a_name():
    solution = tisp.solve(example("zamir", 2), tisp.methods.Grid(points=101), tolerance=0.1)
    assert (solution.method, solution.settings["points"]) == ("grid", 101)


def test_a_position_refuses_what_the_rules_do():
    solution = tisp.solve(example("patrol"))
    start = solution.start("calm")
    for call, message in [
        (solution.start, "name the start state"),
        (lambda: start.policy("smuggler"), "name the type"),
        (lambda: start.after("raod", "road"), "did you mean 'road'"),
        (lambda: start.after("river", "river"), "name the next state"),
        (
            lambda: start.after("road", "road").after("road", "road").policy("smuggler", "careful"),
            "the game is over",
        ),
    ]:
        with pytest.raises(tisp.GameError, match=message):
            call()
    assert start.round == 0


def test_the_summary_and_show(run):
    status, printed = run("solve", BEER, "--out", "beer.tisp")
    assert status == 0
    for text in ("Chose exact", "exact over every history", "sender 1.1,", "beer 1/9"):
        assert text in printed
    shown = json.loads(run("show", "beer.tisp", "beer,wait", "--json")[1])
    assert shown["beliefs"]["sender"]["weak"] == pytest.approx(0.5, abs=1e-5)
    assert "fight 1/2" in run("show", "beer.tisp", "beer,wait")[1]
    assert run("show", "beer.tisp", "wine,wait")[0] == 2


def test_json_and_parameters(run):
    record = json.loads(
        run("solve", "security", "--set", "seed=9527", "--set", "types=3", "--json")[1]
    )
    keys = "method epsilon epsilon_at_least exact converged seconds values value_bounds"
    assert set(keys.split()) <= set(record)
    assert record["value_bounds"] == pytest.approx([2.567358] * 2, abs=1e-5)


def test_a_missed_tolerance_exits_3_and_still_writes(run):
    status, printed = run("solve", "security", "--points=3", "--tolerance=1e-6", "--out=s.tisp")
    assert status == 3
    assert "the tolerance was missed" in printed
    assert not tisp.load_solution("s.tisp").converged


def test_importing_and_help_load_no_heavy_library():
    code = (
        "import sys, tisp.cli\ntry: tisp.cli.main(['--help'])\n"
        "except SystemExit: print(*(name for name in sys.modules if '.' not in name))"
    )
    loaded = set(python(code).split())
    assert "typer" in loaded
    assert not loaded & {"numba", "scipy", "jax", "matplotlib", "dask", "distributed"}
