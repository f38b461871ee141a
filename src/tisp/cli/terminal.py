"""Results go to standard output; progress and warnings to standard error. Text stays text."""

import json
import logging
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tisp.progress import log
from tisp.words import printable

QUIET_SECONDS = 1.5  # work shorter than this shows no progress
LINE_SECONDS = 15.0  # between lines of progress, where there is no terminal to draw a bar on


def say(text: str = "", style: str = "") -> None:
    """Print one line of a result."""
    _console().print(Text(printable(text), style), soft_wrap=True)


def warn(text: str) -> None:
    """Print one line to standard error."""
    _console(stderr=True).print(Text(printable(text)), soft_wrap=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table whose cells are plain text."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title in header:
        grid.add_column(Text(printable(title)), overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    with (console := _console()).capture() as drawn:
        console.print(grid)
    print(*(line.rstrip(" ") for line in drawn.get().split("\n")[:-1]), sep="\n", file=console.file)


def print_json(record: Any) -> None:
    """Print one JSON value."""
    print(json.dumps(record, indent=2, allow_nan=False), file=_console().file)


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")  # not every terminal can show ε
    if sys.stderr.isatty():
        print("\x1b[K", end="", file=sys.stderr, flush=True)  # any progress bar
    return Console(file=stream, highlight=False, width=None if stream.isatty() else 100)


@contextmanager
def reporting() -> Iterator[None]:
    """Show the package's log, its progress and its warnings on standard error."""
    handler, level = _Reporter(), log.level
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("always", module="tisp")
            warnings.showwarning = lambda message, *_, **__: log.warning("warning: %s", message)
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _Reporter(logging.Handler):
    """Prints messages. Progress is a bar that is redrawn in place, or now and then a line."""

    def __init__(self) -> None:
        super().__init__()
        self.due = time.monotonic() + QUIET_SECONDS

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.INFO:
            warn(record.getMessage())
        elif hasattr(record, "progress") and time.monotonic() >= self.due:
            task, done, total = record.progress
            share = min(1.0, done / total)
            if sys.stderr.isatty():
                self._draw(f"{task} [{'#' * round(20 * share):<20}] {share:.0%}")
            else:
                warn(f"{task}: {share:.0%}")
            self.due = time.monotonic() + (0.1 if sys.stderr.isatty() else LINE_SECONDS)

    def _draw(self, bar: str) -> None:
        """The cursor returns to the start of the bar, where `_console` erases it."""
        console = _console(stderr=True)
        console.file.write(f"{printable(bar)[: console.width - 1]}\r")
        console.file.flush()
