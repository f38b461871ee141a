"""What follows a round in a game file: the keys `next` and `becomes`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from tisp.errors import GameError, unknown
from tisp.formats.games.quantities import Quantities, is_formula
from tisp.formats.games.stage import Stage
from tisp.formats.text.document import subkey
from tisp.formats.text.source import brief
from tisp.model import Bools, Floats, checks
from tisp.model.player import Names
from tisp.model.sequels import Sequels, TypedTransitions
from tisp.model.transitions import END, END_NAME, Transitions, expand_ranges

MAX_TRANSITIONS = 5_000_000
EVERY = -1  # in place of a type or an action: the entry holds for each


def lottery(
    key: str, target: Any, index: Mapping[str, int], numbers: Quantities, kind: str = "state"
) -> dict[int, float]:
    """The chance of each state or type, from its name or a table of names to probabilities."""
    if not isinstance(target, str | dict) or target == {}:
        raise GameError(
            f"{key}: expected a {kind} or a table of {kind} to probability, got {brief(target)}"
        )
    for name in [target] if isinstance(target, str) else target:
        if name not in index:
            raise GameError(f"{key}: {unknown(kind, name, index)}")
    if isinstance(target, str):
        return {index[target]: 1.0}
    return dict(zip(map(index.__getitem__, target), numbers.distribution(key, target), strict=True))


def read_dynamics(
    stages: Sequence[Stage], numbers: Quantities, legal: Bools
) -> tuple[Transitions, TypedTransitions | None]:
    """The game's `transitions` and `typed`."""
    first, second = (len(side.kinds) for side in stages[0].sides)
    entries = np.array(list(_entries(stages, numbers)))
    changes = [_changes(stages, i, numbers, legal) for i in range(2)]
    typed = (entries[:, 1:3] != EVERY).any() or any(table is not None for table in changes)
    sizes = np.array([(first, second) if typed else (1, 1), legal.shape[1:]]).ravel()
    _check_count(int(np.where(entries[:, 1:5] == EVERY, sizes, 1).prod(axis=1).sum()))
    cells, targets, chances = _spread(entries, sizes)
    if not typed:
        rows = np.ravel_multi_index(tuple(cells.T[[0, 3, 4]]), legal.shape)
        return Transitions.from_entries(rows, targets, chances, legal), None
    sequels = Sequels(cells, targets, cells[:, 1:3], chances)
    for i, table in enumerate(changes):
        if table is not None:
            ways = np.count_nonzero(table, axis=-1)[tuple(sequels.cells.T[[0, 1 + i, 3, 4]])]
            _check_count(int(ways.sum()))
            sequels = sequels.becoming(i, table)
    return sequels.tables(legal, (first, second))


def _entries(stages: Sequence[Stage], numbers: Quantities) -> Iterator[tuple[float, ...]]:
    """The state, both types, both actions, the target and its chance."""
    index = {stage.name: s for s, stage in enumerate(stages)} | {END_NAME: END}
    for s, stage in enumerate(stages):
        written = stage.name if stage.table.next is None else stage.table.next
        is_entry = partial(_is_entry, stage, index, numbers)
        for key, types, value in stage.by_type(stage.key("next"), written, "next state", is_entry):
            pair = (*types, EVERY, EVERY)[:2]
            for place, a, b, target in _by_action(stage, index, key, value):
                for outcome in lottery(place, target, index, numbers).items():
                    yield s, *pair, a, b, *outcome


def _is_entry(
    stage: Stage,
    states: Mapping[str, int],
    numbers: Quantities,
    table: dict[str, Any],
    types: Names,
) -> bool:
    if table.keys().isdisjoint(types) and _choosers(stage, states, table):
        return True
    return _is_lottery(states, numbers, table, types)


def _choosers(stage: Stage, states: Mapping[str, int], table: Any) -> list[int]:
    """The players whose actions are the keys of a table, if it is no lottery."""
    if not isinstance(table, dict) or not table:
        return []
    targets = (isinstance(v, dict) or (isinstance(v, str) and v in states) for v in table.values())
    if table.keys() <= states.keys() and not any(targets):
        return []
    return [i for i in range(2) if table.keys() <= set(stage.actions[i])]


def _by_action(
    stage: Stage, states: Mapping[str, int], key: str, value: Any
) -> Iterator[tuple[str, int, int, Any]]:
    """As `_targets`, where a table may also give a target for each action of one player."""
    if not (choosers := _choosers(stage, states, value)):
        yield from _targets(stage, key, value)
        return
    if len(choosers) == 2:
        raise GameError(f"{key}: both players have these actions; write a matrix of targets")
    for a, action in enumerate(stage.actions[i := choosers[0]]):
        if action not in value:
            raise GameError(f"{key}: no next state for the action {brief(action)}")
        yield subkey(key, action), EVERY if i else a, a if i else EVERY, value[action]


def _is_lottery(
    states: Mapping[str, int], numbers: Quantities, table: dict[str, Any], types: Names
) -> bool:
    """Where types are named as states are, only a table with a target in it is by type."""
    if all(name in states for name in table):
        return any(name not in types for name in table) or not any(
            isinstance(value, list | dict)
            or (is_formula(value) and value in states and value not in numbers.parameters)
            for value in table.values()
        )
    chances = (
        not isinstance(value, list | dict) and not (isinstance(value, str) and value in states)
        for value in table.values()
    )
    return table.keys().isdisjoint(types) and all(chances)  # one with a misspelt state


def _targets(stage: Stage, key: str, value: Any) -> Iterator[tuple[str, int, int, Any]]:
    return (
        stage.cells(key, value) if isinstance(value, list) else iter([(key, EVERY, EVERY, value)])
    )


def _spread(entries: Floats, sizes: Any) -> tuple[Any, Any, Floats]:
    """The cells [M, 5], targets and chances, with `EVERY` written out."""
    cells, source = entries[:, :5].astype(np.int32), np.arange(len(entries))
    for axis, size in enumerate(sizes, 1):
        every = cells[:, axis] == EVERY
        old, places = expand_ranges(np.where(every, 0, cells[:, axis]), np.where(every, size, 1))
        cells, source = cells[old], source[old]
        cells[:, axis] = places
    return cells, entries[source, 5].astype(np.int64), entries[source, 6]


def _changes(
    stages: Sequence[Stage], player: int, numbers: Quantities, legal: Bools
) -> Floats | None:
    """[S, T, A0, A1, T]: the chances of the player's next type, if any of its types is named."""
    index = {kind: t for t, kind in enumerate(stages[0].sides[player].kinds)}
    table = None
    for s, stage in enumerate(stages):
        for key, i, t, value in stage.by_own_type("becomes"):
            if i != player:
                continue
            if table is None:
                table = _staying(key, len(index), legal)
            table[s, t] = 0
            for place, a, b, target in _targets(stage, key, value):
                cells = table[s, t] if a == EVERY else table[s, t, a, b]
                chances = lottery(place, target, index, numbers, "type")
                cells[..., list(chances)] = list(chances.values())
    return table


def _staying(key: str, types: int, legal: Bools) -> Floats:
    if (count := legal.size * types**2) > checks.MAX_SEQUELS:
        raise GameError(
            f"{key}: the game has {count:,} changes of type (states × pairs of actions × types²); "
            f"the limit is {checks.MAX_SEQUELS:,}"
        )
    return np.tile(np.eye(types)[:, None, None], (len(legal), 1, *legal.shape[1:], 1))


def _check_count(count: int) -> None:
    if count > MAX_TRANSITIONS:
        raise GameError(f"the game has {count:,} transitions; the limit is {MAX_TRANSITIONS:,}")
