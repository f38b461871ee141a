"""A container's limit, in the files that Linux's control groups show."""

import pytest
from known import example

import tisp
from tisp.running import memory

VERSION_2 = {
    "memory.max": "9000",
    "memory.current": "4000",
    "memory.stat": "anon 3500\ninactive_file 500",
}
VERSION_1 = {
    "memory/memory.limit_in_bytes": "9000",
    "memory/memory.usage_in_bytes": "4000",
    "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 500",
}


@pytest.fixture
def confine(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    monkeypatch.setattr(memory, "MEMBERSHIP", tmp_path / "membership")

    def confine(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return confine


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", VERSION_2),
        ("5:cpu,cpuacct:/docker/1f\n4:memory:/docker/1f\n0::/", VERSION_1),
        ("0::/job/step", {f"job/{k}": v for k, v in VERSION_2.items()} | {"memory.max": "max"}),
    ],
    ids=["version 2", "version 1", "a group above"],
)
def test_the_room_under_a_limit(confine, membership, files):
    confine({"membership": membership, **files})
    assert memory.available_memory() == 9000 - 4000 + 500


@pytest.mark.parametrize("files", [{}, {"membership": "0::/", "memory.max": "max"}])
def test_without_a_limit_the_machine_decides(confine, files):
    confine(files)
    assert 10**6 < memory.available_memory() <= memory.psutil.virtual_memory().total


def test_a_tree_past_the_limit_is_refused(confine):
    confine({"membership": "0::/", **VERSION_2})
    with pytest.raises(tisp.GameError, match="memory"):
        tisp.solve(example("zamir", 8), "tree")
