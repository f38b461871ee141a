"""A repeated security game from a sheet with one row for each attacker type and target."""

import warnings
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import product
from pathlib import Path

import numpy as np

from tisp.errors import GameError, GameWarning
from tisp.formats.text.grid import Grid
from tisp.formats.text.sheet import Row, Sheet, names_a_total, plain, read_sheet
from tisp.formats.text.source import brief
from tisp.games._security import security_payoffs
from tisp.model import Floats, checks
from tisp.model.game import Game

HORIZON = 10
ATTACKER = ("attacker reward", "attacker penalty")
DEFENDER = ("defender reward", "defender penalty")
_OPTIONAL = ("type", "probability", *DEFENDER)


def read_security_game(path: Path, grids: Sequence[Grid]) -> Game:
    """The game of the file's targets; zero-sum unless it has the defender's columns."""
    numeric = ("probability", *ATTACKER, *DEFENDER)
    sheet = read_sheet(path, ("target", *ATTACKER), _OPTIONAL, numeric, grids)
    types, targets, grid = _grid(sheet)
    if len(types) == 1:
        _warn_of_totals(sheet, path)
    defender = None
    if _has_defender(sheet):
        # The extra axis makes the defender's stakes those of the attacked target.
        reward, penalty = _stakes(sheet, grid, DEFENDER)
        defender = reward[:, :, None], penalty[:, :, None]
    return Game.from_arrays(
        security_payoffs(_stakes(sheet, grid, ATTACKER), defender),
        horizon=HORIZON,
        priors=(_prior(sheet, types, grid), [1.0]),
        name=path.stem,
        players=("attacker", "defender"),
        types=(types, ["defender"]),
        actions=(targets, targets),
        states=["field"],
    )


def _grid(sheet: Sheet) -> tuple[list[str], list[str], list[list[Row]]]:
    """The types, the targets, and the row of each [type][target]."""
    typed = "type" in sheet.columns
    types: dict[str, str] = {}  # from a name's plain form to its first spelling
    targets: dict[str, str] = {}
    rows: dict[tuple[str, str], Row] = {}

    def describe(kind: str, target: str) -> str:
        return f"type {kind!r}, target {target!r}" if typed else f"target {target!r}"

    for row in sheet.rows:
        kind, target = sheet.text(row, "type") if typed else "attacker", sheet.text(row, "target")
        kind, target = (name.replace("\u00a0", " ") for name in (kind, target))
        key = types.setdefault(plain(kind), kind), targets.setdefault(plain(target), target)
        if names_a_total(target):
            raise GameError(f"line {row.line}: {target!r} is a row of totals; delete or rename it")
        if key in rows:
            raise GameError(f"line {row.line} repeats line {rows[key].line}: {describe(*key)}")
        rows[key] = row
    checks.check_size(1, (len(types), 1), (len(targets), len(targets)))
    for key in product(types.values(), targets.values()):
        if key not in rows:
            raise GameError(f"there is no row for {describe(*key)}{_misspelling(rows)}")
    grid = [[rows[kind, target] for target in targets.values()] for kind in types.values()]
    return list(types.values()), list(targets.values()), grid


def _warn_of_totals(sheet: Sheet, path: Path) -> None:
    """Totals under a label that we do not know. A real target may be their sum too, by chance."""
    columns = [column for column in (*ATTACKER, *DEFENDER) if column in sheet.columns]
    if len(sheet.rows) > 2:
        *rest, last = ([sheet.number(row, column) for column in columns] for row in sheet.rows)
        if np.allclose(np.sum(rest, axis=0), last, atol=0):
            line, cells = sheet.rows[-1]
            found = f"line {line}: {brief(cells['target'])} is the sum of the rows above it"
            advice = "it is read as a target; delete it if it holds totals"
            warnings.warn(f"{path}: {found}, and {advice}", GameWarning, stacklevel=4)


def _misspelling(rows: dict[tuple[str, str], Row]) -> str:
    """Advice about a name that is in one row only, where a like name would fill a missing row."""
    for axis in range(2):
        counts = Counter(key[axis] for key in rows)
        for key, row in rows.items():
            if counts[key[axis]] == 1:
                free = [
                    name for name in counts if (*key[:axis], name, *key[axis + 1 :]) not in rows
                ]
                if alike := get_close_matches(key[axis], free, n=1):
                    return f"; is {brief(key[axis])} in line {row.line} meant as {brief(alike[0])}?"
    return ""


def _has_defender(sheet: Sheet) -> bool:
    absent = [column for column in DEFENDER if column not in sheet.columns]
    if len(absent) == 1:
        raise GameError(f"the header has no column {absent[0]!r}")
    # Ignoring the defender's columns under other titles would silently make the game zero-sum.
    if absent and sheet.unread:
        raise GameError(
            f"unknown column {brief(sheet.unread[0])} holds numbers; delete it, or title the "
            f"defender's columns {DEFENDER[0]!r} and {DEFENDER[1]!r}"
        )
    return not absent


def _stakes(sheet: Sheet, grid: list[list[Row]], columns: tuple[str, str]) -> tuple[Floats, Floats]:
    """One side's payoffs on success and on failure, each [type, target]."""
    reward, penalty = (
        np.array([[sheet.number(row, column) for row in rows] for rows in grid])
        for column in columns
    )
    if penalty.min() < 0 < penalty.max():
        lines = np.ravel([[row.line for row in rows] for rows in grid])
        raise GameError(
            f"{columns[1]}: line {lines[penalty.argmin()]} is negative and line "
            f"{lines[penalty.argmax()]} is positive; a penalty is a loss, so give all one sign"
        )
    return reward, np.where(penalty > 0, -penalty, penalty)


def _prior(sheet: Sheet, types: list[str], grid: list[list[Row]]) -> Floats:
    if "probability" not in sheet.columns:
        if len(types) > 1:
            raise GameError("the header has no column 'probability', which several types need")
        return np.ones(1)
    prior = []
    for kind, rows in zip(types, grid, strict=True):
        given = {sheet.number(r, "probability"): r.line for r in rows if r.cells["probability"]}
        if not given:
            raise GameError(f"line {rows[0].line}: the type {kind!r} has no probability")
        if len(given) > 1:
            first, second, *_ = sorted(given.values())
            raise GameError(f"lines {first} and {second} give the type {kind!r} two probabilities")
        prior += list(given)
    return checks.distribution("probability", prior, types)
