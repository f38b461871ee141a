"""`tisp init`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

from tisp.cli import terminal
from tisp.formats.games.starter import write_starter
from tisp.storage.atomic import check_writable

KINDS = "A .toml name for a game file, or a .csv name for a security game's table of targets."


def init(file: Annotated[Path, Argument(metavar="FILE", help=KINDS)] = Path("game.toml")) -> None:
    """Write a commented starter game. An existing file is never replaced."""
    check_writable(file)
    write_starter(file)
    terminal.say(f"Wrote {file}. Edit it, then run: tisp solve {shlex.quote(str(file))}")
