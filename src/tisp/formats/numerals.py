"""Numbers as people write them: 0.5, "1/3", "0,5", "25%", "1 234,5"."""

import math
import re

from tisp.errors import GameError
from tisp.formats.text import brief

MAX_LENGTH = 1000  # characters; the exact fraction of any float fits

_PLAIN = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d++)?")
_FRACTION = re.compile(r"([+-]?\d++) *+/ *+(\d++)")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})++([.,]\d*+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})++(\.\d*+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})++(,\d*+)?"),
}
_TYPESET = str.maketrans("−–\u00a0\u202f\u2009", "--   ")


def number(value: object, mark: str | None = ".") -> float:
    """A finite float from a number or its text.

    `mark` is the decimal mark that the file is known to use. It only decides "1.234", and "1,234"
    is taken in a file of decimal commas alone.
    """
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise GameError(f"expected a number, got {brief(value)}")
    try:
        result = _parse(value, mark) if isinstance(value, str) else float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise GameError(f"{brief(value)} is not a finite number")
    return result


def _parse(written: str, mark: str | None) -> float:
    if len(written) > MAX_LENGTH:
        raise GameError(f"a number has more than {MAX_LENGTH} characters")
    text = written.translate(_TYPESET).strip()
    if fraction := _FRACTION.fullmatch(text):
        if int(fraction[2]) == 0:
            raise GameError(f"{brief(written)} divides by zero")
        return int(fraction[1]) / int(fraction[2])
    scale, text = (100, text[:-1].rstrip()) if text.endswith("%") else (1, text)
    readings = {sign: value for sign in ".," if (value := _read(text, sign)) is not None}
    if not readings:
        raise GameError(f"expected a number, got {brief(written)}")
    if len(set(readings.values())) == 1:
        return readings.popitem()[1] / scale
    if mark is None or mark not in text:
        low, high = sorted(readings.values(), key=abs)
        raise GameError(
            f"{brief(written)} could mean {low:g} or {high:g}; write it without a thousands "
            "separator, or with a fourth decimal place"
        )
    return readings[mark] / scale


def _read(text: str, mark: str) -> float | None:
    """What `text` means where `mark` is the decimal mark, if anything."""
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = text.replace(other, "")
    elif _SPACED.fullmatch(text):
        text = re.sub(r"[ '’]", "", text)
    plain = text.replace(mark, ".")
    return float(plain) if other not in text and _PLAIN.fullmatch(plain) else None
