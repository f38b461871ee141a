"""A folder of checkpoints: one archive for each finished piece of work, each naming its run."""

import hashlib
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tisp.errors import GameError
from tisp.methods import BY_NAME
from tisp.model.game import Game
from tisp.running.checkpoints import Checkpoints
from tisp.storage.archive import read_archive, write_archive
from tisp.storage.games import pack_game
from tisp.strategy.profile import Arrays

VERSION = 1
SUFFIX = ".checkpoint"


class CheckpointFolder(Checkpoints):
    """`run` holds all that decides the result: the game's fingerprint, then the settings."""

    def __init__(self, folder: str | os.PathLike[str], run: dict[str, Any], resume: bool) -> None:
        self.folder, self.run = Path(folder), json.loads(json.dumps(run))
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
            run = _with_defaults(dict(header["run"]))
        for key, value in self.run.items():
            if run.get(key) != value:
                cause = f"its {key} is {run.get(key)!r}, and this run's is {value!r}"
                raise GameError(f"{path}: the checkpoint is from another run: {cause}")
        return arrays

    def save(self, name: str, arrays: Arrays) -> None:
        path = self.folder / f"{name}{SUFFIX}"
        write_archive(path, "checkpoint", VERSION, {"run": self.run}, arrays)


def method_of(folder: str | os.PathLike[str]) -> str | None:
    """The method whose checkpoints a folder holds, if it holds any."""
    if (path := _any_checkpoint(Path(folder))) is None:
        return None
    with read_archive(path, "checkpoint", VERSION) as (header, _):
        method = str(header["run"]["method"])
    if method not in BY_NAME:
        raise GameError(f"{path}: its method is {method!r}, which this tisp does not have")
    return method


def _any_checkpoint(folder: Path) -> Path | None:
    return min(folder.glob(f"*{SUFFIX}"), default=None)


def _with_defaults(run: dict[str, Any]) -> dict[str, Any]:
    """A checkpoint lacks the settings that its method has gained since it was written."""
    method = BY_NAME.get(run.get("method", ""))
    return json.loads(json.dumps(asdict(method()) if method else {})) | run


def fingerprint(game: Game) -> dict[str, Any]:
    """What tells one game from another. An unchanged game keeps it in every later version."""
    rules, arrays = pack_game(game)
    digest = hashlib.sha256(json.dumps(rules).encode())
    for array in arrays.values():
        digest.update(array.tobytes())
    return {"game": game.name, "horizon": game.horizon, "game's checksum": digest.hexdigest()[:16]}
