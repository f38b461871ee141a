"""What backward induction leaves behind: for each round, a policy at every belief point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import reachable_states
from tisp.simulators.game import SimulatedGame
from tisp.simulators.tabular import row_keys
from tisp.strategy.networks.network import Network, softmax
from tisp.strategy.profile import Arrays, Profile, check_policy


@dataclass(frozen=True, eq=False)
class Layer:
    """One round's policies as a table over the R states that play can reach in it."""

    mesh: Mesh
    states: Ints  # [R] ascending
    policy: Floats  # [R, K, J, A]

    def at(self, states: Ints, points: Ints) -> Floats:
        """[N, J, A]: the policy in each of `states` at the matching one of `points`."""
        return self.policy[np.searchsorted(self.states, states), points]

    def slots(self, size: int) -> Ints:
        """[S]: the row of `policy` for each state that has one."""
        slots = np.zeros(size, np.int64)
        slots[self.states] = np.arange(len(self.states))
        return slots

    def to_arrays(self, prefix: str) -> Arrays:
        """What a file must hold."""
        return self.mesh.to_arrays(prefix) | {f"{prefix}policy": self.policy}

    @classmethod
    def from_arrays(cls, game: Game, states: Ints, arrays: Arrays, prefix: str) -> "Layer":
        """The inverse of `to_arrays`, checked, because kernels trust their indices."""
        mesh = Mesh.from_arrays(game.type_counts, arrays, prefix)
        policy = check_policy(game, states, arrays[f"{prefix}policy"])
        if policy.shape[1:-2] != (len(mesh.points),):
            raise ValueError("a policy does not fit its belief points")
        return cls(mesh, states, policy)


@dataclass(frozen=True, eq=False)
class NetworkLayer:
    """One round's policies. Each belief point and type has output units of its own."""

    game: SimulatedGame
    mesh: Mesh
    network: Network  # from features to logits [K, J, A]

    def everywhere(self, states: Floats) -> Floats:
        """[N, K, J, A]: the policy in each state at every point."""
        legal = self.game.options_in(states)[:, None]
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


class PointProfile(Profile):
    """Play from a layer for each round: a table, or a network if the states cannot be listed."""

    def __init__(self, game: Game, layers: Sequence[Layer | NetworkLayer]) -> None:
        super().__init__(game)
        self.layers = layers
        if isinstance(game, SimulatedGame):
            self.kind = f"network-{self.kind}"

    def to_arrays(self) -> Arrays:
        parts = [layer.to_arrays(f"{n}/") for n, layer in enumerate(self.layers)]
        return {name: array for part in parts for name, array in part.items()}

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        if isinstance(game, SimulatedGame):
            prefixes = (f"{n}/" for n in range(game.horizon))
            return cls(game, [NetworkLayer.from_arrays(game, arrays, each) for each in prefixes])
        rounds = enumerate(reachable_states(game))
        return cls(game, [Layer.from_arrays(game, states, arrays, f"{n}/") for n, states in rounds])
