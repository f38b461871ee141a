"""Reading a game from a file of any supported kind."""

import os
from pathlib import Path

from tisp.errors import GameError
from tisp.formats.text import read_text, within
from tisp.model.game import Game


def load_game(path: str | os.PathLike[str]) -> Game:
    """Read a game from a `.toml` or `.json` file.

    A fault raises `GameError`, which names the file, the place in it and the cause.
    """
    file = Path(path)
    with within(file):
        match file.suffix.lower():
            case ".toml" | ".json" as suffix:
                from tisp.formats.document import parse_json, parse_toml
                from tisp.formats.game_file import build_game

                parse = parse_toml if suffix == ".toml" else parse_json
                return build_game(parse(read_text(file)), file)
        raise GameError("a game file's name must end in .toml or .json")
