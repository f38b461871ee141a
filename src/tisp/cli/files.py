"""Arguments that name either a game or a solution."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from tisp.cli import arguments
from tisp.errors import GameError
from tisp.formats.load import load_solution
from tisp.games import BUILT_IN
from tisp.model.game import Game
from tisp.solution import Solution

GameOrSolution = Annotated[
    str, Argument(metavar="GAME|SOLUTION", help="A game file, a built-in game or a solution file.")
]


def open_game_or_solution(
    name: str, horizon: int | None, parameters: list[str] | None
) -> Game | Solution:
    """A solution file may have any name, so it is known by its first bytes."""
    if name in BUILT_IN or not _holds_solution(Path(name)):
        return arguments.open_game(name, horizon, parameters)
    if horizon is not None or parameters:
        raise GameError(f"{name} is a solution, so --horizon and --set cannot change its game")
    return load_solution(name)


def _holds_solution(path: Path) -> bool:
    from tisp.formats.archive import HEADER

    try:
        with path.open("rb") as file:
            start = file.read(64)
    except (OSError, ValueError):
        start = b""
    return path.suffix.lower() == ".tisp" or (start[:2] == b"PK" and HEADER.encode() in start)
