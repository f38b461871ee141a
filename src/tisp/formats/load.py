"""Reading a file of any supported kind. Each reader is imported when it is needed."""

import os
import warnings
from pathlib import Path

from tisp.errors import GameError, GameWarning
from tisp.formats.text.source import brief, read_text, within
from tisp.model.game import Game
from tisp.model.public_tree import unreachable_states
from tisp.simulators.game import SimulatedGame
from tisp.simulators.protocol import Simulator
from tisp.solution.record import Solution

NAMED_STATES = 5  # in a warning


def load_game(path: str | os.PathLike[str]) -> Game:
    """Read a game file (`.toml`, `.json`), a table of targets (`.csv`, `.tsv`) or a tree (`.efg`).

    A fault raises `GameError`, which names the file, the place in it and the cause.
    """
    file = Path(path)
    with within(file):
        match file.suffix.lower():
            case ".toml" | ".json" as suffix:
                from tisp.formats.games.game_file import game_from_document
                from tisp.formats.text.document import parse_json, parse_toml

                parse = parse_toml if suffix == ".toml" else parse_json
                game = game_from_document(parse(read_text(file)), file)
                _warn_of_unreachable_states(game, file)
                return game
            case ".csv" | ".tsv":
                from tisp.formats.games.security_sheet import read_security_game

                return read_security_game(file)
            case ".efg":
                from tisp.formats.gambit.parser import parse_efg
                from tisp.formats.gambit.reader import game_from_tree

                return game_from_tree(parse_efg(read_text(file)), file.stem)
            case ".xlsx" | ".xls" | ".ods" | ".numbers":
                raise GameError("a workbook cannot be read; save its sheet as CSV in UTF-8")
        raise GameError("a game file's name must end in .toml, .json, .csv, .tsv or .efg")


def _warn_of_unreachable_states(game: Game, file: Path) -> None:
    if lost := [game.states[state] for state in unreachable_states(game)]:
        names = ", ".join(map(brief, lost[:NAMED_STATES]))
        more = f" and {len(lost) - NAMED_STATES:,} more" * (len(lost) > NAMED_STATES)
        cause = "neither `start` nor the `next` of a state in play leads there"
        message = f"{file}: states: no play can reach {names}{more}; {cause}"
        warnings.warn(message, GameWarning, stacklevel=3)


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
