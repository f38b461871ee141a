"""A damaged or altered solution file gives a solution that works, or a clear error."""

import copy
import io
import json
import random
import warnings
import zipfile

import numpy as np
import pytest
from file_checks import EXAMPLES

import tisp
from tisp.cli.summary import print_summary, summary_record

HEADER = "tisp.json"
COUNT = 120
SETTINGS = {"tree": {}, "grid": {"points": 5}, "pg": {"as_published": True, "iterations": 5}}
ODD_VALUES = [None, True, -1, 0, 10**5, 10**400, 0.5, float("nan"), float("inf"), "", "x", [], {}]


@pytest.fixture(scope="module", params=SETTINGS)
def saved(request, tmp_path_factory):
    """The bytes of a solution file, for each kind of profile."""
    game = tisp.load_game(EXAMPLES / "inspection.toml").with_horizon(2)
    path = tmp_path_factory.mktemp("saved") / "whole.tisp"
    with warnings.catch_warnings(action="ignore", category=tisp.ConvergenceWarning):
        tisp.solve(game, request.param, **SETTINGS[request.param]).save(path)
    return path.read_bytes()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "damaged.tisp"


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(contents, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", compression) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return data.getvalue()


def with_header(data, **changes):
    contents = members(data)
    return zipped(contents | {HEADER: json.dumps(json.loads(contents[HEADER]) | changes)})


def npy(array):
    np.save(data := io.BytesIO(), array)
    return data.getvalue()


def outcome(path, data):
    """The error for a file, or else all that a user would ask of its solution."""
    path.write_bytes(data)
    try:
        solution = tisp.load_solution(path)
    except tisp.GameError as error:
        return str(error)
    print_summary(solution)
    game = solution.game
    answers = [summary_record(solution)]
    positions = [solution.start(game.states[game.start.argmax()])]
    for position in positions:
        answers += [position.policy(p.name, kind) for p in game.players for kind in p.types]
        answers += [position.belief(player.name) for player in game.players]
        firsts, seconds = game.actions[game.states.index(position.state)]
        for first in firsts:
            for state in position.next_states(first, seconds[0]).keys() - {"end"}:
                positions.append(position.after(first, seconds[0], state))
    return answers


def refusals(path, outcomes):
    messages = [each for each in outcomes if isinstance(each, str)]
    assert [m for m in messages if not m.startswith(f"{path}: ") or len(m) > 600] == []
    return messages


def test_a_truncated_file_says_so(saved, path):
    for size in range(40, len(saved), len(saved) // 50):
        assert outcome(path, saved[:size]) == f"{path}: the file is truncated"


def test_foreign_and_newer_files_say_so(saved, path):
    for foreign in (b"", b"horizon = 2", npy(np.eye(2)), zipped({"a.txt": "a"})):
        assert "not a tisp solution" in outcome(path, foreign)
    assert "not a tisp solution" in outcome(path, with_header(saved, format="tisp checkpoint"))
    assert "written by a newer tisp" in outcome(path, with_header(saved, version=99))


def test_a_flipped_bit_is_refused_or_changes_nothing(saved, path):
    rng, whole, outcomes = random.Random(0), outcome(path, saved), []
    for _ in range(COUNT):
        data = bytearray(saved)
        # The archive's directory is at the end, and has no checksum.
        data[-rng.randint(1, rng.choice([1000, len(data)]))] ^= 1 << rng.randrange(8)
        outcomes.append(outcome(path, data))
    assert len(refusals(path, outcomes)) + outcomes.count(whole) == len(outcomes)


def altered_header(header, rng):
    parent = header = copy.deepcopy(header)
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.9):
            break
        parent = parent[key]
    if rng.random() < 0.2:
        del parent[key]
    else:
        parent[key] = rng.choice(ODD_VALUES)
    return json.dumps(header)


def test_an_altered_header(saved, path):
    rng, contents = random.Random(0), members(saved)
    headers = (altered_header(json.loads(contents[HEADER]), rng) for _ in range(COUNT))
    outcomes = [outcome(path, zipped(contents | {HEADER: header})) for header in headers]
    assert 0 < len(refusals(path, outcomes)) < len(outcomes)


def altered_array(array, rng):
    if rng.random() < 0.5:
        odd = [np.nan, np.inf, 1e300, 1e-300, 0.5] if array.dtype.kind == "f" else [2, 2**31 - 1]
        array.flat[rng.randrange(array.size)] = rng.choice([-1, 0, 1, *odd])
        return array
    shapes = [array[1:], array[:0], array[::-1], array[None], array[0], array.T, array[..., :1]]
    kinds = [array.astype(kind) for kind in ("?", "i1", "u8", "f2", "f8", ">f8", "c16", "U3", "O")]
    return rng.choice([*shapes, *kinds, np.concatenate([array, array]), 0 * array])


def test_an_altered_array(saved, path):
    rng, contents, outcomes = random.Random(0), members(saved), []
    for name in rng.choices([name for name in contents if name != HEADER], k=COUNT):
        with np.errstate(all="ignore"):
            array = altered_array(np.load(io.BytesIO(contents[name])), rng)
        outcomes.append(outcome(path, zipped(contents | {name: npy(array)})))
    assert 0 < len(refusals(path, outcomes)) < len(outcomes)


def test_an_array_whose_description_is_cut_short(saved, path):
    contents = members(saved)
    unclosed = contents["game/start.npy"].replace(b"}", b" ", 1)
    assert "damaged" in outcome(path, zipped(contents | {"game/start.npy": unclosed}))


def test_claims_of_size_are_not_believed(saved, path):
    contents = members(saved)
    claim = npy(np.zeros(1)).replace(b"(1,), }" + b" " * 12, b"(1000000000000,), }")
    assert "stated size" in outcome(path, zipped(contents | {"game/start.npy": claim}))
    packed = zipped(contents | {"game/start.npy": npy(np.zeros(9 * 10**6))}, zipfile.ZIP_DEFLATED)
    assert "past the limit" in outcome(path, packed)
    assert "packed in an unknown way" in outcome(path, zipped(contents, zipfile.ZIP_BZIP2))
    assert "damaged" in outcome(path, zipped(contents | {HEADER: "[" * 10**5}))
