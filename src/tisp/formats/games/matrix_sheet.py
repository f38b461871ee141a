"""A game of one round from a payoff matrix in a sheet, with labels above and to the left of it."""

import re
import warnings
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from tisp.errors import GameError, GameWarning
from tisp.formats.games.matrix_cells import Cell, is_payoff, read_cells
from tisp.formats.text.grid import HEADER_ROWS, Grid, Record, is_comment, warn_of_other_sheets
from tisp.formats.text.numerals import is_number, marked_number
from tisp.formats.text.sheet import names_a_total, too_wide
from tisp.formats.text.source import brief
from tisp.model import checks
from tisp.model.game import Game

PLAYERS = ("row", "column")
_SAMPLE = 2 * HEADER_ROWS  # rows in which the layout is sought
_NOTES = re.compile(r"(?i)(notes?|comments?|remarks?|source)\b")
_CORNER = re.compile(r"([^\\/]+?) *[\\/] *([^\\/]+)")  # "Ann \ Bob"


class _Layout(NamedTuple):
    """Where a matrix lies in a grid. Of several guesses, the greatest `merit` wins."""

    merit: tuple[bool, int]  # whether the header is surely one, and its number of labels
    grid: Grid
    top: int  # the header's place among the rows
    left: int  # the column of the rows' labels


def read_matrix(path: Path, grids: Sequence[Grid]) -> Game | None:
    """The game, which is zero-sum if each cell is one number. None if no grid holds a matrix."""
    layouts = [layout for grid in grids if (layout := _find(grid))]
    if not layouts:
        return None
    layouts.sort(key=lambda each: each.merit[: 1 if each.grid.sheet else 2], reverse=True)
    warn_of_other_sheets(path, [each.grid for each in layouts if each.merit[0]])
    (headed, _), grid, top, left = layouts[0]
    rows = _rows(grid, top + 2 * checks.MAX_ACTIONS + _SAMPLE, strict=True)
    start, header = rows[top]
    if not headed:
        raise GameError(
            f"line {start} could be payoffs or the columns' labels; a matrix needs a row of "
            "labels, and if they are numbers, an empty cell before them"
        )
    body = [row for row in _without_footer(rows[top + 1 :]) if row[1] != header]
    labels = {line: _at(cells, left) for line, cells in body}
    columns = _columns(path, grid, rows[top], body, left)
    checks.check_size(1, (1, 1), (len(labels), len(columns)))
    _check_labels([(f"line {line}", "row", label) for line, label in labels.items()])
    _check_labels([(f"line {start}", "column", title) for title, _ in columns])
    _doubt_labels(path, rows[top], left, list(labels.values()))
    table = [
        [Cell(f"line {line}: {title}", [_at(cells, c) for c in span]) for title, span in columns]
        for line, cells in body
    ]
    return Game.from_arrays(
        read_cells(path, table, grid.delimiter)[None, None, None],
        horizon=1,
        name=path.stem,
        players=_players(rows[:top], header, body, left),
        actions=(list(labels.values()), [title for title, _ in columns]),
        states=["play"],
    )


def _rows(grid: Grid, most: int, strict: bool) -> list[Record]:
    records = (record for record in grid.records(strict) if not is_comment(record[1]))
    rows = [(line, _rejoined(cells, grid.delimiter)) for line, cells in islice(records, most)]
    if strict and next(records, None):
        raise GameError(f"the matrix has more than the limit of {checks.MAX_ACTIONS} rows")
    return rows


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """A pair in brackets that was typed without quotes, (3,1), is one cell."""
    joined: list[str] = []
    for cell in cells:
        if delimiter and joined and re.fullmatch(r"[(\[][^)\]]*", joined[-1]):
            joined[-1] += f"{delimiter} {cell}"
        else:
            joined.append(cell)
    return joined


def _at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _filled(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if cell]


def _find(grid: Grid) -> _Layout | None:
    """A header has a label over the cell that follows the next row's label."""
    rows, found = _rows(grid, _SAMPLE, strict=False), []
    for top, (_, header) in enumerate(rows[:HEADER_ROWS]):
        if not (body := [cells for _, cells in rows[top + 1 :] if len(_filled(cells)) > 1]):
            break
        first, left = rows[top + 1][1], min(_filled(cells)[0] for cells in body)
        # A column that holds one name, beside a column of labels, names the player.
        one_name = len({cells[left] for cells in body} - {""}) == 1
        if one_name and (len(body) > 1 or not _at(header, left + 1)):
            left = min(next(c for c in _filled(cells) if c > left) for cells in body)
        titles, payoffs = header[left + 1 :], first[left + 1 :]
        if not (_at(first, left) and any(map(is_payoff, payoffs)) and any(titles)):
            continue
        if _filled(titles)[0] > _filled(payoffs)[0] or (
            len(_filled(titles)) == 1 and len(_filled(payoffs)) > 2
        ):
            continue
        corner = header[left]
        headed = (
            not corner
            or not any(map(is_payoff, titles))
            or (
                not is_payoff(corner)
                and bool(
                    _CORNER.fullmatch(corner) or all(is_number(_at(row, left)) for row in body)
                )
            )
        )
        found.append(_Layout((headed, len(_filled(titles))), grid, top, left))
        if not headed and len(found) == 1 and len(_filled(titles)) > 1:
            break  # or a later row could pass for the header, and hide these
    return max(found, key=lambda layout: layout.merit, default=None)


def _without_footer(body: list[Record]) -> list[Record]:
    """Lone cells at the end are notes, if a blank row or their first word sets them apart."""
    lone = len(body)
    while len(_filled(body[lone - 1][1])) == 1:
        lone -= 1
    if lone < len(body):
        line, cells = body[lone]
        if line > body[lone - 1][0] + 1 or _NOTES.match("".join(cells)):
            return body[:lone]
    return body


def _columns(
    path: Path, grid: Grid, head: Record, body: list[Record], left: int
) -> list[tuple[str, list[int]]]:
    """Each label, and its one column, or its two if each player's payoff has its own."""
    start, header = head
    used = sorted({c for _, cells in (head, *body) for c in _filled(cells) if c > left})
    while len(used) > 1 and (title := _at(header, used[-1])):
        texts = [cell for _, cells in body if (cell := _at(cells, used[-1]))]
        wordy = all(re.match(r"[^\W\d]{2}", text) for text in texts)
        if any(map(is_payoff, texts)) or not (_NOTES.match(title) or (texts and wordy)):
            break
        if not _NOTES.match(title):
            message = f"{path}: line {start}: the column {brief(title)} holds text, and is not read"
            warnings.warn(message, GameWarning, stacklevel=2)
        used.pop()
    titles = [_at(header, column) for column in used]
    firsts, seconds = titles[::2], titles[1::2]
    if all(firsts) and seconds in (firsts, [""] * len(firsts)) and len(firsts) > 1:
        return [(title, used[2 * i : 2 * i + 2]) for i, title in enumerate(firsts)]
    for line, cells in body:
        if any(cells[_filled(header)[-1] + 1 :]):
            raise too_wide(line, grid)
    return [(title, [column]) for title, column in zip(titles, used, strict=True)]


def _check_labels(labels: list[tuple[str, str, str]]) -> None:
    seen = set()
    for place, kind, label in labels:
        if not label:
            raise GameError(f"{place}: a {kind} has no label")
        if names_a_total(label):
            raise GameError(f"{place}: {brief(label)} is a {kind} of totals; delete or rename it")
        if label in seen:
            raise GameError(f"{place}: the {kind} {brief(label)} is repeated")
        seen.add(label)


def _doubt_labels(path: Path, head: Record, left: int, labels: list[str]) -> None:
    """Where the rows have no labels, the first column of payoffs would pass for them."""
    start, header = head
    if not header[left] or _CORNER.fullmatch(header[left]) or not all(map(is_payoff, labels)):
        return
    column, advice = f"line {start}: the column {brief(header[left])}", "leave its title empty"
    numbers = [marked_number(label, ".") for label in labels if is_number(label)]
    if len(numbers) < len(labels) or sorted(numbers) not in (numbers, numbers[::-1]):
        raise GameError(
            f"{column} could be payoffs or the rows' labels; add a column of labels, or {advice}"
        )
    if not all(map(is_number, filter(None, header[left + 1 :]))):
        message = f"{path}: {column} is read as the rows' labels; if that is meant, {advice}"
        warnings.warn(message, GameWarning, stacklevel=2)


def _players(
    above: list[Record], header: list[str], body: list[Record], left: int
) -> Sequence[str]:
    """From the corner, or from the cells to the left of the labels and above them."""
    names: Sequence[str] = PLAYERS
    if corner := _CORNER.fullmatch(header[left]):
        names = corner.groups()
    elif above and not any(above[-1][1][: left + 1]):
        beside = {cell for _, cells in body for cell in cells[:left] if cell}
        if len(beside) == len(over := set(filter(None, above[-1][1]))) == 1:
            names = beside.pop(), over.pop()
    return names if names[0] != names[1] else PLAYERS
