"""A table with named columns, from a CSV file or a workbook as any spreadsheet saves it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import compress, islice
from pathlib import Path
from typing import NamedTuple

from tisp.errors import GameError, unknown
from tisp.formats.text.grid import HEADER_ROWS, Grid, is_comment, read_grids, warn_of_other_sheets
from tisp.formats.text.numerals import decimal_marks, is_number, sheet_number
from tisp.formats.text.source import brief, check_limit, within

MAX_ROWS = 250_000
_TOTAL = re.compile(r"((grand |sub[- ]?)?totals?|sum) ?:?")
_UNITS = re.compile(r"\W?units?\W?")


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by column


@dataclass(frozen=True)
class Sheet:
    columns: list[str]  # those asked for that the header has
    others: list[str]  # the header's other titles
    unread: list[str]  # those of them with a number in the first row
    rows: list[Row]
    marks: set[str]  # the decimal marks that the numbers are seen to use
    delimiter: str

    def text(self, row: Row, column: str) -> str:
        """A cell that may not be empty."""
        if not (cell := row.cells[column]):
            raise GameError(f"line {row.line}: the cell under {column!r} is empty")
        return cell

    def number(self, row: Row, column: str) -> float:
        """A cell's number."""
        cell = self.text(row, column)
        with within(f"line {row.line}: {column}"):
            return sheet_number(cell, self.marks, self.delimiter)


def read_sheet(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str],
    numeric: Sequence[str],
    grids: Sequence[Grid] = (),
) -> Sheet:
    """The rows below the header that has the `required` columns, in any order and letter case.

    grids: the file's, if they have been read already.
    """
    wanted = {title_of(column): column for column in (*required, *optional)}
    if len(wanted) < len(required) + len(optional):
        raise GameError("the players' names are too alike to tell their columns apart")
    headers = _find_headers(grids or read_grids(path), required)
    warn_of_other_sheets(path, [grid for grid, _, _ in headers])
    grid, start, header = headers[0]
    titles = list(map(title_of, header))
    for title, column in wanted.items():
        if titles.count(title) > 1:
            raise GameError(f"line {start}: the column {column!r} is repeated")
    places = {column: titles.index(title) for title, column in wanted.items() if title in titles}
    width = max(place for place, title in enumerate(titles) if title) + 1
    rows: list[Row] = []
    for line, cells in grid.records(True):
        if line <= start or cells == header or is_comment(cells):
            continue
        # A stray delimiter may also push a number into a last column that is not read.
        spilt = len(cells) > len(header) and width - 1 not in places.values() and cells[width - 1]
        if spilt or any(cells[width:]):
            raise too_wide(line, grid)
        cells += [""] * (width - len(cells))
        row = Row(line, {column: cells[place] for column, place in places.items()})
        _refuse_decoration(row, cells, required, numeric)
        if not rows:
            numbers = compress(header, map(is_number, cells))
            unread = [title for title in numbers if title and title_of(title) not in wanted]
        rows.append(row)
        check_limit(len(rows), MAX_ROWS, "rows")
    if not rows:
        raise GameError(f"line {start}: there are no rows below the header")
    others = [cell for cell in header if cell and title_of(cell) not in wanted]
    marks = decimal_marks(row.cells.get(column, "") for row in rows for column in numeric)
    return Sheet(list(places), others, unread, rows, marks, grid.delimiter)


def too_wide(line: int, grid: Grid) -> GameError:
    """The error for a row with a cell beyond the last title."""
    advice = f"; a cell that holds {grid.delimiter!r} needs double quotes around it"
    return GameError(
        f"line {line}: the row has more cells than the header{advice if grid.delimiter else ''}"
    )


def names_a_total(cell: str) -> bool:
    """Whether a cell is the label that people give to a row of totals."""
    return _TOTAL.fullmatch(plain(cell)) is not None


def _refuse_decoration(
    row: Row, cells: list[str], required: Sequence[str], numeric: Sequence[str]
) -> None:
    """Say what a row of totals or of units is, rather than which of its cells does not fit."""
    names = [row.cells[column] for column in required if column not in numeric]
    amounts = [cell for column in numeric if (cell := row.cells.get(column))]
    label = next(filter(None, cells))
    if all(names) and not _UNITS.fullmatch(plain(label)):
        return
    if amounts and not any(map(is_number, amounts)):
        raise GameError(f"line {row.line} is a row of units ({brief(amounts[0])}); delete it")
    if not all(names) and any(map(names_a_total, cells)):
        total = next(filter(names_a_total, cells))
        raise GameError(f"line {row.line}: {brief(total)} is a row of totals; delete it")
    if not any(cell for column, cell in row.cells.items() if column not in numeric) and amounts:
        raise GameError(f"line {row.line} has numbers but no names; delete it if it holds totals")


def plain(name: str) -> str:
    """A name without what a spreadsheet may change: case, spacing and the form of accents."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def title_of(cell: str) -> str:
    """A column's title in plain form, with spaces for underscores and hyphens."""
    return plain(re.sub(r"[_-]", " ", cell))


def _find_headers(
    grids: Sequence[Grid], required: Sequence[str]
) -> list[tuple[Grid, int, list[str]]]:
    """Each grid that has a row that names the required columns, with that row's line and cells."""
    found, nearest, missing = [], list[str](), list(required)
    for grid in grids:
        for line, cells in islice(grid.records(False), HEADER_ROWS):
            titles = set(map(title_of, cells))
            if not (absent := [column for column in required if title_of(column) not in titles]):
                found.append((grid, line, cells))
                break
            if len(absent) < len(missing):
                nearest, missing = cells, absent
        if found and grid.delimiter:
            break
    if found:
        return found
    if not nearest:
        raise GameError(f"no header row names the columns {', '.join(map(repr, required))}")
    known = set(map(title_of, required))
    strangers = [cell for cell in nearest if title_of(cell) not in known]
    alike = get_close_matches(missing[0], strangers, n=1, cutoff=0.8)
    advice = f"; is {brief(alike[0])} meant to be it?" if alike else ""
    raise GameError(f"the header has no column {missing[0]!r}{advice}")


class Spellings:
    """Finds a name as a file spells it, or in another case or spacing if only one name fits."""

    def __init__(self, names: Sequence[str], spell: Callable[[str], str] = str) -> None:
        self.names, loose = names, defaultdict(list)
        for index, name in enumerate(names):
            for form in {plain(name), plain(spell(name))}:
                loose[form].append(index)
        self.loose = {form: found[0] for form, found in loose.items() if len(found) == 1}
        self.exact = {spell(name): index for index, name in enumerate(names)}

    def find(self, kind: str, text: str) -> int:
        """The name's place."""
        if (index := self.exact.get(text, self.loose.get(plain(text)))) is None:
            raise unknown(kind, text, self.names)
        return index
