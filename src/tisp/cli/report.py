"""`tisp report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tisp.cli import arguments, files, terminal
from tisp.formats.load import load_solution


def report(
    file: arguments.SolutionFile,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The page; by default, beside the solution.")
    ] = None,
) -> None:
    """Write one web page that explains a solution and works offline."""
    from tisp.report import write_report

    solution = load_solution(file)
    out = out or file.with_suffix(".html")
    files.check_output("--out", out, [".html", ".htm"], file)
    left_out = write_report(solution, out)
    terminal.say(f"Wrote {out} ({out.stat().st_size / 1000:,.0f} kB). Open it in a browser.")
    for sentence in left_out:
        terminal.say(sentence)
