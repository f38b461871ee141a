"""The memory that this process may still take.

psutil reports the whole machine's, from /proc/meminfo. A container or a batch job is held to less
by its control group, and is killed without a message if it takes more.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

MEMBERSHIP, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, for versions 2 and 1: the limit, the use, and the cache that counts as use.
FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def available_memory() -> int:
    """In bytes."""
    return max(0, min([psutil.virtual_memory().available, *_room_in_groups()]))


def _room_in_groups() -> Iterator[int]:
    """Under each limit of the process's group, and of those above it."""
    with suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            for controller in FILES.keys() & controllers.split(","):
                group = Path(name.lstrip("/"))
                for each in (group, *group.parents):  # a container sees its own group as the root
                    with suppress(OSError, ValueError):  # no such group, or the limit is "max"
                        yield _room(GROUPS / controller / each, *FILES[controller])


def _room(folder: Path, limit: str, use: str, cache: str) -> int:
    room = int((folder / limit).read_text())
    with suppress(OSError):
        room -= int((folder / use).read_text())
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        room += int(counts.get(cache, 0))
    return room
