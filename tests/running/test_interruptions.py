"""Time limits, Ctrl-C and checkpoints. A clock that ticks at each look stands in for time."""

import itertools
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from brute_force import assert_certified
from file_checks import EXAMPLES
from known import example, policies

import tisp
from tisp.running.budget import Budget

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
SAMPLES = EXAMPLES.parent / "tests" / "samples"


def interrupt_at(monkeypatch, look):
    looks, check = itertools.count(), Budget.check

    def checking(budget):
        if next(looks) == look:
            raise KeyboardInterrupt
        check(budget)

    monkeypatch.setattr(Budget, "check", checking)


@pytest.mark.parametrize("method", ["tree", "grid", "lp"])
def test_no_time_at_all_still_gives_a_true_certificate(method):
    solution = tisp.solve(example("zamir", 3), method, time_limit=1e-9)
    assert not solution.converged
    assert "uniform" in " ".join(solution.notes)
    assert "Stopped by the time limit" in " ".join(solution.notes)
    assert_certified(solution)


@pytest.mark.parametrize("method", ["tree", "grid"])
@pytest.mark.parametrize("look", [0, 3, 10, 25])
def test_ctrl_c_keeps_what_there_is_and_resuming_gives_the_unbroken_result(
    method, look, monkeypatch, tmp_path
):
    game = example("patrol")
    with monkeypatch.context() as patch:
        interrupt_at(patch, look)
        broken = tisp.solve(game, method, checkpoint=tmp_path)
    assert "Stopped by an interrupt" in " ".join(broken.notes)
    assert_certified(broken)
    resumed = tisp.solve(game, method, checkpoint=tmp_path, resume=True)
    np.testing.assert_array_equal(policies(resumed), policies(tisp.solve(game, method)))


def test_resuming_after_a_kill(tmp_path):
    game, folder = example("zamir", 40), tmp_path / "kept"
    unbroken = tisp.solve(game, "grid", tolerance=0.02)
    command = [
        "solve",
        EXAMPLES / "zamir.toml",
        "--method=grid",
        "--horizon=40",
        "--tolerance=0.02",
        "--checkpoint",
        folder,
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "tisp", *command], stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and len(list(folder.glob("*.checkpoint"))) < 50:
            time.sleep(0.005)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    kept = {path: path.stat().st_mtime_ns for path in folder.glob("*.checkpoint")}
    resumed = tisp.solve(game, tolerance=0.02, checkpoint=folder, resume=True)
    np.testing.assert_array_equal(policies(resumed), policies(unbroken))
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


@pytest.mark.parametrize(
    ("game", "settings", "message"),
    [
        (example("aumann-maschler", 3), {}, "its game is 'Zamir'"),
        (example("zamir", 4), {}, "its horizon is 3, and this run's is 4"),
        (example("zamir", 3), {"points": 7}, "its points is 5, and this run's is 7"),
        (example("zamir", 3), {"method": "cfr"}, "its method is 'grid'"),
        (example("zamir", 3), {"resume": False}, "it holds checkpoints"),
        (example("zamir", 3), {"checkpoint": None}, "name the checkpoint folder"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_by_name(game, settings, message, tmp_path):
    first = {"method": "grid", "points": 5, "checkpoint": tmp_path, "resume": True}
    tisp.solve(example("zamir", 3), **first)
    with pytest.raises(tisp.GameError, match=message):
        tisp.solve(game, **first | settings)


def test_a_round_kept_for_other_points_is_solved_again(tmp_path, monkeypatch):
    game = example("zamir", 4)
    with monkeypatch.context() as patch:
        patch.setattr("tisp.solvers.grid.refinement.GROWTH", 0.2)
        tisp.solve(game, "grid", checkpoint=tmp_path)
    assert tisp.solve(game, "grid", checkpoint=tmp_path, resume=True).converged


def test_a_damaged_checkpoint_is_named(tmp_path):
    game = example("zamir", 3)
    tisp.solve(game, "grid", points=5, checkpoint=tmp_path)
    path = tmp_path / "pass-1-round-2.checkpoint"
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(tisp.GameError, match=r"round-2\.checkpoint: the file is truncated"):
        tisp.solve(game, "grid", points=5, checkpoint=tmp_path, resume=True)


@pytest.mark.parametrize(("method", "settings"), [("tree", {}), ("grid", {"points": 5})])
def test_checkpoints_of_format_1_resume_without_solving_again(method, settings, monkeypatch):
    for name in ("tree.engine._search", "grid.passes.solve_layer"):
        monkeypatch.setattr(f"tisp.solvers.{name}", None)
    folder = SAMPLES / f"{method}-checkpoints-1"
    solution = tisp.solve(example("zamir", 2), method, checkpoint=folder, resume=True, **settings)
    assert solution.value_bounds[0] <= 0.5 <= solution.value_bounds[1] < 0.7
