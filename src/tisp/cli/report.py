"""`tisp report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tisp.cli import arguments, files, terminal
from tisp.cli.outputs import Outputs, check_suffix


def report(
    file: arguments.SolutionFile,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The page; by default, beside the solution.")
    ] = None,
    equilibrium: arguments.Equilibrium = None,
    simulator: arguments.SimulatorName = None,
    parameters: arguments.Parameters = None,
) -> None:
    """Write one web page that explains a solution and works offline."""
    from tisp.report import write_report

    check_suffix("--out", out, [".html", ".htm"])
    out = out or file.parent / f"{file.stem}.html"
    with Outputs(out=out) as outputs:
        solution = files.attach(files.open_solution(file, equilibrium), simulator, parameters)
        outputs.spare_inputs()
    left_out = write_report(solution, out)
    terminal.say(f"Wrote {out} ({out.stat().st_size / 1000:,.0f} kB). Open it in a browser.")
    for sentence in left_out:
        terminal.say(sentence)
