"""A folder of checkpoints: one archive for each finished piece of work, each naming its run."""

import json
import os
from collections.abc import Container
from pathlib import Path
from typing import Any

from tisp.errors import GameError
from tisp.running.checkpoints import Checkpoints
from tisp.storage.archive import read_archive, write_archive
from tisp.strategy.profile import Arrays

VERSION = 1
SUFFIX = ".checkpoint"


class CheckpointFolder(Checkpoints):
    """`run` holds all that decides the result: the game's fingerprint, then the settings.

    A checkpoint lacks the settings that its method has gained since, and `defaults` stand for them.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        run: dict[str, Any],
        resume: bool,
        defaults: dict[str, Any] | None = None,
    ) -> None:
        self.folder = Path(folder)
        self.run, self.defaults = json.loads(json.dumps([run, defaults or {}]))
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise GameError(f"{folder}: cannot make the folder: {error.strerror}") from None
        if earlier := _any_checkpoint(self.folder):
            self.load(earlier.name.removesuffix(SUFFIX))
            if not resume:
                raise GameError(f"{folder}: it holds checkpoints; resume, or name another folder")

    def load(self, name: str) -> Arrays | None:
        path = self.folder / f"{name}{SUFFIX}"
        if not path.exists():
            return None
        with read_archive(path, "checkpoint", VERSION) as (header, arrays):
            run = self.defaults | dict(header["run"])
        for key, value in self.run.items():
            if run.get(key) != value:
                cause = f"its {key} is {run.get(key)!r}, and this run's is {value!r}"
                raise GameError(f"{path}: the checkpoint is from another run: {cause}")
        return arrays

    def save(self, name: str, arrays: Arrays) -> None:
        path = self.folder / f"{name}{SUFFIX}"
        write_archive(path, "checkpoint", VERSION, {"run": self.run}, arrays)


def method_of(folder: str | os.PathLike[str], known: Container[str]) -> str | None:
    """The method whose checkpoints a folder holds, if it holds any."""
    if (path := _any_checkpoint(Path(folder))) is None:
        return None
    with read_archive(path, "checkpoint", VERSION) as (header, _):
        method = str(header["run"]["method"])
    if method not in known:
        raise GameError(f"{path}: its method is {method!r}, which this tisp does not have")
    return method


def _any_checkpoint(folder: Path) -> Path | None:
    return min(folder.glob(f"*{SUFFIX}"), default=None)
