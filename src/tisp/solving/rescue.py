"""Keeping a run's finished rounds when its simulator fails, even if no folder was named."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tisp.errors import SimulatorError
from tisp.model.game import Game
from tisp.running.checkpoints import Checkpoints
from tisp.simulators.game import SimulatedGame
from tisp.strategy.profile import Arrays


class _InMemory(Checkpoints):
    def __init__(self) -> None:
        self.pieces: dict[str, Arrays] = {}

    def save(self, name: str, arrays: Arrays) -> None:
        self.pieces[name] = arrays


@contextmanager
def rescuing(game: Game, run: dict[str, Any], checkpoints: Checkpoints) -> Iterator[Checkpoints]:
    """The checkpoints to use. If the simulator fails, the error says where they are."""
    if not isinstance(game, SimulatedGame):
        yield checkpoints
        return
    from tisp.running.checkpoint_folder import CheckpointFolder, fingerprint

    memory, run = _InMemory(), {**fingerprint(game), **run}
    try:
        yield checkpoints if isinstance(checkpoints, CheckpointFolder) else memory
    except SimulatorError as error:
        if memory.pieces:
            checkpoints = CheckpointFolder(tempfile.mkdtemp(prefix="tisp-"), run, resume=False)
            for name, arrays in memory.pieces.items():
                checkpoints.save(name, arrays)
        if not isinstance(checkpoints, CheckpointFolder):
            raise
        advice = f"finished rounds are kept; resume from the checkpoint folder {checkpoints.folder}"
        raise SimulatorError(f"{error}; {advice}") from error.__cause__
