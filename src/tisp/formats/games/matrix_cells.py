"""The cells of a payoff matrix: all one number, or all a pair. "3,1" could be either."""

import math
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tisp.errors import GameError, GameWarning
from tisp.formats.text.numerals import decimal_marks, is_number, sheet_number
from tisp.formats.text.source import brief, within
from tisp.model import Floats

# The first that splits a cell into two numbers is taken, so "1,5; 2" has a decimal comma.
_SEPARATORS = (r"[;|；]", r"[,，]\s", r"[,，](?!0\d)", r"\s")
_SLASHED = re.compile(r"[-−+]?(\d{1,9}) */ *([-−+]?\d{1,9})")
_PLAINLY = 'write a pair as "(3, 1)", and a number as 3.1'


class Cell(NamedTuple):
    place: str
    texts: list[str]  # two if each player's payoff has its own column


def is_payoff(text: str) -> bool:
    """Whether the text could be a cell of a matrix."""
    return bool(text) and (is_number(text) or _pair(text) is not None)


def read_cells(path: Path, table: list[list[Cell]], delimiter: str) -> Floats:
    """[A0, A1] if the cells are numbers, or [A0, A1, player] if they are pairs."""
    cells = [cell for row in table for cell in row]
    for place, texts in cells:
        if not all(texts):
            raise GameError(f"{place}: the cell is empty")
    if len(cells[0].texts) == 1:
        _refuse_slashed_pairs(cells)
        if _hold_pairs(path, cells, delimiter):
            cells = [Cell(place, _pair(text) or []) for place, (text,) in cells]
            delimiter = ","  # so that a point is a decimal point, unless other numbers deny it
    marks = decimal_marks(text for cell in cells for text in cell.texts)
    numbers = []
    for place, texts in cells:
        with within(place):
            numbers.append([sheet_number(text, marks, delimiter) for text in texts])
    payoffs = np.reshape(numbers, (len(table), len(table[0]), -1))
    return payoffs if payoffs.shape[2] == 2 else payoffs[..., 0]


def _pair(text: str) -> list[str] | None:
    inner = text[1:-1].strip() if text[0] + text[-1] in ("()", "[]", "{}", "（）") else text
    for separator in _SEPARATORS:
        parts = [part.strip() for part in re.split(separator, inner) if part.strip()]
        if len(parts) == 2 and all(map(is_number, parts)):
            return parts
    return None


def _hold_pairs(path: Path, cells: list[Cell], delimiter: str) -> bool:
    texts = [cell.texts[0] for cell in cells]
    numbers, pairs = list(map(is_number, texts)), [_pair(text) is not None for text in texts]
    if all(numbers) and all(pairs):
        return _settle(path, cells, delimiter)
    if all(numbers) or all(pairs):
        return all(pairs)
    if sum(pairs) <= sum(numbers) and not any(p > n for p, n in zip(pairs, numbers, strict=True)):
        return False  # reading the numbers will name the bad one
    expected, fits = ("a pair", pairs) if sum(pairs) >= sum(numbers) else ("one number", numbers)
    place, (text,) = cells[fits.index(False)]
    raise GameError(f"{place}: expected {expected}, as in other cells, got {brief(text)}")


def _settle(path: Path, cells: list[Cell], delimiter: str) -> bool:
    """Every cell reads both ways. A spreadsheet that writes decimal commas cuts at semicolons."""
    place, (text,) = cells[0]
    if all(cell.texts[0].startswith("(") for cell in cells):
        return True
    pairs = delimiter in (",", "") and "," in text
    # As a number "5,0" would have been saved as "5", unless the column has fixed decimals.
    if not pairs and len({cell.texts[0].endswith(",0") for cell in cells}) > 1:
        raise GameError(f"{place}: {brief(text)} could be a pair or one number; {_PLAINLY}")
    reading = "a pair, not as one number" if pairs else "one number, not as a pair"
    message = f"{path}: {place}: {brief(text)} is read as {reading}; to be sure, {_PLAINLY}"
    warnings.warn(message, GameWarning, stacklevel=2)
    return pairs


def _refuse_slashed_pairs(cells: list[Cell]) -> None:
    """Some books write a pair as 3/1. Nobody writes a fraction so."""
    found = [match for cell in cells if (match := _SLASHED.fullmatch(cell.texts[0]))]
    if len(found) == len(cells):
        terms = [(int(match[1]), int(match[2].replace("−", "-"))) for match in found]
        over_one_number = len({below for _, below in terms}) == 1
        for cell, (above, below) in zip(cells, terms, strict=True):
            if below < 2 or (math.gcd(above, below) > 1 and not over_one_number):
                cause = f"{brief(cell.texts[0])} could be a pair or a fraction"
                raise GameError(f"{cell.place}: {cause}; {_PLAINLY}")
