"""A game from a TOML or JSON game file."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tisp.errors import GameError, GameWarning, unknown
from tisp.formats.games.payoff_sheet import read_payoffs
from tisp.formats.games.schema import GameTable, PlayerTable, StateTable
from tisp.formats.text.document import parse_json, parse_toml, subkey
from tisp.formats.text.grid import SUFFIXES
from tisp.formats.text.numerals import number
from tisp.formats.text.source import brief, read_text, within
from tisp.model import Bools, Floats, checks
from tisp.model.game import Game
from tisp.model.player import Names, Player
from tisp.model.public_tree import unreachable_states
from tisp.model.transitions import END, END_NAME, Transitions, legal_pairs

MAX_TRANSITIONS = 5_000_000
NAMED_STATES = 5  # in a warning

Actions = tuple[Names, Names]


def read_game_file(file: Path) -> Game:
    """The game of a TOML or JSON file, with a warning if no play can reach a state."""
    parse = parse_toml if file.suffix.lower() == ".toml" else parse_json
    game = _game(parse(read_text(file)), file)
    if lost := [game.states[state] for state in unreachable_states(game)]:
        names = ", ".join(map(brief, lost[:NAMED_STATES]))
        more = f" and {len(lost) - NAMED_STATES:,} more" * (len(lost) > NAMED_STATES)
        cause = "neither `start` nor the `next` of a state in play leads there"
        message = f"{file}: states: no play can reach {names}{more}; {cause}"
        warnings.warn(message, GameWarning, stacklevel=3)
    return game


def _game(document: Any, path: Path) -> Game:
    file = GameTable.at("", document)
    horizon = _horizon(file.horizon)
    if len(file.players) != 2:
        raise GameError(f"players: expected two players, got {len(file.players)}")
    sides = [PlayerTable.at(f"players[{i}]", table) for i, table in enumerate(file.players)]
    checks.check_names("players", [side.name for side in sides])
    players = _player("players[0]", sides[0]), _player("players[1]", sides[1])
    states = _states(file.states)
    names = tuple(states)
    start = _start(file.start, names)
    usual = {side.name: tuple(side.actions) for side in sides}
    actions = tuple(_actions(name, state, usual) for name, state in states.items())
    counts = np.array([[len(first), len(second)] for first, second in actions])
    type_counts = [len(player.types) for player in players]
    checks.check_size(len(states), type_counts, counts.max(axis=0).tolist())
    legal = legal_pairs(counts)
    transitions = _transitions(states, actions, legal)
    if file.payoffs is None:
        payoffs = np.zeros((len(states), *type_counts, *legal.shape[1:], 2))
        for table, (name, state), pair in zip(payoffs, states.items(), actions, strict=True):
            _fill(table, f"{subkey('states', name)}.payoffs", state, sides, pair, file.zero_sum)
    else:
        sheet = _sheet_path(path.parent / file.payoffs, states)
        with within(sheet):
            payoffs = read_payoffs(sheet, players, names, actions, file.zero_sum)
    return Game(
        name=file.name or path.stem,
        horizon=horizon,
        discount=file.discount,
        players=players,
        states=names,
        actions=actions,
        start=start,
        payoffs=payoffs,
        transitions=transitions,
    )


def _horizon(rounds: float) -> int:
    whole = int(rounds) if rounds.is_integer() and abs(rounds) < 2**53 else rounds
    return checks.check_whole("horizon", whole, 1, checks.MAX_HORIZON)


def _names(key: str, names: Any) -> Names:
    if not isinstance(names, list):
        raise GameError(f"{key}: expected a list of names, got {brief(names)}")
    for name in names:
        if not isinstance(name, str):
            raise GameError(f"{key}: a name must be text in quotes, got {brief(name)}")
    return checks.check_names(key, names)


def _player(key: str, table: PlayerTable) -> Player:
    _names(f"{key}.actions", table.actions)
    if table.types is None:
        return Player.of(table.name)
    if not table.types:
        raise GameError(f"{key}.types: expected at least one type")
    types = _names(f"{key}.types", list(table.types))
    return Player(table.name, types, tuple(_distribution(f"{key}.types", table.types)))


def _states(tables: dict[str, Any]) -> dict[str, StateTable]:
    if not tables:
        raise GameError("states: expected at least one state")
    if END_NAME in _names("states", list(tables)):
        raise GameError(f"states.{END_NAME}: this name is reserved for the end of the game")
    return {name: StateTable.at(subkey("states", name), table) for name, table in tables.items()}


def _actions(name: str, state: StateTable, usual: dict[str, Names]) -> Actions:
    key, lists = f"{subkey('states', name)}.actions", dict(usual)
    for player, names in (state.actions or {}).items():
        if player not in usual:
            raise GameError(f"{key}: {unknown('player', player, usual)}")
        lists[player] = _names(subkey(key, player), names)
    first, second = lists.values()
    return first, second


def _start(start: Any, states: Names) -> Floats:
    if start is None and len(states) > 1:
        raise GameError("start: this key is required where there are several states")
    index = {name: place for place, name in enumerate(states)}
    chances = _target("start", states[0] if start is None else start, index)
    return np.bincount(list(chances), list(chances.values()), len(states)).astype(np.float64)


def _target(key: str, target: Any, index: Mapping[str, int]) -> dict[int, float]:
    """The chance of each state, from a state's name or a table of names to probabilities."""
    if not isinstance(target, str | dict) or target == {}:
        raise GameError(
            f"{key}: expected a state or a table of state to probability, got {brief(target)}"
        )
    for name in [target] if isinstance(target, str) else target:
        if name not in index:
            raise GameError(f"{key}: {unknown('state', name, index)}")
    if isinstance(target, str):
        return {index[target]: 1.0}
    return dict(zip(map(index.__getitem__, target), _distribution(key, target), strict=True))


def _transitions(
    states: dict[str, StateTable], actions: Sequence[Actions], legal: Bools
) -> Transitions:
    index = {name: place for place, name in enumerate(states)} | {END_NAME: END}
    height, width = legal.shape[1:]
    # An entry is (row, target, chance). Shared ones hold for every row of their state.
    single: list[tuple[int, int, float]] = []
    shared: list[tuple[int, int, float]] = []
    for s, (name, state) in enumerate(states.items()):
        key = f"{subkey('states', name)}.next"
        if isinstance(state.next, list):
            for place, a, b, cell in _matrix(key, state.next, actions[s]):
                row = (s * height + a) * width + b
                single += [(row, *entry) for entry in _target(place, cell, index).items()]
        else:
            chances = _target(key, name if state.next is None else state.next, index)
            shared += [(s * height * width, *entry) for entry in chances.items()]
    if (count := len(single) + len(shared) * height * width) > MAX_TRANSITIONS:
        raise GameError(f"the game has {count:,} transitions; the limit is {MAX_TRANSITIONS:,}")
    offsets = np.outer(np.arange(height * width), [1, 0, 0])
    spread = np.reshape(shared, (-1, 1, 3)) + offsets
    rows, targets, weights = np.vstack([np.reshape(single, (-1, 3)), spread.reshape(-1, 3)]).T
    return Transitions.from_entries(rows, targets, weights, legal)


def _sheet_path(path: Path, states: dict[str, StateTable]) -> Path:
    if path.suffix.lower() not in SUFFIXES:
        raise GameError(f"payoffs: expected the name of a .csv or .xlsx file, got {path.name!r}")
    for name, state in states.items():
        if state.payoffs is not None:
            raise GameError(f"{subkey('states', name)}.payoffs: all payoffs come from {path.name}")
    return path


def _fill(
    payoffs: Floats,
    key: str,
    state: StateTable,
    players: Sequence[PlayerTable],
    actions: Actions,
    zero_sum: bool,
) -> None:
    """Write one state's payoffs into its [T0, T1, A0, A1, player]."""
    if state.payoffs is None:
        return
    height, width = map(len, actions)
    for place, types, matrix in _by_type(key, state.payoffs, players):
        cells = [_cell(at, cell, zero_sum) for at, _, _, cell in _matrix(place, matrix, actions)]
        payoffs[types][..., :height, :width, :] = np.reshape(cells, (height, width, 2))


def _by_type(
    key: str, value: Any, players: Sequence[PlayerTable]
) -> Iterator[tuple[str, tuple[int, ...], Any]]:
    """Each matrix below `key`: its own key, its index on the leading type axes, and itself."""
    if not isinstance(value, dict) or not any(player.types for player in players):
        yield key, (), value
        return
    player, *rest = players
    if player.types is None:
        parts = [(key, value)]
    else:
        for name in value:
            if name not in player.types:
                raise GameError(f"{key}: {unknown('type', name, player.types)}")
        for name in player.types:
            if name not in value:
                raise GameError(f"{key}: no payoffs for the type {name!r} of {player.name!r}")
        parts = [(subkey(key, name), value[name]) for name in player.types]
    for place, (part_key, part) in enumerate(parts):
        for inner_key, types, matrix in _by_type(part_key, part, rest):
            yield inner_key, (place, *types), matrix


def _matrix(key: str, matrix: Any, actions: Actions) -> Iterator[tuple[str, int, int, Any]]:
    """Each cell's key, row, column and value."""
    for a, row in enumerate(_one_each(key, matrix, "row", "first", actions[0])):
        for b, cell in enumerate(_one_each(f"{key}[{a}]", row, "cell", "second", actions[1])):
            yield f"{key}[{a}][{b}]", a, b, cell


def _one_each(key: str, value: Any, part: str, player: str, actions: Names) -> list[Any]:
    if not isinstance(value, list) or len(value) != len(actions):
        raise GameError(
            f"{key}: expected a list of {len(actions)}, one {part} for each action of the {player} "
            f"player {brief(actions)}; got {brief(value)}"
        )
    return value


def _cell(key: str, cell: Any, zero_sum: bool) -> tuple[float, float]:
    if zero_sum:
        if isinstance(cell, list):
            raise GameError(f"{key}: with zero_sum = true a cell is one number, the first player's")
        payoff = _number(key, cell)
        return payoff, -payoff
    if not isinstance(cell, list) or len(cell) != 2:
        raise GameError(
            f"{key}: expected the pair [first, second], got {brief(cell)}; "
            "a cell is one number only with zero_sum = true"
        )
    return _number(key, cell[0]), _number(key, cell[1])


def _distribution(key: str, table: dict[str, Any]) -> list[float]:
    chances = [_number(subkey(key, name), chance) for name, chance in table.items()]
    return checks.distribution(key, chances, list(table)).tolist()


def _number(key: str, value: Any) -> float:
    with within(key):
        return number(value)
