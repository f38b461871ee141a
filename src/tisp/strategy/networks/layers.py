"""A round's policies at belief points as a network, for a game whose states cannot be listed."""

from dataclasses import dataclass

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.model import Floats, Ints
from tisp.simulators.game import SimulatedGame
from tisp.simulators.tabular import row_keys
from tisp.strategy.networks.network import Network, softmax
from tisp.strategy.profile import Arrays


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
        return self.mesh.to_arrays(prefix) | self.network.to_arrays(f"{prefix}policy/")

    @classmethod
    def from_arrays(cls, game: SimulatedGame, arrays: Arrays, prefix: str) -> "NetworkLayer":
        """The inverse of `to_arrays`."""
        mesh, outline = Mesh.from_arrays(game.type_counts, arrays, prefix), game.outline
        outputs = mesh.points.size * max(map(len, outline.action_names))
        network = Network.from_arrays(arrays, f"{prefix}policy/", len(outline.features), outputs)
        return cls(game, mesh, network)
