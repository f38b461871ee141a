"""`tisp solve`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from tisp import solving
from tisp.cli import arguments, files, terminal
from tisp.cli.outputs import Outputs
from tisp.cli.summary import print_summary, summary_record

TOLERANCE_MISSED = 3


def solve(
    game: arguments.GameName,
    method: arguments.MethodName = "auto",
    horizon: arguments.Horizon = None,
    tolerance: arguments.Tolerance = None,
    time_limit: arguments.TimeLimit = None,
    seed: arguments.Seed = 0,
    parameters: arguments.Parameters = None,
    sampled: Annotated[
        bool, Option("--sampled", help="Use only the game's simulator, and none of its tables.")
    ] = False,
    samples: Annotated[
        int | None, Option(metavar="N", help="Steps of the simulator to learn or estimate from.")
    ] = None,
    as_published: Annotated[
        bool, Option("--as-published", help="Interpolate and play as the paper does.")
    ] = False,
    points: Annotated[
        int | None, Option(metavar="N", help="Evenly spread belief points for each round.")
    ] = None,
    iterations: Annotated[
        int | None, Option(metavar="N", help="Steps of a learner at each belief point.")
    ] = None,
    restarts: Annotated[
        int | None, Option(metavar="N", help="Search for other equilibria from N random starts.")
    ] = None,
    prefer: Annotated[
        str | None, Option(metavar="PLAYER", help="Keep this player's best equilibrium.")
    ] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FOLDER", help="Save each finished piece of work here.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Continue from --checkpoint.")] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Spread the work over this Dask cluster.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the solution.")] = None,
    json: arguments.Json = False,
) -> None:
    """Solve a game, and certify the answer."""
    settings = {
        "sampled": sampled or None,
        "samples": samples,
        "as_published": as_published or None,
        "points": points,
        "iterations": iterations,
        "restarts": restarts,
        "prefer": prefer,
    }
    with Outputs(out=out) as outputs:
        opened = files.open_game(game, horizon, parameters)
        outputs.spare_inputs()
        solution = solving.solve(
            opened,
            method,
            tolerance,
            time_limit,
            seed,
            checkpoint=checkpoint,
            resume=resume,
            client=scheduler,
            **{key: value for key, value in settings.items() if value is not None},
        )
        try:
            if out is not None:
                outputs.spare_inputs()  # solving reads checkpoints, and runs a simulator
                solution.save(out)
        finally:
            if json:
                terminal.print_json(summary_record(solution))
            else:
                print_summary(solution)
    if tolerance is not None and not solution.converged:
        raise Exit(TOLERANCE_MISSED)
