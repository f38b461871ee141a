"""Numbers as people and spreadsheets write them: 0.5, "1/3", "0,5", "25%", "1 234,5", "($4)"."""

import math
import re
from collections.abc import Iterable

from tisp.errors import GameError
from tisp.formats.text.source import brief
from tisp.model.checks import MAX_PAYOFF

MAX_LENGTH = 1000  # characters; the exact fraction of any float fits

_PLAIN = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d++)?")
_FRACTION = re.compile(r"([+-]?\d++) *+/ *+(\d++)")
_CURRENCY = re.compile(r"^([+-]?)[$€£¥] ?| ?[$€£¥]$")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})++([.,]\d*+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})++(\.\d*+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})++(,\d*+)?"),
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[-.] ?[A-Z][a-z]{2}")
_TYPESET = str.maketrans("−–－．，％\u00a0\u202f\u2009", "---.,%   ")


class Exact(str):
    """The text of a workbook's cell that holds a true number, whose decimal mark is no question."""


def number(value: object) -> float:
    """A float from a number or its text, in a format whose own decimal mark is the point."""
    if isinstance(value, str):
        return marked_number(value, None if "," in value else ".")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise GameError(f"expected a number, got {brief(value)}")
    return _bounded(value, value)


def sheet_number(cell: str, marks: set[str], delimiter: str) -> float:
    """A cell's number, in a sheet whose other numbers show these decimal `marks`."""
    if isinstance(cell, Exact) or (not marks and delimiter == ","):
        return number(cell)
    return marked_number(cell, min(marks) if len(marks) == 1 else None)


def marked_number(text: str, mark: str | None) -> float:
    """A float from text. Only "1,234" and "1.234" need `mark`, the file's decimal mark."""
    if len(text) > MAX_LENGTH:
        raise GameError(f"a number is longer than the limit of {MAX_LENGTH:,} characters")
    if mark == "." and _PLAIN.fullmatch(text):
        return _bounded(float(text), text)
    if not (readings := _readings(text)):
        advice = "; the spreadsheet took it for a date" if _DATE.fullmatch(text) else ""
        raise GameError(f"expected a number, got {brief(text)}{advice}")
    values = sorted(set(readings.values()), key=abs)
    if len(values) == 1:
        return _bounded(values[0], text)
    if mark is None:
        raise GameError(
            f"{brief(text)} could mean {values[0]:g} or {values[1]:g}; write it without a "
            "thousands separator, or with a fourth decimal place"
        )
    return readings[mark]


def is_number(text: str) -> bool:
    """Whether the text is a number under some decimal mark."""
    return len(text) <= MAX_LENGTH and bool(_readings(text))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks shown by those of `texts` that can be read in only one way."""
    typed = (text for text in texts if not isinstance(text, Exact))
    marked = {text for text in typed if ("." in text or "," in text) and len(text) <= MAX_LENGTH}
    return {next(iter(readings)) for readings in map(_readings, marked) if len(readings) == 1}


def _bounded(value: float, written: object) -> float:
    if abs(value) <= MAX_PAYOFF:
        return float(value)
    if isinstance(written, float) and not math.isfinite(written):
        raise GameError(f"{written} is not a finite number")
    raise GameError(f"{brief(written)} is past the limit of ±{MAX_PAYOFF:g}")


def _readings(written: str) -> dict[str, float]:
    """What the text means under each decimal mark that gives it a meaning."""
    text, divisor = written.translate(_TYPESET).strip(), 1
    if fraction := _FRACTION.fullmatch(text):
        try:
            return dict.fromkeys(".,", int(fraction[1]) / int(fraction[2]))
        except ArithmeticError:
            return {}
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1].strip()}"
    if text.endswith("%"):
        text, divisor = text[:-1].rstrip(), 100
    text = _CURRENCY.sub(r"\1", text)
    if _SPACED.fullmatch(text):
        text = re.sub(r"[ '’]", "", text)
    readings = {}
    for mark, other in (".,", ",."):
        digits = text.replace(other, "") if _GROUPED[mark].fullmatch(text) else text
        if other not in digits and _PLAIN.fullmatch(plain := digits.replace(mark, ".")):
            readings[mark] = float(plain) / divisor
    return readings
