"""The rows of cells in a CSV file or a workbook, before anything is known of their meaning."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tisp.errors import GameError, GameWarning
from tisp.formats.text.source import MAX_NAME, brief, check_limit, read_text
from tisp.formats.text.workbook import read_workbook

SUFFIXES = (".csv", ".tsv", ".xlsx")
MAX_COLUMNS = 1000
HEADER_ROWS = 30  # a header is among the first rows that are not blank
_DELIMITERS = ",;\t|"
_RULE = re.compile(r":?-{3,}:?|:-+:?|-+:")

Record = tuple[int, list[str]]  # the line and the trimmed cells of a row that is not blank


class Grid(NamedTuple):
    """One way to read a file: text cut at one delimiter, or one sheet of a workbook."""

    records: Callable[[bool], Iterator[Record]]  # if not strict, they end quietly at a fault
    delimiter: str = ""
    sheet: str = ""


def read_grids(path: Path) -> list[Grid]:
    """The ways to read a file. A reader takes the one in which it finds its header."""
    if path.suffix.lower() == ".xlsx":
        sheets = read_workbook(path, MAX_COLUMNS)
        return [Grid(partial(_stored, rows), sheet=name) for name, rows in sheets.items()]
    text = read_text(path)
    return [Grid(partial(_cut, text, delimiter), delimiter) for delimiter in _DELIMITERS]


def warn_of_other_sheets(path: Path, fitting: Sequence[Grid]) -> None:
    """Say so if the first of `fitting`, which is read, is not the only sheet with such a table."""
    if len(names := [brief(grid.sheet) for grid in fitting if grid.sheet]) > 1:
        advice = "to read another, save the workbook with that sheet open"
        message = f"{path}: the sheet {names[0]} is read, and {names[1]} is not; {advice}"
        warnings.warn(message, GameWarning, stacklevel=2)


def is_comment(cells: Sequence[str]) -> bool:
    """Whether a row is one cell that begins with #, or a fence or a rule of Markdown."""
    if cells[0].startswith(("#", "```")):
        return not any(cells[1:])
    return all(not cell or _RULE.fullmatch(cell) for cell in cells)


def _stored(rows: list[Record], strict: bool) -> Iterator[Record]:
    return ((line, list(cells)) for line, cells in rows)


def _cut(text: str, delimiter: str, strict: bool) -> Iterator[Record]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            check_limit(len(cells), MAX_COLUMNS, "columns")
            if any(trimmed := [cell.strip() for cell in cells]):
                if max(map(len, trimmed)) > MAX_NAME:
                    raise csv.Error
                # A quote left open in a column that is not read would swallow rows unseen.
                if strict and any(delimiter in cell.partition("\n")[2] for cell in trimmed):
                    raise GameError(f"line {line}: a quote is not closed on its line")
                yield line, trimmed
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise GameError(
                f"line {line}: a quote is not closed, "
                f"or a cell is longer than the limit of {MAX_NAME:,} characters"
            ) from None
