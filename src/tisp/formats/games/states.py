"""The states of a game file: which are `like` others, whose `turn` it is, and with what actions."""

from collections import Counter
from typing import Any

import numpy as np

from tisp.errors import GameError, unknown
from tisp.formats.games.quantities import Quantities, names
from tisp.formats.games.schema import StateTable
from tisp.formats.games.stage import Sides, Stage, by_player, place_of
from tisp.formats.text.document import subkey
from tisp.formats.text.source import brief, check_limit
from tisp.model import Bools, Floats
from tisp.model.transitions import END_NAME
from tisp.model.turns import IDLE

MAX_COPIED = 1_000_000  # values that `like` repeats


def read_stages(
    written: dict[str, Any], sides: Sides, joint_prior: Floats | None, numbers: Quantities
) -> list[Stage]:
    """Every state, in the file's order."""
    if not written:
        raise GameError("states: expected at least one state")
    if END_NAME in names("states", list(written)):
        raise GameError(f"states.{END_NAME}: this name is reserved for the end of the game")
    tables = _completed(written)
    pairs = np.ones([len(side.kinds) for side in sides], bool)
    if joint_prior is not None and not any(table.becomes for table in tables.values()):
        pairs = joint_prior > 0
    stages = [_stage(name, table, sides, pairs, numbers) for name, table in tables.items()]
    for i, side in enumerate(sides):
        if not side.actions and all(stage.actions[i] == IDLE for stage in stages):
            raise GameError(f"players[{i}].actions: this key is required, unless states list them")
    return stages


def _completed(written: dict[str, Any]) -> dict[str, StateTable]:
    """A state takes the keys that it lacks from the one that it is `like`."""
    tables = {name: StateTable.at(subkey("states", name), each) for name, each in written.items()}
    copies = {name: table.like for name, table in tables.items() if table.like is not None}
    for name, model in copies.items():
        key = f"{subkey('states', name)}.like"
        if model not in tables:
            raise GameError(f"{key}: {unknown('state', model, tables)}")
        if model in copies:
            raise GameError(f"{key}: {brief(model)} has a `like` of its own")
    copied = sum(uses * _size(written[model]) for model, uses in Counter(copies.values()).items())
    check_limit(copied, MAX_COPIED, "values that `like` repeats")
    for name, model in copies.items():
        paid = {"payoffs", "formula"} if {"payoffs", "formula"} & written[name].keys() else set()
        taken = {key: value for key, value in written[model].items() if key not in paid}
        tables[name] = tables[name].model_copy(update=taken | written[name])
    return tables


def _size(value: Any) -> int:
    if isinstance(value, dict | list):
        return 1 + sum(map(_size, value.values() if isinstance(value, dict) else value))
    return 1


def _stage(name: str, table: StateTable, sides: Sides, pairs: Bools, numbers: Quantities) -> Stage:
    """A player waits where it has no `turn`, or no actions."""
    key, actions = subkey("states", name), [side.actions for side in sides]
    order = None if table.turn is None else _order(f"{key}.turn", table.turn, sides)
    for place, i, listed in by_player(f"{key}.actions", table.actions, sides):
        actions[i] = numbers.labels(place, listed)
        if order is not None and i not in order and actions[i] != IDLE:
            raise GameError(f"{place}: `turn` gives {sides[i].name!r} no move here")
    for i in order or ():
        if not actions[i]:
            raise GameError(f"{key}.turn: {sides[i].name!r} has no actions here")
    moving = range(2) if order is None else order
    first, second = (own if own and i in moving else IDLE for i, own in enumerate(actions))
    leader = order[0] if order and len(order) == 2 else None
    return Stage(name, table, sides, (first, second), pairs, leader)


def _order(key: str, turn: Any, sides: Sides) -> list[int]:
    """The players who move, from one's name or a list."""
    if not isinstance(turn, str | list):
        raise GameError(f"{key}: expected a player or a list of players, got {brief(turn)}")
    listed = [turn] if isinstance(turn, str) else turn and names(key, turn)
    return [place_of(key, "player", name, [side.name for side in sides]) for name in listed]
