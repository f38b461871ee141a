"""`tisp sweep`."""

import math
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from tisp import words
from tisp.cli import arguments, factories, files, terminal
from tisp.cli.outputs import Outputs, check_suffix
from tisp.cli.solve import TOLERANCE_MISSED
from tisp.errors import GameError
from tisp.formats.load import file_factory, file_parameters
from tisp.formats.text.cells import BYTE_ORDER_MARK, csv_lines
from tisp.formats.text.numerals import number
from tisp.formats.text.source import within
from tisp.games import BUILT_IN
from tisp.model.checks import INFINITE
from tisp.model.game import Game
from tisp.questions import sweeping
from tisp.storage.atomic import replacing

MAX_VALUES = 10_000
PICTURES = (".png", ".svg", ".pdf")
OVER = (
    "KEY is horizon, discount, prior.TYPE or a parameter that --set takes. "
    "VALUES is a list, 1,2,5, or a range with both ends, FROM:TO or FROM:TO:STEP."
)


def sweep(
    game: arguments.GameName,
    over: Annotated[str, Option(metavar="KEY=VALUES", help=OVER)],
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
    afresh: Annotated[
        bool, Option("--afresh", help="Take each game's default, and follow no branch.")
    ] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the table as CSV.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help=f"Draw it: {', '.join(PICTURES)}.")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print the rows as JSON.")] = False,
) -> None:
    """Solve a game over a range of priors, horizons or a parameter."""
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
    check_suffix("--out", out, [".csv"])
    check_suffix("--plot", plot, PICTURES)
    key, equals, text = (part.strip() for part in over.rpartition("="))
    key = key if key.startswith("prior.") else key.replace("-", "_")
    with Outputs(out=out, plot=plot) as outputs:
        source = _source(game, horizon, parameters or [])
        outputs.spare_inputs()
        with within(f"--over {over}"):
            if not equals:
                raise GameError("expected KEY=VALUES, such as horizon=1:5")
            values = _values(text)
        rows = sweeping.sweep(
            source,
            key,
            values,
            method=method,
            tolerance=tolerance,
            time_limit=time_limit,
            seed=seed,
            afresh=afresh,
            **settings,
        )
        if json:
            terminal.print_json(rows)
        else:
            _print_rows(key, rows)
        outputs.spare_inputs()  # a factory reads its files only when it is called
    if out is not None:
        columns = list(dict.fromkeys(column for row in rows for column in row))
        lines = csv_lines([columns, *([row.get(column) for column in columns] for row in rows)])
        with replacing(out) as file:
            file.write((BYTE_ORDER_MARK + lines).encode())
    if plot is not None:
        from tisp.report.pictures import save_sweep

        save_sweep(rows, plot)
    if len(rows) < len(values):
        raise KeyboardInterrupt
    if tolerance is not None and not all(row["converged"] for row in rows):
        raise Exit(TOLERANCE_MISSED)


def _source(name: str, horizon: int | None, parameters: list[str]) -> Game | Callable[..., Game]:
    """The game, or a function of its parameters if it has any."""

    def build(**swept: Any) -> Game:
        settings = [*parameters, *(f"{key}={value}" for key, value in swept.items())]
        return files.open_game(name, None if "horizon" in swept else horizon, settings)

    if name in BUILT_IN or factories.FACTORY.fullmatch(name):
        return wraps(BUILT_IN.get(name) or factories.find_factory(name))(build)
    return file_factory(name, build) if file_parameters(name) else build()


def _values(text: str) -> list[float | bool | str]:
    if ":" not in text:
        return [_value(part.strip()) for part in text.split(",")]
    if len(parts := [number(part.strip()) for part in text.split(":")]) > 3:
        raise GameError("expected FROM:TO or FROM:TO:STEP")
    start, stop, step = (*parts, math.copysign(1, parts[1] - parts[0]))[:3]
    if step == 0 or (steps := (stop - start) / step) < 0:
        raise GameError(f"a step of {step:g} does not lead from {start:g} to {stop:g}")
    if len(parts) == 2 and not steps.is_integer():
        raise GameError("name the step: FROM:TO:STEP")
    if steps >= MAX_VALUES:
        raise GameError(f"the range has more than the limit of {MAX_VALUES:,} values")
    digits = 12 - math.floor(math.log10(abs(step)))  # so that 0.1 + 2 × 0.1 is 0.3
    return [_whole(round(start + n * step, digits)) for n in range(int(steps + 1e-9) + 1)]


def _value(text: str) -> float | bool | str:
    if text == INFINITE:
        return text
    return text.lower() == "true" if text.lower() in ("true", "false") else _whole(number(text))


def _whole(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _print_rows(key: str, rows: list[dict[str, Any]]) -> None:
    columns = [column for column in rows[0] if column.startswith("value: ")]
    grain = min(1.0, max(abs(row[column]) for row in rows for column in columns))
    labelled, jumps = (any(row.get(column) for row in rows) for column in ("kind", "jump"))
    terminal.table(
        [key, *columns, "ε", "method", *["kind"] * labelled, *["branch"] * jumps],
        (
            [
                str(row[key]),
                *(words.amount(row[column], grain) for column in columns),
                f"≥ {words.at_least(row['epsilon_at_least'], 2)}"
                if row["epsilon_at_most"] is None
                else "≤ " * (row["epsilon"] is None) + words.at_most(row["epsilon_at_most"], 2),
                row["method"]
                + " (estimated model)" * row.get("estimated", False)
                + " (not converged)" * (not row["converged"]),
                *[row.get("kind", "") + " (fails D1)" * (row.get("d1") is False)] * labelled,
                *[{True: "jump", False: "", None: "not known"}[row["jump"]]] * jumps,
            ]
            for row in rows
        ),
    )
