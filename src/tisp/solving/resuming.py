"""A solve's checkpoints. Those on disk name their game, method and settings."""

import os
from dataclasses import asdict
from typing import Any

from tisp.errors import GameError
from tisp.methods import BY_NAME
from tisp.model.game import Game
from tisp.running.checkpoints import Checkpoints


def open_checkpoints(
    game: Game, run: dict[str, Any], folder: str | os.PathLike[str] | None, resume: bool
) -> Checkpoints:
    """Those in the folder. Without one, nothing is kept."""
    if folder is None:
        if resume:
            raise GameError("resume: name the checkpoint folder to resume from")
        return Checkpoints()
    from tisp.running.checkpoint_folder import CheckpointFolder
    from tisp.storage.games import fingerprint

    return CheckpointFolder(
        folder, fingerprint(game) | run, resume, asdict(BY_NAME[run["method"]]())
    )


def method_of(folder: str | os.PathLike[str]) -> str | None:
    """The method whose checkpoints a folder holds, if it holds any."""
    from tisp.running.checkpoint_folder import stored_method

    path, method = stored_method(folder) or (None, None)
    if path and method not in BY_NAME:
        raise GameError(f"{path}: its method is {method!r}, which this tisp does not have")
    return method
