"""Solution files. `docs/solution-files.md` describes the format."""

import os
from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import Any

from pydantic.dataclasses import dataclass

from tisp.certificate.record import Certificate
from tisp.model.game import Game
from tisp.storage.archive import dump_fields, load_fields, read_archive, write_archive
from tisp.storage.games import pack_game, unpack_game
from tisp.strategy.profile import Arrays

VERSION = 2
PROFILES = {  # each kind's class in `tisp.strategy`, imported only when a file needs it
    "graph": "graph:GraphProfile",
    "automaton": "automaton:Automaton",
    "watchful": "automaton:Watchful",
    "machines": "machines:Machines",
    "cells": "cells:Cells",
    "table": "table:TableProfile",
    "mixture": "points.mixture:MixtureProfile",
    "lookup": "points.lookup:LookupProfile",
    "snapped": "points.snapped:SnappedProfile",
    "belief-networks": "networks.actors:BeliefActors",
    "recurrent": "networks.actors:RecurrentActors",
}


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
    kind: str | None = None
    intuitive: bool | None = None
    d1: bool | None = None


def write_solutions(path: str | os.PathLike[str], solutions: Sequence[Mapping[str, Any]]) -> None:
    """Write the fields of solutions that share a game."""
    rules, game_arrays = pack_game(solutions[0]["game"])
    arrays, entries = _prefixed("game/", game_arrays), []
    for number, each in enumerate(solutions):
        entries.append({"profile": each["_profile"].kind, **dump_fields(_Results, each)})
        arrays |= _prefixed(f"{number}/", each["_profile"].to_arrays())
    write_archive(path, "solution", VERSION, {"game": rules, "solutions": entries}, arrays)


def read_solutions(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """The inverse of `write_solutions`."""
    with read_archive(path, "solution", VERSION) as (header, arrays):
        game = unpack_game(header["game"], _within("game/", arrays))
        found = []
        for number, entry in enumerate(header["solutions"]):
            name = PROFILES[entry["profile"].removeprefix("network-")]
            kind = resolve_name(f"tisp.strategy.{name}")
            profile = kind.from_arrays(game, _within(f"{number}/", arrays))
            found.append({"game": game, "_profile": profile, **_results(game, entry)})
        if not found:
            raise ValueError("it holds no solution")
        return found


def _results(game: Game, entry: dict[str, Any]) -> dict[str, Any]:
    results = load_fields(_Results, entry)
    valued = [(name, kind) for name, kinds in results["type_values"].items() for kind in kinds]
    gained = [(gain.player, gain.type) for gain in results["certificate"].gains]
    if not game.type_names == valued == gained:
        raise ValueError("the results name other types than the game")
    return results


def _prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {prefix + name: array for name, array in arrays.items()}


def _within(prefix: str, arrays: Arrays) -> Arrays:
    return {name[len(prefix) :]: item for name, item in arrays.items() if name.startswith(prefix)}
