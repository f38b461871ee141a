"""`tisp init`."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Argument

from tisp.cli import terminal
from tisp.errors import GameError
from tisp.storage.atomic import check_writable

STARTERS = {".toml": "game.toml", ".csv": "targets.csv"}
KINDS = "A .toml name for a game file, or a .csv name for a security game's table of targets."


def init(file: Annotated[Path, Argument(metavar="FILE", help=KINDS)] = Path("game.toml")) -> None:
    """Write a commented starter game. An existing file is never replaced."""
    check_writable(file)
    if (name := STARTERS.get(file.suffix.lower())) is None:
        raise GameError(f"{file}: a starter's name must end in {' or '.join(STARTERS)}")
    content = (files("tisp.cli") / "starters" / name).read_bytes()
    try:
        with file.open("xb") as new:
            new.write(content)
    except FileExistsError:
        raise GameError(f"{file}: the file exists and is left alone; choose another name") from None
    except OSError as error:
        raise GameError(f"{file}: cannot write the file: {error.strerror}") from None
    terminal.say(f"Wrote {file}. Edit it, then run: tisp solve {shlex.quote(str(file))}")
