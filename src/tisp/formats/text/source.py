"""The one place where an input file becomes text, and where errors learn their place."""

import codecs
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tisp.errors import GameError

MAX_BYTES = 16 * 2**20
MAX_LINES = 1_000_000
MAX_NAME = 1000  # characters in a string or a cell

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put `place`, a file or a key, before the message of any `GameError` from the block."""
    try:
        yield
    except GameError as error:
        raise GameError(f"{place}: {error}") from None


def read_bytes(path: Path) -> bytes:
    """The content of a file that is within the limit of size."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise GameError(f"cannot read the file: {getattr(error, 'strerror', error)}") from None
    if len(data) > MAX_BYTES:
        raise GameError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
    return data


def read_text(path: Path) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with every line ending in a bare newline."""
    text = _decode(read_bytes(path))
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_limit(text.count("\n"), MAX_LINES, "lines")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise GameError(f"line {line}: a zero byte is not text; save the file as UTF-8 text")
    if not text.strip():
        raise GameError("the file is empty")
    return text


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a file that has more than `limit` of something."""
    if count > limit:
        raise GameError(f"the file is past the limit of {limit:,} {what}")


def brief(value: object) -> str:
    """A value from a file, short enough to quote in a message."""
    if isinstance(value, list | dict):
        return f"a list of {len(value)}" if isinstance(value, list) else "a table"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, int) and value.bit_length() > 128:
        return "a very large number"
    shown = repr(value) if isinstance(value, str) else str(value)
    return shown if len(shown) <= 60 else f"{shown[:57]}..."


def _decode(data: bytes) -> str:
    if data.startswith(b"PK\3\4"):
        raise GameError(
            "this is a workbook or an archive, not text; a workbook's name ends in .xlsx"
        )
    encoding = _encoding(data)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise GameError(
            f"line {line}: the byte 0x{data[error.start]:02X} is not {encoding.upper()} text, and "
            "a file does not say which code page it uses; save it as UTF-8"
        ) from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its many ASCII characters.
    sample = data[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) <= len(sample) / 8:
        return "utf-8"
    return "utf-16-le" if odd > even else "utf-16-be"
