"""`tisp reproduce`."""

from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

from typer import Argument, Option

from tisp.cli import arguments, terminal
from tisp.errors import unknown
from tisp.model.checks import check_whole

EXPERIMENTS = {  # each one's function in `tisp.reproduction`, and whether it needs JAX
    "security": ("security:model_free", True),
    "known": ("security:known_model", False),
    "payoffs": ("security:narrow_payoffs", True),
    "horizons": ("horizons:horizons", False),
    "exposing": ("exposing:exposing", True),
    "tagging": ("tagging:tagging", True),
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
    from tisp.methods import require_jax
    from tisp.reproduction.study import Study
    from tisp.running.checkpoint_folder import CheckpointFolder

    names = list(dict.fromkeys(experiments or EXPERIMENTS))
    for name in names:
        if name not in EXPERIMENTS:
            raise unknown("experiment", name, EXPERIMENTS)
        if EXPERIMENTS[name][1]:
            require_jax()
    run, out = {"seed": check_whole("seed", seed, 0, 2**32 - 1)}, out / "quick" if quick else out
    studies = {n: Study(out, CheckpointFolder(out / n, run, resume), quick, seed) for n in names}
    if quick:
        terminal.warn(
            "A quick run's games are smaller than the paper's; do not compare the figures."
        )
    tables = []
    for name, study in studies.items():
        for table in resolve_name(f"tisp.reproduction.{EXPERIMENTS[name][0]}")(study):
            tables.append({"experiment": name, **table._asdict()})
            if not json:
                terminal.say(table.title, "bold")
                terminal.table(table.header, table.rows)
                terminal.say()
    if json:
        terminal.print_json({"quick": quick, "tables": tables})
    terminal.warn(f"The results are kept in {out}.")
