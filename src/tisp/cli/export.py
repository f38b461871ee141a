"""`tisp export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tisp.cli import arguments, terminal
from tisp.errors import GameError
from tisp.formats.efg_writer import write_efg


def export(
    game: arguments.GameName,
    out: Annotated[Path, Option(metavar="FILE", help="The .efg file to write.")],
    horizon: arguments.Horizon = None,
    parameters: arguments.Parameters = None,
) -> None:
    """Write a game as a tree that Gambit and OpenSpiel read."""
    if out.suffix.lower() != ".efg":
        raise GameError(f"--out: expected a name that ends in .efg, got {str(out)!r}")
    if out.resolve() == Path(game).resolve():
        raise GameError(f"--out: {out} is the game's own file; choose another name")
    arguments.check_writable(out)
    nodes = write_efg(arguments.open_game(game, horizon, parameters), out)
    terminal.say(f"Wrote {out}: a tree of {nodes:,} node{'s' * (nodes > 1)}.")
