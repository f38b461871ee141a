"""A game's payoffs from a CSV file with one row for each state, types and pair of actions."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from tisp.errors import GameError, unknown
from tisp.formats.text.sheet import Row, Sheet, plain, read_sheet
from tisp.model import Floats
from tisp.model.player import Names, Player
from tisp.model.transitions import legal_pairs


def read_payoffs(
    path: Path,
    players: Sequence[Player],
    states: Names,
    actions: Sequence[tuple[Names, Names]],
    zero_sum: bool,
) -> Floats:
    """[S, T0, T1, A0, A1, player]"""
    types, moves, gains = (
        [f"{player.name} {part}" for player in players] for part in ("type", "action", "payoff")
    )
    keys = ["state", *types, *moves]
    settings = [states, players[0].types, players[1].types]
    optional = [key for key, names in zip(keys, settings, strict=False) if len(names) == 1]
    optional += gains[1:] if zero_sum else []
    sheet = read_sheet(path, [key for key in keys + gains if key not in optional], optional, gains)

    legal = legal_pairs(np.array([[len(first), len(second)] for first, second in actions]))
    shape = (*map(len, settings), *legal.shape[1:])
    payoffs, lines = np.zeros((*shape, 2)), np.zeros(shape, np.int32)
    spellings = cache(_spellings)
    fixed = [spellings(names) for names in settings]

    def place(row: Row, column: str, names: Names, known: dict[str, int]) -> int:
        cell = row.cells.get(column, "")
        if not cell and column in optional:
            return 0
        found = known.get(sheet.text(row, column), known.get(plain(cell)))
        if found is None:
            raise GameError(f"line {row.line}: {unknown(column, cell, names)}")
        return found

    def describe(index: Sequence[int]) -> str:
        parts = zip(keys, [*settings, *actions[index[0]]], index, strict=True)
        return ", ".join(f"{key} {names[i]!r}" for key, names, i in parts if key not in optional)

    for row in sheet.rows:
        index = tuple(place(row, *axis) for axis in zip(keys, settings, fixed, strict=False))
        for column, names in zip(moves, actions[index[0]], strict=True):
            index += (place(row, column, names, spellings(names)),)
        if lines[index]:
            raise GameError(f"line {row.line} repeats line {lines[index]}: {describe(index)}")
        lines[index], payoffs[index] = row.line, _pair(sheet, row, gains, zero_sum)

    if (missing := legal[:, None, None] & (lines == 0)).any():
        first = [int(i) for i in np.unravel_index(missing.argmax(), shape)]
        more = f" ({missing.sum():,} rows are missing)" if missing.sum() > 1 else ""
        raise GameError(f"there is no row for {describe(first)}{more}")
    return payoffs


def _spellings(names: Names) -> dict[str, int]:
    """The place of each name, and of its plain form where no other name shares that."""
    loose: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        loose.setdefault(plain(name), []).append(place)
    exact = {name: place for place, name in enumerate(names)}
    return {form: places[0] for form, places in loose.items() if len(places) == 1} | exact


def _pair(sheet: Sheet, row: Row, columns: Sequence[str], zero_sum: bool) -> tuple[float, float]:
    first = sheet.number(row, columns[0])
    if zero_sum and not row.cells.get(columns[1]):
        return first, -first
    second = sheet.number(row, columns[1])
    if zero_sum and first != -second:
        raise GameError(f"line {row.line}: zero_sum is true, but the payoffs do not sum to zero")
    return first, second
