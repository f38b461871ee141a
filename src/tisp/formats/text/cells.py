"""Writing CSV that a spreadsheet opens as text and numbers, never as formulas."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

BYTE_ORDER_MARK = "\ufeff"  # without it, Excel reads UTF-8 in a legacy code page

# A cell also starts after a semicolon or a line break, if the file is opened with other settings.
_CELL_START, _FORMULA = r"(^|[;\t\r\n])", r"""(?=['"\s]*+[=+\-@＝＋－＠])"""


def guard(text: str) -> str:
    """`text` with an apostrophe wherever a spreadsheet could begin a formula."""
    return re.sub(_CELL_START + _FORMULA, r"\1'", text)


def unguard(text: str) -> str:
    """The inverse of `guard`. Text whose apostrophes a spreadsheet has dropped is left alone."""
    return re.sub(f"{_CELL_START}'{_FORMULA}", r"\1", text)


def csv_lines(rows: Iterable[Sequence[object]]) -> str:
    """Rows as CSV, with text guarded, floats in full, and None as an empty cell."""
    lines = io.StringIO()
    cells = ([guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(lines).writerows(cells)
    return lines.getvalue()
