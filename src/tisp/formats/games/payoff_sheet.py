"""A game's payoffs from a sheet with one row for each state, types and pair of actions."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from tisp.errors import GameError
from tisp.formats.games.stage import Stage
from tisp.formats.text.sheet import Row, Sheet, Spellings, read_sheet
from tisp.model import Bools, Floats
from tisp.model.player import Player
from tisp.model.transitions import legal_pairs
from tisp.model.turns import IDLE


def read_payoffs(
    path: Path,
    players: Sequence[Player],
    stages: Sequence[Stage],
    options: Bools,
    zero_sum: bool,
) -> Floats:
    """[S, T0, T1, A0, A1, player]. A cell outside `options` [S, J, A] needs no row."""
    states, actions = tuple(stage.name for stage in stages), [stage.actions for stage in stages]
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
    spellings = cache(Spellings)
    fixed = [spellings(names) for names in settings]

    def place(row: Row, column: str, known: Spellings) -> int:
        if not row.cells.get(column) and column in optional:
            return 0
        cell = sheet.text(row, column)
        try:
            return known.find(column, cell)
        except GameError as error:
            raise GameError(f"line {row.line}: {error}") from None

    def describe(index: Sequence[int]) -> str:
        parts = zip(keys, [*settings, *actions[index[0]]], index, strict=True)
        named = (part for part in parts if part[0] not in optional and part[1] != IDLE)
        return ", ".join(f"{key} {names[i]!r}" for key, names, i in named)

    for row in sheet.rows:
        index = tuple(place(row, *axis) for axis in zip(keys, fixed, strict=False))
        for column, names in zip(moves, actions[index[0]], strict=True):
            waits = names == IDLE and not row.cells.get(column)
            index += (0 if waits else place(row, column, spellings(names)),)
        if lines[index]:
            raise GameError(f"line {row.line} repeats line {lines[index]}: {describe(index)}")
        lines[index], payoffs[index] = row.line, _pair(sheet, row, gains, zero_sum)

    rows, columns = options[:, : shape[1], : shape[3]], options[:, shape[1] :, : shape[4]]
    needed = rows[:, :, None, :, None] & columns[:, None, :, None]
    if (missing := needed & stages[0].pairs[..., None, None] & (lines == 0)).any():
        first = [int(i) for i in np.unravel_index(missing.argmax(), shape)]
        more = f" ({missing.sum():,} rows are missing)" if missing.sum() > 1 else ""
        raise GameError(f"there is no row for {describe(first)}{more}")
    return payoffs


def _pair(sheet: Sheet, row: Row, columns: Sequence[str], zero_sum: bool) -> tuple[float, float]:
    first = sheet.number(row, columns[0])
    if zero_sum and not row.cells.get(columns[1]):
        return first, -first
    second = sheet.number(row, columns[1])
    if zero_sum and first != -second:
        raise GameError(f"line {row.line}: zero_sum is true, but the payoffs do not sum to zero")
    return first, second
