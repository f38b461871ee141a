"""What a run loads. `lint-imports` checks the layers themselves."""

import subprocess
import sys

import pytest
from file_checks import EXAMPLES

HEAVY = {"numba", "scipy", "jax", "matplotlib", "dask", "distributed"}


def loaded_by(*arguments):
    code = "import sys, tisp.cli\ntry: tisp.cli.main(sys.argv[1:])\nfinally: print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code, *arguments], text=True).split())


def test_help_loads_no_heavy_library():
    loaded = loaded_by("--help")
    assert "tisp.solving" in loaded
    assert not HEAVY & loaded


@pytest.mark.parametrize("method", ["auto", "tree"])
def test_solving_a_table_loads_no_learner_and_no_route_for_simulators(method):
    loaded = loaded_by("solve", EXAMPLES / "beer-quiche.toml", "--method", method)
    learned = {name for name in loaded if name.startswith("tisp.solvers.learned.")}
    assert learned == {"tisp.solvers.learned.settings"}
    assert not {"tisp.solving.simulated", "tisp.simulators.estimation"} & loaded
