"""The files that a command will write, none of which may be one that it reads."""

import os
import stat
import sys
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, Self

from tisp.errors import GameError
from tisp.storage.atomic import check_writable


class Outputs:
    """Paths by their options' names. Within its block it sees every file that Python opens.

    That covers inputs that no argument names: a game's sheet, a checkpoint, a simulator's data.
    """

    def __init__(self, **paths: Path | None) -> None:
        self.paths = {f"--{name}": path for name, path in paths.items() if path is not None}
        for path in self.paths.values():
            check_writable(path)
        for (one, first), (other, second) in combinations(self.paths.items(), 2):
            if first.resolve() == second.resolve():
                raise GameError(f"{other}: {second} is also the file of {one}; choose another name")
        self._existing = {_identity(path): option for option, path in self.paths.items()}
        self._existing.pop(None, None)
        self._opened: set[tuple[int, int] | None] = set()

    def __enter__(self) -> Self:
        if self._existing:
            sys.addaudithook(self._notice)
        return self

    def __exit__(self, *_: object) -> None:
        self._existing = {}  # a hook cannot be removed

    def spare_inputs(self) -> None:
        """Refuse an output that has been read so far, under any name."""
        for module in list(sys.modules.values()) if self._existing else ():
            # A module is read from its bytecode, if it has any.
            self._opened.add(_identity(getattr(module, "__dict__", {}).get("__file__")))
        for identity, option in self._existing.items():
            if identity in self._opened:
                path = self.paths[option]
                raise GameError(f"{option}: {path} is a file that is read; choose another name")

    def _notice(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and self._existing:
            self._opened.add(_identity(arguments[0]))


def check_suffix(option: str, path: Path | None, suffixes: Sequence[str]) -> None:
    """Refuse an output of another kind."""
    if path is not None and path.suffix.lower() not in suffixes:
        kinds = " or ".join(suffixes)
        raise GameError(f"{option}: expected a name that ends in {kinds}, got {str(path)!r}")


def _identity(path: Any) -> tuple[int, int] | None:
    """What all names of an ordinary file share."""
    try:
        status = os.stat(path)  # noqa: PTH116  (it may be a descriptor)
    except (OSError, TypeError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
