"""The arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tisp.games import BUILT_IN
from tisp.methods import BY_NAME

GameName = Annotated[
    str,
    Argument(
        metavar="GAME", help=f"A game file, MODULE:FACTORY, or one of: {', '.join(BUILT_IN)}."
    ),
]
SolutionFile = Annotated[
    Path, Argument(metavar="SOLUTION", help="A file that `tisp solve --out` wrote.")
]
Equilibrium = Annotated[
    int | None, Option(metavar="N", help="The Nth equilibrium in the solution file, from 1.")
]
Horizon = Annotated[int | None, Option(metavar="N", help="Rounds, in place of the game's own.")]
Parameters = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="A parameter of the game."),
]
SimulatorName = Annotated[
    str | None,
    Option(metavar="MODULE:FACTORY", help="The simulator of a solution that has no tables."),
]
MethodName = Annotated[str, Option(metavar="M", help=f"One of: {', '.join(BY_NAME)}.")]
Tolerance = Annotated[float | None, Option(metavar="X", help="The ε wanted, in payoff units.")]
TimeLimit = Annotated[
    float | None, Option(metavar="S", help="Seconds of search; the best profile so far is kept.")
]
Seed = Annotated[int, Option(metavar="N", help="Fixes every random choice.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
