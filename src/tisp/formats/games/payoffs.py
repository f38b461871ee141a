"""The payoffs of one state of a game file, from its matrices or its formulas."""

from typing import Any

import numpy as np

from tisp.errors import GameError, unknown
from tisp.formats.games.quantities import Quantities, is_formula
from tisp.formats.games.stage import Stage, by_player
from tisp.formats.text.formula import CELL_NAMES, Match, Undefined
from tisp.formats.text.numerals import is_number, number
from tisp.formats.text.source import brief, within
from tisp.model import Bools, Floats, Ints
from tisp.model.turns import IDLE

BATCH = 2**17  # cells that are worked out at once


def fill(table: Floats, stage: Stage, numbers: Quantities, zero_sum: bool, options: Bools) -> None:
    """Write into the state's [T0, T1, A0, A1, player]. `options` is its [J, A]."""
    height, width = map(len, stage.actions)
    table = table[:, :, :height, :width]
    if stage.table.formula is not None:
        if stage.table.payoffs is not None:
            raise GameError(f"{stage.key('formula')}: give either it or `payoffs`, not both")
        _from_formulas(table, stage, numbers, options)
        if zero_sum:
            _make_zero_sum(table, stage)
    elif stage.table.payoffs is not None:
        matrices = stage.by_type(stage.key("payoffs"), stage.table.payoffs, "payoffs")
        for key, types, matrix in matrices:
            cells = stage.cells(key, matrix, depth=0 if zero_sum else 1)
            pairs = [_pair(place, cell, numbers, zero_sum) for place, _, _, cell in cells]
            table[types] = np.reshape(pairs, (height, width, 2))


def _pair(key: str, cell: Any, numbers: Quantities, zero_sum: bool) -> tuple[float, float]:
    if zero_sum:
        if isinstance(cell, list):
            raise GameError(f"{key}: with zero_sum = true a cell is one number, the first player's")
        payoff = numbers.number(key, cell)
        return payoff, -payoff
    if not isinstance(cell, list) or len(cell) != 2:
        raise GameError(
            f"{key}: expected the pair [first, second], got {brief(cell)}; "
            "a cell is one number only with zero_sum = true"
        )
    return numbers.number(key, cell[0]), numbers.number(key, cell[1])


def _from_formulas(table: Floats, stage: Stage, numbers: Quantities, options: Bools) -> None:
    for own_key, i, value in by_player(stage.key("formula"), stage.table.formula, stage.sides):
        for key, types, text in stage.by_type(own_key, value, "formula"):
            if is_formula(text):
                _work_out(table[..., i], key, text, types, stage, numbers, options)
            else:
                table[types][..., i] = numbers.number(key, text)


def _work_out(
    table: Floats,
    key: str,
    text: str,
    types: tuple[int, ...],
    stage: Stage,
    numbers: Quantities,
    options: Bools,
) -> None:
    """Fill `table[types]`, a batch of pairs of types at a time."""
    count, _, height, width = table.shape
    formula = numbers.formula(place := f"{key}: {brief(text)}", text, table[types].size)
    axes = [range(t, t + 1) for t in types] + [range(n) for n in table.shape[len(types) : 2]]
    pairs = np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1))
    known = dict[Any, Any](numbers.parameters)
    with within(place):
        values = [_as_numbers(stage, axis, formula.names) for axis in range(4)]
        sides = {match: _as_codes(stage, match) for match in formula.matches}
        for batch in np.array_split(pairs, -(-table[types].size // BATCH), axis=1):
            t0, t1 = batch[:, :, None, None]
            index = t0, t1, np.arange(height)[:, None], np.arange(width)
            known |= {
                name: row[at] for name, row, at in zip(CELL_NAMES, values, index, strict=True)
            }
            for match, pair in sides.items():
                known[match] = 1.0 * np.equal(*(row[index[axis]] for axis, row in pair))
            wanted = options[t0, index[2]] & options[count + t1, index[3]] & stage.pairs[t0, t1]
            try:
                table[index] = formula.value(known, wanted)
            except Undefined as error:
                n, *actions = error.index
                raise GameError(f"{error}{_place(stage, [*batch[:, n], *actions])}") from None


def _labels(stage: Stage) -> list[tuple[str, ...]]:
    return [*(side.kinds for side in stage.sides), *stage.actions]


def _meaning(stage: Stage, axis: int) -> str:
    """What the name of an axis stands for, if it stands for anything in this state."""
    side = stage.sides[axis % 2]
    meaning = f"{CELL_NAMES[axis]} is the {'type' if axis < 2 else 'action'} of {side.name!r}"
    if axis < 2 and not side.types:
        raise GameError(f"{meaning}, who has no types")
    if axis >= 2 and _labels(stage)[axis] == IDLE:
        advice = "for a move and its reply, list both players in `turn`"
        raise GameError(f"{meaning}, who waits in this state; {advice}")
    return meaning


def _as_numbers(stage: Stage, axis: int, used: list[str]) -> Floats:
    """The types or actions along an axis of the table, if the formula uses them."""
    name, labels = CELL_NAMES[axis], _labels(stage)[axis]
    if name not in used:
        return np.zeros(len(labels))
    meaning = _meaning(stage, axis)
    for label in labels:
        if not is_number(label):
            advice = f"compare it, as in ({name} == {brief(label)})"
            raise GameError(f"{meaning}, and {brief(label)} is not a number; {advice}")
    return np.array([number(label) for label in labels])


def _as_codes(stage: Stage, match: Match) -> list[tuple[int, Ints]]:
    """Each side's axis, and a number for each label along it. Labels that match have the same."""
    codes, labels, sides = dict[Any, int](), _labels(stage), []
    for side, other in (match, match[::-1]):
        if side in CELL_NAMES:
            _meaning(stage, axis := CELL_NAMES.index(side))
            row = labels[axis]
        elif other not in CELL_NAMES:
            raise GameError(f"compare {side} with one of {', '.join(CELL_NAMES)}")
        elif side[1:-1] not in (known := labels[axis := CELL_NAMES.index(other)]):
            raise unknown("type" if axis < 2 else "action", side[1:-1], known)
        else:
            row = (side[1:-1],) * len(known)
        values = (number(label) if is_number(label) else label for label in row)
        sides.append((axis, np.array([codes.setdefault(value, len(codes)) for value in values])))
    return sides


def _place(stage: Stage, cell: list[Any]) -> str:
    parts = zip(CELL_NAMES, _labels(stage), cell, strict=True)
    real = [*(side.types for side in stage.sides), *(each != IDLE for each in stage.actions)]
    named = [f"{n} = {row[at]}" for (n, row, at), shown in zip(parts, real, strict=True) if shown]
    return f" where {', '.join(named)}" if named else ""


def _make_zero_sum(table: Floats, stage: Stage) -> None:
    given = [side.name in (stage.table.formula or {}) for side in stage.sides]
    if all(given) and (apart := abs(table.sum(axis=-1)) > 1e-12 * abs(table).max()).any():
        place = _place(stage, list(np.argwhere(apart)[0]))
        cause = f"zero_sum is true, but the payoffs do not sum to zero{place}"
        raise GameError(f"{stage.key('formula')}: {cause}")
    source = 0 if given[0] else 1
    table[..., 1 - source] = -table[..., source]
