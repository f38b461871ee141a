"""The arguments that several commands take."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from tisp.games import BUILT_IN
from tisp.methods import BY_NAME
from tisp.model.checks import INFINITE


def _rounds(text: str) -> float:
    try:
        return float("inf") if text.strip().lower() == INFINITE else int(text)
    except ValueError:
        raise BadParameter(f"{text!r} is neither a whole number nor {INFINITE!r}") from None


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
Horizon = Annotated[
    int | None,
    Option(metavar="N", parser=_rounds, help=f"Rounds, or {INFINITE}, in place of the game's own."),
]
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
Sampled = Annotated[
    bool, Option("--sampled", help="Use only the game's simulator, and none of its tables.")
]
Samples = Annotated[
    int | None, Option(metavar="N", help="Steps of the simulator to learn or estimate from.")
]
AsPublished = Annotated[
    bool, Option("--as-published", help="Interpolate and play as the paper does.")
]
Points = Annotated[
    int | None, Option(metavar="N", help="Evenly spread belief points for each round.")
]
Iterations = Annotated[
    int | None, Option(metavar="N", help="Steps of a learner at each belief point.")
]
Refine = Annotated[
    str | None, Option(metavar="TEST", help="Only an equilibrium that passes: intuitive or d1.")
]
Pure = Annotated[bool, Option("--pure", help="Only an equilibrium in which nobody mixes.")]
Symmetric = Annotated[
    bool, Option("--symmetric", help="Only an equilibrium in which both play alike.")
]
Restarts = Annotated[
    int | None, Option(metavar="N", help="Search for other equilibria from N random starts.")
]
Prefer = Annotated[
    str | None, Option(metavar="PLAYER", help="Keep this player's best equilibrium.")
]
Checkpoint = Annotated[
    Path | None, Option(metavar="FOLDER", help="Save each finished piece of work here.")
]
Resume = Annotated[bool, Option("--resume", help="Continue from --checkpoint.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Spread the work over this Dask cluster.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user named."""
    return {
        key: value for key, value in options.items() if value is not None and value is not False
    }
