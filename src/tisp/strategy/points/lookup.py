"""The paper's way of playing (its Algorithm 2): update the belief, and look the policy up there."""

from collections.abc import Sequence
from typing import Self, cast

import numpy as np

from tisp.beliefs.interpolation import locate
from tisp.compiled import spans
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.strategy.points.layers import Layer, PointPolicies, pack_layers, unpack_layers
from tisp.strategy.profile import Arrays, Histories, Moves, Profile

BLOCK = 2**16  # pairs of a history and a point that are held at once


class LookupProfile(Profile):
    """Averages every point's policy with inverse-distance weights. It needs no memory."""

    kind = "lookup"

    def __init__(self, game: Game, layers: Sequence[PointPolicies]) -> None:
        super().__init__(game)
        self.layers = layers

    def begin(self, states: Ints) -> None:
        return None

    def policy(self, histories: Histories) -> Floats:
        layer, beliefs, blocks = self.layers[histories.round], histories.beliefs, []
        for start, stop in spans(len(beliefs), max(1, BLOCK // len(layer.mesh.points))):
            points, weights = locate(layer.mesh, beliefs[start:stop], by_distance=True)
            states = np.repeat(histories.states[start:stop], points.shape[1], axis=0)
            policies = layer.at(states, points.ravel())
            policies = policies.reshape(*points.shape, *policies.shape[1:])
            blocks.append(np.einsum("nk,nkja->nja", weights, policies))
        return np.concatenate(blocks)

    def advance(self, histories: Histories, moves: Moves) -> None:
        return None

    def to_arrays(self) -> Arrays:
        return pack_layers(cast(list[Layer], self.layers))

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        return cls(game, unpack_layers(game, arrays))
