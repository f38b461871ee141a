"""The `tisp` command. Each subcommand parses, calls and prints; bad input is handled here.

It may import every layer.
"""

import gc
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from tisp.cli import (
    check,
    check_simulator,
    equilibria,
    export,
    init,
    play,
    report,
    reproduce,
    show,
    simulate,
    solve,
    story,
    sweep,
    terminal,
)
from tisp.errors import GameError
from tisp.version import __version__

BAD_INPUT, INTERRUPTED = 2, 130

app = typer.Typer(
    help="Certified perfect Bayesian equilibria of two-player stochastic Bayesian games.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(solve.solve)
app.command()(equilibria.equilibria)
app.command()(show.show)
app.command()(story.story)
app.command()(report.report)
app.command()(sweep.sweep)
app.command()(simulate.simulate)
app.command()(play.play)
app.command()(check.check)
app.command()(check_simulator.check_simulator)
app.command()(reproduce.reproduce)
app.command()(init.init)
app.command()(export.export)


def _print_version(asked: bool) -> None:
    if asked:
        terminal.say(f"tisp {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    if arguments is None:
        gc.freeze()  # the process is ours, and searching its modules for garbage slows a short run
    try:
        with terminal.reporting():
            app(arguments, prog_name="tisp")
    except GameError as error:
        terminal.warn(f"error: {error}")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
