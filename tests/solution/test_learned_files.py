"""Files of learned solutions: stored ones still play, and damaged ones are refused."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tisp
from tisp.storage.archive import read_archive, write_archive

SAMPLES = Path(__file__).parents[1] / "samples"
PLAYED = {  # by the defender in round 2, when each file was written
    "network-mixture": 0.4418677850,
    "network-lookup": 0.2461058828,
    "belief-networks": 0.4921100980,
    "recurrent": 0.3277615242,
}


@pytest.mark.parametrize("kind", PLAYED)
def test_a_stored_file_plays_as_it_did(kind):
    solution = tisp.load_solution(SAMPLES / f"{kind}.tisp")
    state = [1] if kind.startswith("network") else None
    position = solution.start().after("target 2", "target 1", state)
    assert solution._profile.kind == kind
    assert position.policy("defender")["target 1"] == pytest.approx(PLAYED[kind], abs=1e-9)


@pytest.mark.parametrize("kind", PLAYED)
def test_every_damaged_array_is_refused(kind, tmp_path):
    with read_archive(SAMPLES / f"{kind}.tisp", "solution", 1) as (header, arrays):
        ours = [n for n, a in arrays.items() if a.dtype == float and not n.endswith("share")]
    for name in ours:
        for damaged in (arrays[name] * np.nan, arrays[name][..., 1:]):
            write_archive(tmp_path / "s.tisp", "solution", 1, header, arrays | {name: damaged})
            with pytest.raises(tisp.GameError, match="damaged"):
                tisp.load_solution(tmp_path / "s.tisp")


def test_showing_a_history_needs_no_jax():
    arguments = ["show", str(SAMPLES / "network-mixture.tisp"), "target 2,target 1,1"]
    code = f"import sys; sys.modules['jax'] = None; from tisp.cli import main; main({arguments})"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8")
    assert "target 1 0.442" in done.stdout, done.stderr
