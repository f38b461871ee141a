"""A simulated game in a solution file: its outline and its survey, and never its code."""

from typing import Any

import numpy as np
from pydantic import TypeAdapter

from tisp.model.simulated import SimulatedGame, Survey
from tisp.model.simulator import Outline
from tisp.strategy.profile import Arrays


def pack_simulated(game: SimulatedGame) -> tuple[dict[str, Any], Arrays]:
    """The game as JSON and arrays."""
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


def unpack_simulated(header: dict[str, Any], arrays: Arrays) -> SimulatedGame:
    """The inverse of `pack_simulated`. Raises ValueError or KeyError if the parts do not fit."""
    outline = TypeAdapter(Outline).validate_python(header["outline"])
    span, starts, steering = (arrays[name] for name in Survey._fields)
    shapes = span.shape, starts.shape[1:], steering.shape
    if shapes != ((2, 2), (len(outline.features),), (2,)) or len(starts) == 0:
        raise ValueError("the simulator's survey has the wrong shape")
    if not (np.isfinite(span).all() and np.isfinite(starts).all()):
        raise ValueError("the simulator's survey holds what is not a number")
    survey = Survey(span.astype(float), starts.astype(float), steering.astype(bool))
    return SimulatedGame(outline, survey, None, bool(header["restricted"]))
