"""A table of strategies, from CSV or JSON, as entries that still hold the file's own words."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from tisp.errors import GameError, unknown
from tisp.formats.strategies.entries import Entry, spell, split_history
from tisp.formats.text.cells import unguard
from tisp.formats.text.document import parse_json
from tisp.formats.text.grid import SUFFIXES
from tisp.formats.text.numerals import number
from tisp.formats.text.sheet import Row, Sheet, read_sheet
from tisp.formats.text.source import brief, read_text, within
from tisp.model.game import Game

REQUIRED = ("player", "action", "probability")
OPTIONAL = ("round", "state", "history", "type", "belief", "given")


def read_entries(path: Path, game: Game) -> Iterator[tuple[str, Entry]]:
    """Each row or record after its place in the file. Names are as `spell` writes them."""
    if path.suffix.lower() in SUFFIXES:
        return _rows(path, game)
    if path.suffix.lower() == ".json":
        return _records(path)
    raise GameError("a table of strategies must end in .csv, .tsv, .xlsx or .json")


def _rows(path: Path, game: Game) -> Iterator[tuple[str, Entry]]:
    sheet = read_sheet(path, REQUIRED, OPTIONAL, ("probability", "belief", "round"))
    _refuse_misspelt(sheet)
    cell, history = "", None
    for row in sheet.rows:
        place = f"line {row.line}"
        if row.cells.get("history", "") != cell:
            with within(place):
                cell = row.cells["history"]
                history = split_history(game, unguard(cell)) if cell else None
        round, belief = (_number(sheet, row, column) for column in ("round", "belief"))
        state, kind, given = (
            unguard(row.cells.get(column, "")) or None for column in ("state", "type", "given")
        )
        player, policy = unguard(sheet.text(row, "player")), {}
        if given is None or row.cells.get("action") or row.cells.get("probability"):
            action = unguard(sheet.text(row, "action"))
            policy = {action: sheet.number(row, "probability")}
        where = _round(place, round), state, history
        yield place, Entry(*where, player, kind, belief, policy, given)


def _refuse_misspelt(sheet: Sheet) -> None:
    """A column of notes is harmless, but ignoring "rounds" would spread a row over every round."""
    absent = [column for column in OPTIONAL if column not in sheet.columns]
    for title in sheet.others:
        if alike := get_close_matches(title.lower(), absent, n=1, cutoff=0.8):
            raise unknown("column", title, alike)


def _number(sheet: Sheet, row: Row, column: str) -> float | None:
    return sheet.number(row, column) if row.cells.get(column) else None


def _round(place: str, round: float | None) -> int | None:
    if round is not None and not round.is_integer():
        raise GameError(f"{place}: round: expected a whole number, got {round:g}")
    return None if round is None else int(round)


def _records(path: Path) -> Iterator[tuple[str, Entry]]:
    records = parse_json(read_text(path))
    if not isinstance(records, list) or not records:
        raise GameError(f"expected a list of records, got {brief(records)}")
    for count, record in enumerate(records, 1):
        with within(place := f"record {count}"):
            round, entry = _record(record)
        yield place, entry._replace(round=_round(place, round))


def _record(record: Any) -> tuple[float | None, Entry]:
    if not isinstance(record, dict):
        raise GameError(f"expected a table, got {brief(record)}")
    for key in record.keys() - Entry._fields:
        raise unknown("key", key, Entry._fields)
    round, state, steps, player, kind, belief, policy, given = map(record.get, Entry._fields)
    policy = {} if policy is None and given is not None else policy
    if not isinstance(policy, dict) or not (policy or given):
        raise GameError(f"policy: expected a table of action to probability, got {brief(policy)}")
    if steps is not None and (not isinstance(steps, list) or len(steps) % 3 != 1):
        raise GameError("history: expected a state, then two actions and a state for each round")
    if player is None:
        raise GameError("the key 'player' is missing")
    history = None if steps is None else tuple(_name("history", step) for step in steps)
    with within("policy"):
        chances = {spell(action): number(chance) for action, chance in policy.items()}
    with within("belief"):
        belief = None if belief is None else number(belief)
    with within("round"):
        round = None if round is None else number(round)
    names = str(_name("player", player)), _name("type", kind)
    return round, Entry(
        None, _name("state", state), history, *names, belief, chances, _name("given", given)
    )


def _name(key: str, name: object) -> str | None:
    if name is not None and not isinstance(name, str):
        raise GameError(f"{key}: expected a name, got {brief(name)}")
    return None if name is None else spell(name)
