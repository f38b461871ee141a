"""A game from a TOML or JSON game file."""

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tisp.errors import GameError, GameWarning
from tisp.formats.games.dynamics import lottery, read_dynamics
from tisp.formats.games.order import cut_short, in_order
from tisp.formats.games.payoff_sheet import read_payoffs
from tisp.formats.games.payoffs import fill
from tisp.formats.games.quantities import Quantities, is_range, names
from tisp.formats.games.schema import GameTable, PlayerTable
from tisp.formats.games.stage import Side, Sides, Stage, place_of
from tisp.formats.games.states import read_stages
from tisp.formats.text.document import parse_json, parse_toml, subkey
from tisp.formats.text.grid import SUFFIXES
from tisp.formats.text.source import brief, read_text, within
from tisp.model import Bools, Floats, checks
from tisp.model.game import Game
from tisp.model.player import Player
from tisp.model.public_tree import unreachable_states
from tisp.model.transitions import legal_actions, legal_pairs

NAMED_STATES = 5  # in a warning


def read_game_file(file: Path, parameters: Mapping[str, Any] | None = None) -> Game:
    """The game of a TOML or JSON file, with a warning if no play can reach a state."""
    table = _table(file)
    game = _game(table, Quantities(table.parameters, parameters or {}), file)
    if lost := [game.states[state] for state in unreachable_states(game)]:
        listed = ", ".join(map(brief, lost[:NAMED_STATES]))
        more = f" and {len(lost) - NAMED_STATES:,} more" * (len(lost) > NAMED_STATES)
        cause = "neither `start` nor the `next` of a state in play leads there"
        message = f"{file}: states: no play can reach {listed}{more}; {cause}"
        warnings.warn(message, GameWarning, stacklevel=3)
    return game


def read_parameters(file: Path) -> dict[str, float]:
    """The file's parameters, with their default values."""
    return Quantities(_table(file).parameters, {}).parameters


def _table(file: Path) -> GameTable:
    parse = parse_toml if file.suffix.lower() == ".toml" else parse_json
    return GameTable.at("", parse(read_text(file)))


def _game(file: GameTable, numbers: Quantities, path: Path) -> Game:
    horizon = _horizon(file.horizon, numbers)
    sides, players, joint_prior = _players(file, numbers)
    stages = read_stages(file.states, sides, joint_prior, numbers)
    states, actions = tuple(file.states), tuple(stage.actions for stage in stages)
    start = _start(file.start, states, numbers)
    counts = np.array([[len(first), len(second)] for first, second in actions])
    type_counts = [len(player.types) for player in players]
    leaders = {s: stage.leader for s, stage in enumerate(stages) if stage.leader is not None}
    size = len(states) + sum(len(actions[s][leader]) for s, leader in leaders.items())
    checks.check_size(size, type_counts, counts.max(axis=0).tolist())
    legal = legal_pairs(counts)
    options = legal_actions(counts, np.repeat([0, 1], type_counts))
    for own, stage in zip(options, stages, strict=True):
        _restrict(own, stage, numbers)
    transitions, typed = read_dynamics(stages, numbers, legal)
    if file.payoffs is None:
        payoffs = np.zeros((len(states), *type_counts, *legal.shape[1:], 2))
        for table, stage, own in zip(payoffs, stages, options, strict=True):
            fill(table, stage, numbers, file.zero_sum, own)
    else:
        with within(sheet := _sheet_path(path.parent / file.payoffs, stages)):
            payoffs = read_payoffs(sheet, players, stages, options, file.zero_sum)
    game = Game(
        name=file.name or path.stem,
        horizon=1 if leaders else horizon,  # so that only the game in its true order is judged
        discount=numbers.number("discount", file.discount),
        players=players,
        states=states,
        actions=actions,
        start=start,
        payoffs=payoffs,
        transitions=transitions,
        typed=typed,
        allowed=options,
        hidden=np.array([_hidden(stage) for stage in stages]),
        joint_prior=joint_prior,
    )
    if not leaders:
        return game
    game = in_order(game, leaders).with_horizon(horizon)
    if cut := cut_short(game, leaders):
        cause = "the game ends before the reply, because a move and its reply take two rounds"
        warnings.warn(f"{path}: horizon: in {brief(cut)} {cause}", GameWarning, stacklevel=4)
    return game


def _horizon(written: Any, numbers: Quantities) -> Any:
    """The game itself checks it."""
    if written == "infinite":
        return math.inf
    rounds = numbers.number("horizon", written)
    return int(rounds) if rounds.is_integer() and abs(rounds) < 2**53 else rounds


def _players(
    file: GameTable, numbers: Quantities
) -> tuple[Sides, tuple[Player, Player], Floats | None]:
    """The players as declared and as in the game, and their joint prior if there is one."""
    if len(file.players) != 2:
        raise GameError(f"players: expected two players, got {len(file.players)}")
    tables = [PlayerTable.at(f"players[{i}]", table) for i, table in enumerate(file.players)]
    checks.check_names("players", [table.name for table in tables])
    joined = file.prior is not None
    first, second = (_side(f"players[{i}]", tables[i], numbers, joined) for i in range(2))
    checks.check_size(1, (len(first.kinds), len(second.kinds)), (1, 1))
    if file.prior is None:
        joint, priors = (
            None,
            [_prior(0, tables[0], first, numbers), _prior(1, tables[1], second, numbers)],
        )
    else:
        joint = _joint_prior(file.prior, first, second, numbers)
        priors = [joint.sum(axis=1).tolist(), joint.sum(axis=0).tolist()]
    one, other = (
        Player(s.name, s.kinds, tuple(p)) for s, p in zip((first, second), priors, strict=True)
    )
    return (first, second), (one, other), joint


def _side(key: str, table: PlayerTable, numbers: Quantities, joined: bool) -> Side:
    actions = () if table.actions is None else numbers.labels(f"{key}.actions", table.actions)
    key, types = f"{key}.types", table.types
    if (joined and isinstance(types, list)) or (isinstance(types, dict) and is_range(types)):
        return Side(table.name, numbers.labels(key, types, "types"), actions)
    if joined:
        raise GameError(f"{key}: with a joint `prior`, expected a list of names")
    if not isinstance(types, dict | None):
        advice = "; a list of names goes with a joint `prior`" * isinstance(types, list)
        raise GameError(
            f"{key}: expected a table of type to probability, got {brief(types)}{advice}"
        )
    if types == {}:
        raise GameError(f"{key}: expected at least one type")
    return Side(table.name, names(key, list(types)) if types else (), actions)


def _prior(player: int, table: PlayerTable, side: Side, numbers: Quantities) -> list[float]:
    if table.types is None or is_range(table.types):
        return [1 / len(side.kinds)] * len(side.kinds)
    return numbers.distribution(f"players[{player}].types", table.types)


def _joint_prior(table: dict[str, Any], first: Side, second: Side, numbers: Quantities) -> Floats:
    joint = np.zeros((len(first.types), len(second.types)))
    for one, row in table.items():
        key, t = subkey("prior", one), place_of("prior", "type", one, first.types)
        if not isinstance(row, dict):
            expected = f"a table by type of {second.name!r}"
            raise GameError(f"{key}: expected {expected}, got {brief(row)}")
        for other, chance in row.items():
            u = place_of(key, "type", other, second.types)
            joint[t, u] = numbers.number(subkey(key, other), chance)
    return checks.joint_prior(joint, first.types, second.types)


def _start(start: Any, states: Sequence[str], numbers: Quantities) -> Floats:
    if start is None and len(states) > 1:
        raise GameError("start: this key is required where there are several states")
    index = {name: place for place, name in enumerate(states)}
    chances = lottery("start", states[0] if start is None else start, index, numbers)
    return np.bincount(list(chances), list(chances.values()), len(states)).astype(np.float64)


def _restrict(options: Bools, stage: Stage, numbers: Quantities) -> None:
    """Take from the state's [J, A] what `allowed` leaves out."""
    for key, i, t, listed in stage.by_own_type("allowed"):
        kept = [place_of(key, "action", a, stage.actions[i]) for a in numbers.labels(key, listed)]
        options[i * len(stage.sides[0].kinds) + t] = np.isin(np.arange(options.shape[1]), kept)


def _hidden(stage: Stage) -> list[bool]:
    players, listed = [side.name for side in stage.sides], stage.table.hidden
    for name in names(stage.key("hidden"), listed) if listed else ():
        place_of(stage.key("hidden"), "player", name, players)
    if stage.leader is not None and (leader := players[stage.leader]) in listed:
        advice = "without `turn`, neither player sees the other's move before its own"
        raise GameError(f"{stage.key('hidden')}: the reply sees the move of {leader!r}; {advice}")
    return [name in listed for name in players]


def _sheet_path(path: Path, stages: Sequence[Stage]) -> Path:
    if path.suffix.lower() not in SUFFIXES:
        raise GameError(f"payoffs: expected the name of a .csv or .xlsx file, got {path.name!r}")
    for stage in stages:
        for field in ("payoffs", "formula"):
            if getattr(stage.table, field) is not None:
                raise GameError(f"{stage.key(field)}: all payoffs come from {path.name}")
    return path
