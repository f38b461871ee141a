"""Damaged and oversized game files give a game or a clear error, and nothing else."""

import json
import os
import subprocess
import sys
import tomllib

import pytest
from file_checks import edited, example, mutants

from tisp import GameError
from tisp.formats.load import load_game

PATROL = example("patrol.toml")
SAMPLES = {
    "patrol.toml": PATROL,
    "patrol.json": json.dumps(tomllib.loads(PATROL), indent=1),
    **{name: example(name) for name in ("warranty.efg", "harbour.csv", "inspection-payoffs.csv")},
    **{name: example(name) for name in ("evening-out.csv", "job-market.toml", "honeypot.toml")},
    **{name: example(name) for name in ("rival-scouts.toml", "markov-state.toml")},
    "cheap-talk.toml": example("cheap-talk.toml"),
    "a.nfg": 'NFG 1 R "" { "a" "b" } { { "x" "y" } { "z" } } "" { { "" 1, 2 } } 1 0',
}


@pytest.mark.filterwarnings("ignore::tisp.GameWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_fuzzing(tmp_path, name):
    path = tmp_path / name.replace("-payoffs.csv", ".toml")
    (tmp_path / "inspection.toml").write_text(example("inspection.toml"))
    messages = []
    for data in mutants(SAMPLES[name], count=400, seed=0):
        (tmp_path / name).write_bytes(data)
        try:
            load_game(path)
        except GameError as error:
            messages.append(str(error))
    assert 200 < len(messages) < 400
    assert all(message.startswith(f"{path}: ") and len(message) < 600 for message in messages)


def wide_game(actions, states, types=1):
    side = {
        "actions": [f"a{i}" for i in range(actions)],
        "types": {f"t{i}": 1 / types for i in range(types)},
    }
    players = [side | {"name": name} for name in "ab"]
    tables = {f"s{i}": {} for i in range(states)}
    return json.dumps({"horizon": 1, "start": "s0", "players": players, "states": tables})


def copied_states():
    game = json.loads(wide_game(200, 1))
    game["states"] = {f"s{i}": {"like": "s0"} for i in range(900)}
    game["states"]["s0"] = {"next": [["s0"] * 200] * 200}
    return json.dumps(game)


def oversized():
    """Each file's name, its text, and the limit that it is past."""
    targets, tree = "target,attacker reward,attacker penalty\n", 'EFG 2 R "" { "a" "b" }'
    yield "large.toml", "#" * (16 * 2**20 + 1), "16 MiB"
    yield "deep.json", "[" * 10**6, "32 levels"
    yield "deep.toml", "a = " + "{b = " * 10**4, "32 levels"
    yield "dotted.toml", "a." * 10**6 + "a = 1", "32 levels"
    yield "header.toml", "[" + "a." * 10**6 + "a]", "32 levels"
    yield "keys.toml", "".join(f"k{i}{'.a' * 30} = 1\n" for i in range(20_000)), "300,000 keys"
    yield "lines.csv", "\n" * 10**7 + targets, "1,000,000 lines"
    yield "lists.json", "[" + "[]," * 3 * 10**6, "4,000,000 values"
    yield "numbers.toml", "a = [" + "1," * 8 * 10**6, "1,000,000 values"
    yield "name.toml", edited(PATROL, '"alert", "calm"', f'"{"x" * 10**6}"'), "1,000 characters"
    yield "cells.json", wide_game(200, 1000, 64), "payoff cells"
    yield "moves.json", wide_game(200, 400), "transitions"
    yield "copies.json", copied_states(), "values that `like` repeats"
    yield "turns.json", wide_game(256, 2, 4).replace("{}", '{"turn": ["a", "b"]}'), "payoff cells"
    yield "columns.csv", "," * 10**7, "1,000 columns"
    yield "rows.csv", targets + "a,1,1\n" * 300_000, "250,000 rows"
    yield "targets.csv", targets + "".join(f"{i},1,1\n" for i in range(20_000)), "limit is 256"
    yield "deep.efg", tree + 'p""1 1{""}0 ' + 'p""1 1 0 ' * 10**6, "10,000 moves"
    fan = 'p""1 1{' + '""' * 100 + "}0 " + 't""0 ' * 99
    yield "nodes.efg", tree + fan * 5000, "300,000 nodes"
    yield "wide.efg", tree + 'p""1 1{' + '""' * 300 + "}", "256 actions"
    yield "actions.efg", tree + 'p""1 1{' + '""' * 10**6, "10,000 entries"


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
from tisp import GameError
from tisp.formats.load import load_game
for path in sys.argv[1:]:
    try:
        print(load_game(path))
    except GameError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_files_past_a_limit_are_refused_within_a_gigabyte(tmp_path):
    limits = {}
    for name, text, limit in oversized():
        (tmp_path / name).write_text(text)
        limits[tmp_path / name] = limit
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output([sys.executable, "-c", CAPPED, *limits], env=environment)
    for limit, message in zip(limits.values(), output.decode().splitlines(), strict=True):
        assert limit in message
