"""Mixture play and belief look-up over networks, for a game whose states cannot be listed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.simulators.game import SimulatedGame
from tisp.simulators.tabular import row_keys
from tisp.strategy.networks.network import Network, softmax
from tisp.strategy.points.layers import PointPolicies
from tisp.strategy.points.lookup import LookupProfile
from tisp.strategy.points.mixture import MixtureProfile
from tisp.strategy.profile import Arrays, Histories, Moves


@dataclass(frozen=True, eq=False)
class NetworkLayer:
    """One round's policies. Each belief point and type has output units of its own."""

    game: SimulatedGame
    mesh: Mesh
    network: Network  # from features to logits [K, J, A]

    def everywhere(self, states: Floats) -> Floats:
        """[N, K, J, A]: the policy in each state at every point."""
        legal = self.game.masks(states)[:, None, self.game.owners]
        logits = self.network(states).reshape(len(states), -1, *legal.shape[2:])
        return softmax(logits, legal)

    def at(self, states: np.ndarray, points: Ints) -> Floats:
        """[N, J, A]: the policy in each of `states` [N, F] at the matching one of `points`."""
        _, first, slot = np.unique(row_keys(states), return_index=True, return_inverse=True)
        return self.everywhere(states[first])[slot, points]

    def to_arrays(self, prefix: str) -> Arrays:
        """What a file must hold."""
        points = {prefix + name: array for name, array in self.mesh.to_arrays().items()}
        return points | self.network.to_arrays(f"{prefix}policy/")

    @classmethod
    def from_arrays(cls, game: SimulatedGame, arrays: Arrays, prefix: str) -> "NetworkLayer":
        """The inverse of `to_arrays`."""
        mesh, outline = Mesh.from_arrays(game.type_counts, arrays, prefix), game.outline
        outputs = mesh.points.size * max(map(len, outline.action_names))
        network = Network.from_arrays(arrays, f"{prefix}policy/", len(outline.features), outputs)
        return cls(game, mesh, network)


class NetworkMixture(MixtureProfile):
    """Without transition tables, the evidence about a player is the action that it took.

    An action that neither reveals a type nor bears on the state is ignored, as on the merged tree.
    """

    kind, merged = "network-mixture", False

    def evidence(self, histories: Histories, moves: Moves) -> Floats:
        heeded = cast(SimulatedGame, self.game).heeded
        return np.where(heeded[:, None], np.eye(histories.policy.shape[-1])[moves.actions], 1.0)

    def to_arrays(self) -> Arrays:
        return _pack(self.layers)

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        return cls(game, _unpack(game, arrays))


class NetworkLookup(LookupProfile):
    """The paper's way of playing."""

    kind = "network-lookup"

    def to_arrays(self) -> Arrays:
        return _pack(self.layers)

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        return cls(game, _unpack(game, arrays))


def _pack(layers: Sequence[PointPolicies]) -> Arrays:
    parts = [cast(NetworkLayer, layer).to_arrays(f"{n}/") for n, layer in enumerate(layers)]
    return {name: array for part in parts for name, array in part.items()}


def _unpack(game: Game, arrays: Arrays) -> list[NetworkLayer]:
    if not isinstance(game, SimulatedGame):
        raise ValueError("the policies belong to a simulator")
    return [NetworkLayer.from_arrays(game, arrays, f"{round}/") for round in range(game.horizon)]
