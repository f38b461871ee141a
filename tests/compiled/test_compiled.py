"""Kernels: plain Python against compiled code, and a cache that is stale, damaged or closed."""

import importlib
import itertools
import math
import os
import subprocess
import sys
import types

import numpy as np
import pytest
from file_checks import EXAMPLES
from known import example, policies

import tisp
from tisp.compiled import compiler, inlined, kernel
from tisp.compiled.clock import clock
from tisp.compiled.interpreter import interpreter
from tisp.running.budget import Budget

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")


@pytest.fixture
def interpreting(monkeypatch):
    """As in a new process, but with no end to the allowance."""
    monkeypatch.setattr(interpreter, "active", True)
    monkeypatch.setattr(interpreter, "_spent", -math.inf)


@pytest.fixture
def cache(monkeypatch, tmp_path, caplog):
    """An empty cache, and no interpreter."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(interpreter, "active", False)
    monkeypatch.setattr(compiler.Cache, "_said", {})
    monkeypatch.setattr(compiler, "SAME_WAIT", 0)
    caplog.set_level("INFO", "tisp")
    return tmp_path / "cache"


def test_a_small_game_is_solved_without_numba(tmp_path):
    code = "import sys, tisp.cli\ntry: tisp.cli.main(sys.argv[1:])\nfinally: print(*sys.modules)"
    command = [sys.executable, "-c", code, "solve", EXAMPLES / "beer-quiche.toml"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "tisp.solving" in done.stdout.split()
    assert not {"numba", "scipy"} & set(done.stdout.split())
    assert done.stderr == ""


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("beer-quiche", {"method": "graph"}),
        ("chain-store", {}),
        ("aumann-maschler", {}),
        ("exposing", {"method": "tree", "restarts": 3}),
        ("one-card-poker", {"method": "lp"}),
    ],
)
def test_python_and_compiled_code_give_the_same_bits(name, settings, interpreting):
    plain = tisp.solve(example(name), **settings)
    assert interpreter.active
    interpreter.active = False
    compiled = tisp.solve(example(name), **settings)
    np.testing.assert_array_equal(policies(plain), policies(compiled))
    assert plain.certificate == compiled.certificate


def functions(x, out):
    for i in range(len(x)):
        out[i, 0], out[i, 1], out[i, 2] = np.exp(x[i]), np.log(x[i]), 1 / x[i]


def power(x, out):
    for i in range(len(x)):
        out[i, 0] = x[i] ** 7


def whole_division(x, out):
    for i in range(len(x)):
        out[i, 0] += 1 / (len(x) - 1 - i)


@pytest.mark.parametrize(
    ("function", "stays"), [(functions, True), (power, False), (whole_division, False)]
)
def test_arithmetic_is_that_of_compiled_code(function, stays, interpreting):
    x = np.append(np.random.default_rng(0).normal(0, 5, 2000), [0, 1e3, np.inf, np.nan])
    first, second = np.zeros((2, len(x), 3))
    kernel(function)(x, first)
    assert interpreter.active == stays
    interpreter.active = False
    kernel(function)(x, second)
    np.testing.assert_array_equal(first, second)


@inlined
def add_one(total):
    total[0] += 1


@kernel
def count_up(total, steps):
    for _ in range(steps):
        add_one(total)


def test_a_call_that_outlasts_the_allowance_is_undone_and_compiled(interpreting, monkeypatch):
    monkeypatch.setattr(interpreter, "_spent", 0.0)
    looks = itertools.chain([-math.inf] * 5, [math.inf])
    monkeypatch.setattr("tisp.compiled.kernels.perf_counter", lambda: next(looks))
    count_up(total := np.zeros(1), 100)
    assert (total[0], interpreter.active) == (100, False)


def test_large_arrays_go_straight_to_compiled_code(interpreting):
    count_up(total := np.zeros(10**6), 1)
    assert (total[0], interpreter.active) == (1, False)


PARTS = """
from typing import NamedTuple
from tisp.compiled import inlined
SCALE, SHIFT = 1.0, 0.0
class Pair(NamedTuple):
    kept: float
    dropped: float
@inlined
def offset():
    return 0.0
"""
KERNEL = """
import parts
from parts import SCALE, offset
from tisp.compiled import kernel
@kernel
def result(pair):
    return SCALE * pair.kept + parts.SHIFT + offset()
"""


def result_with(parts, monkeypatch):
    """Define two modules afresh, as a new process would, and call the kernel of the second."""
    for name, source in (("parts", parts), ("whole", KERNEL)):
        monkeypatch.setitem(sys.modules, name, module := types.ModuleType(name))
        exec(source, vars(module))
    pair = importlib.import_module("parts").Pair(kept=3.0, dropped=50.0)
    return module.result(pair)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("= 1.0, 0.0", "= 2.0, 0.0", 6),
        ("= 1.0, 0.0", "= 1.0, 1.0", 4),
        ("return 0.0", "return 2.0", 5),
        ("kept: float\n    dropped: float", "dropped: float\n    kept: float", 3),
    ],
    ids=["a constant", "a module's constant", "another kernel", "the order of fields"],
)
def test_a_change_in_another_file_is_compiled(old, new, expected, cache, monkeypatch, caplog):
    assert result_with(PARTS, monkeypatch) == 3
    assert result_with(PARTS + "# a comment", monkeypatch) == 3
    assert caplog.text.count("Compiling") == 1
    assert result_with(PARTS.replace(old, new), monkeypatch) == expected
    assert caplog.text.count("Compiling") == 2


def test_every_process_finds_the_same_cache():
    code = (
        "import gc, tisp.solvers.grid.finishing, tisp.compiled.kernels as k\n"
        "print(sorted(x.folder for x in gc.get_objects() if type(x) is k.Kernel))"
    )
    one, other = (subprocess.check_output([sys.executable, "-c", code]) for _ in range(2))
    assert b"certificate" in one
    assert one == other


def test_a_damaged_cache_is_compiled_again_and_mended(cache, monkeypatch, caplog):
    result_with(PARTS, monkeypatch)
    (path,) = cache.glob("*/*")
    whole = path.read_bytes()
    for damaged in (b"", whole[:-100], whole.replace(b"ELF", b"ELG")[:-1] + b"?"):
        path.write_bytes(damaged)
        caplog.clear()
        assert result_with(PARTS, monkeypatch) == result_with(PARTS, monkeypatch) == 3
        assert caplog.text.count("Compiling") == 1


def test_a_cache_that_cannot_be_written_is_named(cache, monkeypatch, caplog):
    cache.write_text("a file, where the folder should be")
    assert result_with(PARTS, monkeypatch) == 3
    assert f"{cache}: cannot keep the compiled kernels" in caplog.text


@pytest.mark.parametrize("interpreted", [False, True])
def test_neither_compiling_nor_interpreting_counts_as_solving(
    interpreted, interpreting, cache, monkeypatch
):
    hours = [0.0]
    monkeypatch.setattr("tisp.compiled.clock.time", types.SimpleNamespace())
    monkeypatch.setattr("tisp.compiled.clock.time.perf_counter", lambda: hours[0], raising=False)
    monkeypatch.setattr("tisp.compiled.clock.clock._lost", 0.0)
    monkeypatch.setattr(compiler.Cache, "save_overload", lambda *_: hours.insert(0, 3600.0))
    interpreter.active, budget = interpreted, Budget(1)
    if interpreted:
        kernel(lambda record: record.insert(0, 3600.0))(hours)
    else:
        result_with(PARTS, monkeypatch)
    assert (hours[0], budget.seconds) == (3600, 0)
    hours[0] += 2
    assert budget.spent


def test_the_compiling_of_jax_stops_the_clock_and_lets_it_go():
    jax = pytest.importorskip("jax")
    from tisp.solvers.learned.compiling import watch_compiler

    @jax.jit
    def traced(x):
        looks.extend([clock.now(), clock.now()])
        return x + 1

    watch_compiler()
    looks = []
    traced(1)
    assert looks[0] == looks[1] < clock.now()
