"""Every kind of file that release 0.1.0 stored still opens, and its checkpoints resume."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from brute_force import assert_certified
from sample_solutions import gains

import tisp
from tisp.storage.archive import read_archive, write_archive
from tisp.storage.games import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")

SAMPLES = Path(__file__).parents[1] / "samples" / "0.1.0"
RUNS = json.loads((SAMPLES / "runs.json").read_text())
KEPT = [name for name in RUNS if (SAMPLES / name).is_dir()]


def stored(name):
    return tisp.load_solution(SAMPLES / f"{name}.tisp")


def game_of(name):
    file = SAMPLES / RUNS[name]["game"]
    return tisp.load_game(file) if file.exists() else tisp.games.security(horizon=2)


def resume(name, folder, **changes):
    """With the settings of the stored run, but leaving the method to `auto`."""
    settings = {key: value for key, value in RUNS[name].items() if key not in ("game", "method")}
    return tisp.solve(game_of(name), checkpoint=folder, resume=True, **settings | changes)


def copied(name, tmp_path):
    return Path(shutil.copytree(SAMPLES / name, tmp_path / name))


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*.checkpoint")}


def test_every_kind_of_profile_has_a_sample():
    kinds = set()
    for name in RUNS:
        with read_archive(SAMPLES / f"{name}.tisp", "solution", 1) as (header, _):
            kinds.add(header["solutions"][0]["profile"])
    networks = {"network-mixture", "network-lookup", "belief-networks", "recurrent"}
    assert kinds == {"table", "mixture", "lookup", *networks}


@pytest.mark.parametrize("name", [name for name in RUNS if RUNS[name]["game"] != "simulator"])
def test_a_solution_plays_as_its_certificate_says(name):
    assert_certified(stored(name))


@pytest.mark.parametrize(
    ("name", "chance"), [("network-mixture", 0.5214038023), ("network-lookup", 0.6100773303)]
)
def test_networks_play_as_they_did(name, chance):
    position = stored(name).start().after("target 2", "target 1", [1])
    assert position.policy("defender")["target 1"] == pytest.approx(chance, abs=1e-9)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_exported_strategies_are_still_an_equilibrium(suffix):
    assert tisp.check(game_of("tree"), SAMPLES / f"tree-strategies.{suffix}").epsilon < 1e-5


@pytest.mark.parametrize("name", ["tree", "restarts", "grid", "cfr"])
def test_an_unchanged_game_keeps_its_checksum(name):
    with read_archive(min(files(SAMPLES / name)), "checkpoint", 1) as (header, _):
        kept = header["run"]["game's checksum"]
    assert fingerprint(game_of(name))["game's checksum"] == kept


@pytest.mark.parametrize("name", KEPT)
def test_finished_checkpoints_resume_without_solving_again(name, tmp_path):
    if name in ("sampled", "bi", "rnn"):
        pytest.importorskip("jax")
    before = files(folder := copied(name, tmp_path))
    resumed, original = resume(name, folder), stored(name)
    assert (resumed.method, files(folder)) == (original.method, before)
    assert resumed.values == pytest.approx(original.values, abs=1e-6)
    assert gains(resumed.certificate) == pytest.approx(gains(original.certificate), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "missing"), [("tree", "restart-0-state-1"), ("cfr", "pass-1-round-1")]
)
def test_unfinished_checkpoints_are_finished(name, missing, tmp_path):
    (path := copied(name, tmp_path) / f"{missing}.checkpoint").unlink()
    resumed = resume(name, path.parent)
    assert path.exists()
    assert resumed.certificate.epsilon <= max(stored(name).certificate.epsilon, 1e-6)
    error = 1e-4 if name == "tree" else 0.1  # `cfr` has since changed its steps
    assert resumed.values == pytest.approx(stored(name).values, abs=error)


def test_a_setting_that_a_checkpoint_lacks_means_the_default(tmp_path, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Later(tisp.methods.Tree):
        depth: int = 3

    monkeypatch.setitem(tisp.methods.BY_NAME, "tree", Later)
    folder = copied("tree", tmp_path)
    assert resume("tree", folder).converged
    with pytest.raises(tisp.GameError, match="its depth is 3, and this run's is 4"):
        resume("tree", folder, depth=4)


def test_a_checkpoint_of_an_unknown_method_is_named(tmp_path):
    write_archive(tmp_path / "a.checkpoint", "checkpoint", 1, {"run": {"method": "later"}}, {})
    with pytest.raises(tisp.GameError, match=r"a\.checkpoint: its method is 'later'"):
        resume("tree", tmp_path)


def test_a_reproduction_resumes(run, tmp_path):
    before = files(folder := copied("reproduction", tmp_path))
    status, _ = run("reproduce", "known", "--quick", "--resume", "--out", str(folder))
    assert (status, files(folder)) == (0, before)
