"""Solution files. `docs/solution-files.md` describes the format."""

import os
from importlib import import_module
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic.dataclasses import dataclass

from tisp.certificate.record import Certificate
from tisp.formats.archive import read_archive, write_archive
from tisp.formats.simulated_game import pack_simulated, unpack_simulated
from tisp.model.checks import check_size
from tisp.model.game import Game, Names, Player, legal_pairs
from tisp.model.simulated import SimulatedGame
from tisp.model.transitions import Transitions
from tisp.solution import Solution
from tisp.strategy.profile import Arrays

VERSION = 2
PROFILES = {  # each kind's module and class, imported only when a file needs it
    "graph": ("tisp.strategy.graph", "GraphProfile"),
    "table": ("tisp.strategy.table", "TableProfile"),
    "mixture": ("tisp.strategy.mixture", "MixtureProfile"),
    "lookup": ("tisp.strategy.lookup", "LookupProfile"),
    "network-mixture": ("tisp.strategy.network_layers", "NetworkMixture"),
    "network-lookup": ("tisp.strategy.network_layers", "NetworkLookup"),
    "belief-networks": ("tisp.strategy.actors", "BeliefActors"),
    "recurrent": ("tisp.strategy.actors", "RecurrentActors"),
}


@dataclass
class _Rules:
    """The fields of a `Game` that are not arrays."""

    name: str
    horizon: int
    discount: float
    players: tuple[Player, Player]
    states: Names
    actions: tuple[tuple[Names, Names], ...]


@dataclass
class _Results:
    """The fields of a `Solution` that are not arrays."""

    method: str
    settings: dict[str, Any]
    certificate: Certificate
    tolerance: dict[str, float]
    converged: bool
    type_values: dict[str, dict[str, float]]
    value_bounds: tuple[float, float] | None
    seconds: float
    notes: tuple[str, ...]
    trace: tuple[tuple[str, float, float], ...]


def save_solution(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write a solution, its game and any other equilibria found with it."""
    rules, game_arrays = pack_game(solution.game)
    arrays, entries = _prefixed("game/", game_arrays), []
    for number, each in enumerate([solution, *solution.others]):
        entries.append({"profile": each._profile.kind, **_dump(_Results, each)})
        arrays |= _prefixed(f"{number}/", each._profile.to_arrays())
    write_archive(path, "solution", VERSION, {"game": rules, "solutions": entries}, arrays)


def read_solution(path: str | os.PathLike[str]) -> Solution:
    """Read what `Solution.save` wrote."""
    with read_archive(path, "solution", VERSION) as (header, arrays):
        game = _unpack_game(header["game"], _within("game/", arrays))
        found = []
        for number, entry in enumerate(header["solutions"]):
            module, name = PROFILES[entry["profile"]]
            kind = getattr(import_module(module), name)
            profile = kind.from_arrays(game, _within(f"{number}/", arrays))
            found.append({"game": game, "_profile": profile, **_results(game, entry)})
        return Solution(**found[0], others=tuple(Solution(**other) for other in found[1:]))


def pack_game(game: Game) -> tuple[dict[str, Any], Arrays]:
    """A game as JSON and arrays."""
    if isinstance(game, SimulatedGame):
        return pack_simulated(game)
    moves = game.transitions
    arrays = {"start": game.start, "payoffs": game.payoffs}
    arrays |= {"rows": moves.rows, "targets": moves.target, "chances": moves.chance}  # type: ignore[dict-item]
    return _dump(_Rules, game), arrays


def _unpack_game(header: dict[str, Any], arrays: Arrays) -> Game:
    if "outline" in header:
        return unpack_simulated(header, arrays)
    rules = _load(_Rules, header)
    counts = np.array([[len(first), len(second)] for first, second in rules["actions"]])
    check_size(len(counts), [len(player.types) for player in rules["players"]], counts.max(axis=0))
    entries = arrays["rows"], arrays["targets"], arrays["chances"]
    transitions = Transitions.from_entries(*entries, legal_pairs(counts))
    return Game(**rules, start=arrays["start"], payoffs=arrays["payoffs"], transitions=transitions)


def _results(game: Game, entry: dict[str, Any]) -> dict[str, Any]:
    results = _load(_Results, entry)
    types = [(player.name, kind) for player in game.players for kind in player.types]
    valued = [(name, kind) for name, kinds in results["type_values"].items() for kind in kinds]
    if not types == valued == [(gain.player, gain.type) for gain in results["certificate"].gains]:
        raise ValueError("the results name other types than the game")
    return results


def _dump(schema: type, source: object) -> dict[str, Any]:
    record = schema(**{name: getattr(source, name) for name in schema.__annotations__})
    return dict(TypeAdapter(schema).dump_python(record, mode="json"))


def _load(schema: type, data: object) -> dict[str, Any]:
    try:
        return dict(vars(TypeAdapter(schema).validate_python(data)))
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def _prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {prefix + name: array for name, array in arrays.items()}


def _within(prefix: str, arrays: Arrays) -> Arrays:
    return {name[len(prefix) :]: item for name, item in arrays.items() if name.startswith(prefix)}
