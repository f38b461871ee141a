"""A table with named columns, from a CSV file as any spreadsheet saves it."""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import compress, islice
from pathlib import Path
from typing import NamedTuple

from tisp.errors import GameError, unknown
from tisp.formats.text.numerals import decimal_marks, is_number, marked_number, number
from tisp.formats.text.source import MAX_NAME, brief, check_limit, read_text, within

SUFFIXES = (".csv", ".tsv")
MAX_ROWS = 250_000
MAX_COLUMNS = 1000
_HEADER_ROWS = 30  # the header is among the first rows that are not blank
_DELIMITERS = ",;\t|"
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
            if not self.marks and self.delimiter == ",":
                return number(cell)
            return marked_number(cell, min(self.marks) if len(self.marks) == 1 else None)


def read_sheet(
    path: Path, required: Sequence[str], optional: Sequence[str], numeric: Sequence[str]
) -> Sheet:
    """The rows below the header that has the `required` columns, in any order and letter case."""
    text = read_text(path)
    wanted = {_title(column): column for column in (*required, *optional)}
    if len(wanted) < len(required) + len(optional):
        raise GameError("the players' names are too alike to tell their columns apart")
    delimiter, start, header = _find_header(text, required)
    titles = list(map(_title, header))
    for title, column in wanted.items():
        if titles.count(title) > 1:
            raise GameError(f"line {start}: the column {column!r} is repeated")
    places = {column: titles.index(title) for title, column in wanted.items() if title in titles}
    width = max(place for place, title in enumerate(titles) if title) + 1
    rows: list[Row] = []
    for line, cells in _records(text, delimiter, strict=True):
        if line <= start or cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        # A stray delimiter may also push a number into a last column that is not read.
        spilt = len(cells) > len(header) and width - 1 not in places.values() and cells[width - 1]
        if spilt or any(cells[width:]):
            raise GameError(
                f"line {line}: the row has more cells than the header; "
                f"a cell that holds {delimiter!r} needs double quotes around it"
            )
        cells += [""] * (width - len(cells))
        row = Row(line, {column: cells[place] for column, place in places.items()})
        _refuse_decoration(row, cells, required, numeric)
        if not rows:
            numbers = compress(header, map(is_number, cells))
            unread = [title for title in numbers if title and _title(title) not in wanted]
        rows.append(row)
        check_limit(len(rows), MAX_ROWS, "rows")
    if not rows:
        raise GameError(f"line {start}: there are no rows below the header")
    others = [cell for cell in header if cell and _title(cell) not in wanted]
    marks = decimal_marks(row.cells.get(column, "") for row in rows for column in numeric)
    return Sheet(list(places), others, unread, rows, marks, delimiter)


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


def _title(cell: str) -> str:
    return plain(re.sub(r"[_-]", " ", cell))


def _find_header(text: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    """The delimiter, line and cells of the first row that names the required columns."""
    nearest: list[str] = []
    missing = list(required)
    for delimiter in _DELIMITERS:
        for line, cells in islice(_records(text, delimiter, strict=False), _HEADER_ROWS):
            titles = set(map(_title, cells))
            if not (absent := [column for column in required if _title(column) not in titles]):
                return delimiter, line, cells
            if len(absent) < len(missing):
                nearest, missing = cells, absent
    if not nearest:
        raise GameError(f"no header row names the columns {', '.join(map(repr, required))}")
    known = set(map(_title, required))
    strangers = [cell for cell in nearest if _title(cell) not in known]
    alike = get_close_matches(missing[0], strangers, n=1, cutoff=0.8)
    advice = f"; is {brief(alike[0])} meant to be it?" if alike else ""
    raise GameError(f"the header has no column {missing[0]!r}{advice}")


def _records(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """The first line and the trimmed cells of each row that is not blank."""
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
