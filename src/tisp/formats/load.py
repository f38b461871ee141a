"""The table of game formats, and reading a game or a solution from a file."""

import os
from collections.abc import Callable, Mapping
from inspect import Parameter, Signature
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from tisp.errors import GameError
from tisp.formats.text.source import within
from tisp.model.game import Game
from tisp.simulators.game import SimulatedGame
from tisp.simulators.protocol import Simulator
from tisp.solution.record import Solution


class Format(NamedTuple):
    """Functions of this package by name, so that each is imported only when it is needed."""

    read: str  # from a path to a game
    write: str | None = None  # takes a game and a path, and returns the number of nodes


FORMATS = {
    ".toml": Format("games.game_file:read_game_file"),
    ".json": Format("games.game_file:read_game_file"),
    ".csv": Format("games.spreadsheet:read_spreadsheet"),
    ".tsv": Format("games.spreadsheet:read_spreadsheet"),
    ".xlsx": Format("games.spreadsheet:read_spreadsheet"),
    ".nfg": Format("gambit.nfg:read_nfg"),
    ".efg": Format("gambit.reader:read_efg", "gambit.writer:write_efg"),
}
WRITTEN = [suffix for suffix, each in FORMATS.items() if each.write]
GAME_FILES = (".toml", ".json")
WORKBOOKS = (".xlsm", ".xlsb", ".xls", ".ods", ".numbers")


def load_game(
    path: str | os.PathLike[str], parameters: Mapping[str, float | str] | None = None
) -> Game:
    """Read a game file (`.toml`, `.json`), a sheet (`.csv`, `.xlsx`) or Gambit's `.efg`, `.nfg`.

    parameters: numbers in place of the defaults in a game file's `[parameters]`.

    A fault raises `GameError`, which names the file, the place in it and the cause.
    """
    with within(file := Path(path)):
        if (suffix := file.suffix.lower()) in FORMATS:
            if parameters and suffix not in GAME_FILES:
                raise GameError("only a .toml or .json game file has parameters")
            read = resolve_name(f"tisp.formats.{FORMATS[suffix].read}")
            return read(file, parameters) if parameters else read(file)
        if suffix in WORKBOOKS:
            raise GameError("this kind of workbook cannot be read; save it as .xlsx, or as CSV")
        *others, last = FORMATS
        raise GameError(f"a game file's name must end in {', '.join(others)} or {last}")


def file_parameters(path: str | os.PathLike[str]) -> dict[str, float]:
    """What `load_game` lets a caller change in this file, with the defaults."""
    from tisp.formats.games.game_file import read_parameters

    with within(file := Path(path)):
        return read_parameters(file) if file.suffix.lower() in GAME_FILES else {}


def file_factory(
    path: str | os.PathLike[str], build: Callable[..., Game] | None = None
) -> Callable[..., Game]:
    """The file as a function of its parameters, which `build` is called with if it is given."""

    def factory(**parameters: float | str) -> Game:
        return build(**parameters) if build else load_game(path, parameters)

    # Only a parameter of this kind may be named as a keyword of Python is, such as `lambda`.
    names = [Parameter(name, Parameter.POSITIONAL_ONLY) for name in file_parameters(path)]
    vars(factory)["__signature__"] = Signature(names)
    return factory


def write_game(game: Game, path: Path) -> int:
    """Write a game to a name that ends in one of `WRITTEN`, and count its nodes."""
    return resolve_name(f"tisp.formats.{FORMATS[path.suffix.lower()].write}")(game, path)


def load_solution(path: str | os.PathLike[str], simulator: Simulator | None = None) -> Solution:
    """Read what `Solution.save` wrote: strategies, game, settings and certificate.

    A file holds no code. Where only a `simulator` knows which actions are legal, play needs it.
    """
    from tisp.solution.file import read_solutions

    first, *others = read_solutions(path)
    solution = Solution(**first, others=tuple(Solution(**other) for other in others))
    if simulator is not None and isinstance(solution.game, SimulatedGame):
        solution.game.attach(simulator)
    return solution
