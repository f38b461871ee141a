"""What backward induction leaves behind: for each round, a policy at every belief point."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.strategy.profile import Arrays, check_policy


class PointPolicies(Protocol):
    """One round's policies, whether a table or networks hold them."""

    @property
    def mesh(self) -> Mesh:
        """The round's belief points."""

    def at(self, states: Ints, points: Ints) -> Floats:
        """[N, J, A]: the policy in each of `states` at the matching one of `points`."""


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


def reachable_states(game: Game) -> list[Ints]:
    """The states of each round, up to the last round that play can reach."""
    return [states for states, _ in Branches.of(game).levels(start_states(game), game.horizon)]


def pack_layers(layers: list[Layer]) -> Arrays:
    """The arrays of a solution file."""
    arrays = {}
    for round, layer in enumerate(layers):
        for name, array in {**layer.mesh.to_arrays(), "policy": layer.policy}.items():
            arrays[f"{round}/{name}"] = array
    return arrays


def unpack_layers(game: Game, arrays: Arrays) -> list[Layer]:
    """The inverse of `pack_layers`, checked, because kernels trust their indices."""
    layers = []
    for round, states in enumerate(reachable_states(game)):
        mesh = Mesh.from_arrays(game.type_counts, arrays, f"{round}/")
        policy = check_policy(game, states, arrays[f"{round}/policy"])
        if policy.shape[1:-2] != (len(mesh.points),):
            raise ValueError("a policy does not fit its belief points")
        layers.append(Layer(mesh, states, policy))
    return layers
