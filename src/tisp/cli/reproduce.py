"""`tisp reproduce`."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tisp.cli import arguments, terminal
from tisp.errors import unknown
from tisp.model.checks import check_whole

EXPERIMENTS = {  # each one's module in `tisp.reproduction`, its function, and whether it needs JAX
    "security": ("security", "model_free", True),
    "known": ("security", "known_model", False),
    "horizons": ("horizons", "horizons", False),
    "exposing": ("exposing", "exposing", True),
    "tagging": ("tagging", "tagging", True),
}
HELP = f"Any of: {', '.join(EXPERIMENTS)}. Default: all."


def reproduce(
    experiments: Annotated[list[str] | None, Argument(metavar="[EXPERIMENT]...", help=HELP)] = None,
    quick: Annotated[
        bool, Option("--quick", help="Small games and little training: a test that it runs.")
    ] = False,
    out: Annotated[
        Path, Option(metavar="FOLDER", help="Keep each finished result, and the picture, here.")
    ] = Path("reproduction"),
    resume: Annotated[bool, Option("--resume", help="Reuse the results in --out.")] = False,
    seed: arguments.Seed = 0,
    json: arguments.Json = False,
) -> None:
    """Run the paper's experiments, and print its figures beside ours."""
    from tisp.reproduction.study import Study
    from tisp.running.checkpoint_folder import CheckpointFolder
    from tisp.solving.simulated import require_jax

    names = list(dict.fromkeys(experiments or EXPERIMENTS))
    for name in names:
        if name not in EXPERIMENTS:
            raise unknown("experiment", name, EXPERIMENTS)
        if EXPERIMENTS[name][2]:
            require_jax()
    run, out = {"seed": check_whole("seed", seed, 0, 2**32 - 1)}, out / "quick" if quick else out
    studies = {n: Study(out, CheckpointFolder(out / n, run, resume), quick, seed) for n in names}
    if quick:
        terminal.warn(
            "A quick run's games are smaller than the paper's; do not compare the figures."
        )
    tables = []
    for name, study in studies.items():
        module, function, _ = EXPERIMENTS[name]
        for table in getattr(import_module(f"tisp.reproduction.{module}"), function)(study):
            tables.append({"experiment": name, **table._asdict()})
            if not json:
                terminal.say(table.title, "bold")
                terminal.table(table.header, table.rows)
                terminal.say()
    if json:
        terminal.print_json({"quick": quick, "tables": tables})
    terminal.warn(f"The results are kept in {out}.")
