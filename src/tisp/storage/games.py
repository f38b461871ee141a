"""A game as JSON and arrays. Of a simulator, that is its outline and survey, and never its code."""

import hashlib
import json
from typing import Any, Literal

import numpy as np
from pydantic import TypeAdapter
from pydantic.dataclasses import dataclass

from tisp.model.checks import INFINITE, check_size
from tisp.model.game import Game
from tisp.model.information import InformationSet
from tisp.model.player import Names, Player
from tisp.model.sequels import Sequels
from tisp.model.transitions import Transitions, legal_pairs
from tisp.simulators.game import SimulatedGame, Survey
from tisp.simulators.protocol import Outline
from tisp.storage.archive import dump_fields, load_fields
from tisp.strategy.profile import Arrays

_OPTIONAL = "allowed", "hidden", "joint_prior"


@dataclass
class _Rules:
    """The fields of a `Game` that are not arrays."""

    name: str
    horizon: int | Literal["infinite"]
    discount: float
    players: tuple[Player, Player]
    states: Names
    actions: tuple[tuple[Names, Names], ...]


@dataclass
class _Source:
    """What a game keeps of its Gambit file. It does not bear on play."""

    information_sets: tuple[InformationSet, ...] = ()


def pack_game(game: Game) -> tuple[dict[str, Any], Arrays]:
    """A game as JSON and arrays."""
    if isinstance(game, SimulatedGame):
        return _pack_simulated(game)
    moves = game.transitions
    arrays = {"start": game.start, "payoffs": game.payoffs}
    arrays |= {"rows": moves.rows, "targets": moves.target, "chances": moves.chance}  # type: ignore[dict-item]
    arrays |= {key: vars(game)[key] for key in _OPTIONAL if vars(game)[key] is not None}
    if game.typed is not None:
        sequels = Sequels.of(moves, game.typed, game.legal, game.type_counts)
        arrays |= {f"sequel-{name}": array for name, array in sequels._asdict().items()}
    source = dump_fields(_Source, vars(game)) if game.information_sets else {}
    return dump_fields(_Rules, vars(game) | {"horizon": _horizon(game)}) | source, arrays


def unpack_game(header: dict[str, Any], arrays: Arrays) -> Game:
    """The inverse of `pack_game`. Raises ValueError or KeyError if the parts do not fit."""
    if "outline" in header:
        return _unpack_simulated(header, arrays)
    rules = load_fields(_Rules, header) | load_fields(_Source, header)
    counts = np.array([[len(first), len(second)] for first, second in rules["actions"]])
    first, second = (len(player.types) for player in rules["players"])
    check_size(len(counts), (first, second), counts.max(axis=0))
    entries = arrays["rows"], arrays["targets"], arrays["chances"]
    transitions = Transitions.from_entries(*entries, legal_pairs(counts))
    rules |= {key: arrays[key] for key in _OPTIONAL if key in arrays}
    if "sequel-cells" in arrays:
        sequels = Sequels._make(arrays[f"sequel-{name}"] for name in Sequels._fields)
        transitions, rules["typed"] = sequels.tables(legal_pairs(counts), (first, second))
    return Game(**rules, start=arrays["start"], payoffs=arrays["payoffs"], transitions=transitions)


def _pack_simulated(game: SimulatedGame) -> tuple[dict[str, Any], Arrays]:
    outline, names = game.outline, [player.name for player in game.players]
    fields = {
        "name": str(game.name),
        "horizon": int(game.horizon),
        "discount": game.discount,
        "features": list(outline.features),
        "actions": dict(zip(names, outline.action_names, strict=True)),
        "types": {p.name: dict(zip(p.types, p.prior, strict=True)) for p in game.players},
    }
    return {"outline": fields, "restricted": bool(game.restricted)}, game.survey._asdict()


def _unpack_simulated(header: dict[str, Any], arrays: Arrays) -> SimulatedGame:
    outline = TypeAdapter(Outline).validate_python(header["outline"])
    span, starts, steering = (arrays[name] for name in Survey._fields)
    shapes = span.shape, starts.shape[1:], steering.shape
    if shapes != ((2, 2), (len(outline.features),), (2,)) or len(starts) == 0:
        raise ValueError("the simulator's survey has the wrong shape")
    if not (np.isfinite(span).all() and np.isfinite(starts).all()):
        raise ValueError("the simulator's survey holds what is not a number")
    survey = Survey(span.astype(float), starts.astype(float), steering.astype(bool))
    return SimulatedGame(outline, survey, None, bool(header["restricted"]))


def fingerprint(game: Game) -> dict[str, Any]:
    """What tells one game from another. An unchanged game keeps it in every later version."""
    rules, arrays = pack_game(game)
    rules.pop("information_sets", None)
    digest = hashlib.sha256(json.dumps(rules).encode())
    for array in arrays.values():
        digest.update(array.tobytes())
    return {
        "game": game.name,
        "horizon": _horizon(game),
        "game's checksum": digest.hexdigest()[:16],
    }


def _horizon(game: Game) -> int | str:
    return INFINITE if game.endless else game.horizon
