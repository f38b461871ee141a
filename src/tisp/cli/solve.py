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
    sampled: arguments.Sampled = False,
    samples: arguments.Samples = None,
    as_published: arguments.AsPublished = False,
    points: arguments.Points = None,
    iterations: arguments.Iterations = None,
    refine: arguments.Refine = None,
    pure: arguments.Pure = False,
    symmetric: arguments.Symmetric = False,
    restarts: arguments.Restarts = None,
    prefer: arguments.Prefer = None,
    checkpoint: arguments.Checkpoint = None,
    resume: arguments.Resume = False,
    scheduler: arguments.Scheduler = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the solution.")] = None,
    json: arguments.Json = False,
) -> None:
    """Solve a game, and certify the answer."""
    settings = arguments.given(
        sampled=sampled,
        samples=samples,
        as_published=as_published,
        points=points,
        iterations=iterations,
        refine=refine,
        pure=pure,
        symmetric=symmetric,
        restarts=restarts,
        prefer=prefer,
        checkpoint=checkpoint,
        resume=resume,
        client=scheduler,
    )
    with Outputs(out=out) as outputs:
        opened = files.open_game(game, horizon, parameters)
        outputs.spare_inputs()
        solution = solving.solve(opened, method, tolerance, time_limit, seed, **settings)
        try:
            if out is not None:
                outputs.spare_inputs()  # solving reads checkpoints, and runs a simulator
                solution.save(out)
        finally:
            if json:
                terminal.print_json(summary_record(solution))
            else:
                print_summary(solution)
    unrefined = refine and getattr(solution, refine) is False
    if unrefined or (tolerance is not None and not solution.converged):
        raise Exit(TOLERANCE_MISSED)
