"""`tisp export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tisp.cli import arguments, files, terminal
from tisp.cli.outputs import Outputs, check_suffix
from tisp.errors import GameError
from tisp.formats.load import WRITTEN, write_game
from tisp.formats.strategies.writer import export_strategies
from tisp.solution.record import Solution

KINDS = "A .efg name for the game's tree; .csv or .json for a solution's strategies."


def export(
    source: files.GameOrSolution,
    out: Annotated[Path, Option(metavar="FILE", help=KINDS)],
    horizon: arguments.Horizon = None,
    parameters: arguments.Parameters = None,
    rounds: Annotated[
        int | None, Option(metavar="N", help="Write the strategies of the first N rounds only.")
    ] = None,
    equilibrium: arguments.Equilibrium = None,
) -> None:
    """Write a game as a Gambit tree, or strategies as a table."""
    check_suffix("--out", out, [*WRITTEN, ".csv", ".json"])
    with Outputs(out=out) as outputs:
        found = files.open_game_or_solution(source, horizon, parameters, equilibrium)
        outputs.spare_inputs()
    if out.suffix.lower() in WRITTEN:
        if rounds is not None:
            raise GameError("--rounds: a tree holds the whole game; --horizon shortens the game")
        nodes = write_game(found.game if isinstance(found, Solution) else found, out)
        terminal.say(f"Wrote {out}: a tree of {nodes:,} node{'s' * (nodes > 1)}.")
    elif isinstance(found, Solution):
        count = export_strategies(found, out, rounds)
        terminal.say(f"Wrote {out}: strategies at {count:,} histor{'ies' if count > 1 else 'y'}.")
    else:
        raise GameError(
            f"{source} is a game, and only a solution has strategies; "
            "give the file that `tisp solve --out` wrote"
        )
