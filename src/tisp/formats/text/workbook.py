"""The visible sheets of an .xlsx workbook, as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tisp.errors import GameError
from tisp.formats.text.numerals import Exact
from tisp.formats.text.source import MAX_BYTES, MAX_NAME, check_limit, read_bytes

MAX_UNPACKED = 32 * 2**20
MAX_OTHER_PART = 4 * 2**20  # of styles and the like, which take far more memory than cells
MAX_ROWS = 2**20  # as in Excel
MAX_CELLS = 5_000_000  # counting the empty ones before a row's last

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')

Rows = dict[int, list[str]]  # by their numbers, without the blank ones


def read_workbook(path: Path, most_columns: int) -> dict[str, list[tuple[int, list[str]]]]:
    """The rows of each sheet that has any, beginning with the one that was open when saved."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise GameError("the workbook has a password or the old .xls format; save it without")
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that are not read
            sheets = _Reader(data, most_columns).sheets()
    except GameError:
        raise
    except Exception as error:  # openpyxl meets a damaged part with errors of every kind
        cause = f"{type(error).__name__}: {error}"[:100]
        raise GameError(f"not an .xlsx workbook, or a damaged one ({cause})") from None
    if not any(sheets.values()):
        raise GameError("the workbook is empty")
    return {name: sorted(rows.items()) for name, rows in sheets.items() if rows}


class _Reader:
    def __init__(self, data: bytes, most_columns: int) -> None:
        self.data, self.most_columns = data, most_columns
        self.archive = zipfile.ZipFile(io.BytesIO(data))
        self.cells = self.characters = 0
        parts = [part for part in self.archive.infolist() if "/media/" not in part.filename]
        check_limit(sum(part.file_size for part in parts), MAX_UNPACKED, "bytes, unpacked")
        for part in parts:
            if re.search(r"styles|workbook|Content_Types|rels|docProps", part.filename):
                check_limit(part.file_size, MAX_OTHER_PART, f"bytes in {part.filename[:60]!r}")

    def open(self, results: bool) -> Any:
        """A workbook shows either its formulas or their stored results."""
        from openpyxl import load_workbook

        file = io.BytesIO(self.data)
        return load_workbook(file, read_only=True, data_only=results, keep_links=False)

    def sheets(self) -> dict[str, Rows]:
        book, formulas, sheets = self.open(results=True), None, {}
        for sheet in sorted(book.worksheets, key=lambda sheet: sheet is not book.active):
            if sheet.sheet_state != "visible":
                continue
            # openpyxl's streaming mode does not tell of merged cells, so we look at the part.
            with self.archive.open(sheet._worksheet_path) as part:
                source = part.read(MAX_UNPACKED + 1)
            self.count(0, len(source) // 4)
            rows, blank = self.rows(sheet)
            if blank and re.search(rb"<(\w+:)?f[ >/]", source):
                formulas = formulas or self.open(results=False)
                for line, cells in self.walk(formulas[sheet.title]):
                    for place, cell in enumerate(cells):
                        if cell.data_type == "f" and (line, place) in blank:
                            raise GameError(
                                f"{sheet.title}!{cell.coordinate}: the formula has no stored "
                                "result; open the workbook in a spreadsheet, and save it"
                            )
            for block in _MERGED.findall(source):
                self.fill_down(rows, block.decode())
            sheets[sheet.title] = rows
        return sheets

    def rows(self, sheet: Any) -> tuple[Rows, set[tuple[int, int]]]:
        """The sheet's text, and the cells that it lists without a value."""
        rows, blank = {}, set()
        for line, cells in self.walk(sheet):
            texts = [_text(cell.value) for cell in cells]
            for place, cell in enumerate(cells):
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "row"):
                    blank.add((line, place))
            while texts and not texts[-1]:
                texts.pop()
            if texts:
                check_limit(len(texts), self.most_columns, "columns")
                check_limit(max(map(len, texts)), MAX_NAME, "characters in one cell")
                self.count(0, sum(map(len, texts)))
                rows[line] = texts
        return rows, blank

    def walk(self, sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
        sheet.reset_dimensions()  # many programs state them wrongly
        for line, cells in enumerate(sheet.iter_rows(), 1):
            check_limit(line, MAX_ROWS, "rows")
            self.count(len(cells) or 1)
            if cells:
                yield line, cells

    def fill_down(self, rows: Rows, block: str) -> None:
        """A name that is merged over several rows belongs to each of them."""
        from openpyxl.utils import range_boundaries

        left, top, _, bottom = range_boundaries(block)
        if len(first := rows.get(top, [])) >= left:
            self.count(abs(bottom - top))
            for line in range(top + 1, bottom + 1):
                if len(cells := rows.get(line, [])) >= left:
                    cells[left - 1] = first[left - 1]

    def count(self, cells: int, characters: int = 0) -> None:
        self.cells, self.characters = self.cells + cells, self.characters + characters
        check_limit(self.cells, MAX_CELLS, "cells")
        check_limit(self.characters, 2 * MAX_BYTES, "characters")


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).strip()
