"""The baselines' profiles: each player has a network, with output units for each of its types."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.tables import with_caution
from tisp.simulators.game import SimulatedGame
from tisp.strategy.networks.features import View
from tisp.strategy.networks.network import Array, Network, softmax
from tisp.strategy.profile import Arrays, Histories, Moves, Profile


class Actors(Profile):
    """Every network is a stack of two, one for each player."""

    def __init__(self, game: Game, networks: Sequence[Network], cautious: bool = False) -> None:
        super().__init__(game)
        self.cautious = cautious  # whether it keeps off the actions that risk ruin
        self.networks, self.view = list(networks), View.of(game)

    @classmethod
    @abstractmethod
    def fresh(cls, game: SimulatedGame, width: int, random: np.random.Generator) -> Self:
        """Untrained networks, which play every legal action alike."""

    @abstractmethod
    def inputs(self, histories: Histories) -> Floats:
        """[N, X]: what the networks read in this round."""

    @abstractmethod
    def outputs(self, histories: Histories) -> Floats:
        """[player, N, J * A]"""

    def policy(self, histories: Histories) -> Floats:
        owners, states = self.game.owners, histories.states
        logits = by_type(self.outputs(histories), owners)
        policy = self.view.packed(states, softmax(logits, self.view.options(states)))
        return with_caution(self.game, states, policy) if self.cautious else policy

    def to_arrays(self) -> Arrays:
        parts = [network.to_arrays(f"{n}/") for n, network in enumerate(self.networks)]
        parts += [{"cautious": np.ones(1)}] * self.cautious
        return {name: array for part in parts for name, array in part.items()}


class BeliefActors(Actors):
    """Policies of the state, the beliefs and the round: one network in all, or one each round."""

    kind = "belief-networks"

    @classmethod
    def fresh(cls, game: SimulatedGame, width: int, random: np.random.Generator) -> Self:
        states = game.playable().pilot(random)
        inputs = np.hstack([states, random.random((len(states), len(game.owners) + 1))])
        sizes = [width, width, len(game.owners) * View.of(game).actions]
        return cls(game, [Network.fresh(inputs, sizes, random, stack=2)])

    def inputs(self, histories: Histories) -> Floats:
        time = np.full(len(histories.states), histories.round / self.game.horizon)
        return np.column_stack([self.view.features(histories.states), histories.beliefs, time])

    def outputs(self, histories: Histories) -> Floats:
        return self.networks[histories.round % len(self.networks)](self.inputs(histories))

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        view, types = View.of(game), len(game.owners)
        sizes = len(view.outline.features) + types + 1, types * view.actions
        count = game.horizon if "1/0" in arrays else 1
        networks = [Network.from_arrays(arrays, f"{n}/", *sizes, 2) for n in range(count)]
        return cls(game, networks, "cautious" in arrays)


class Recollection(NamedTuple):
    """The memory of recurrent play."""

    inputs: Floats  # [N, X] the state, the round, and both players' last actions
    hidden: Floats  # [player, N, width] once those are read


class RecurrentActors(Actors):
    """GRU policies. The networks are the gates' two affine maps, then the policy's head."""

    kind, merged = "recurrent", False

    @classmethod
    def fresh(cls, game: SimulatedGame, width: int, random: np.random.Generator) -> Self:
        states, actions = game.playable().pilot(random), View.of(game).actions
        inputs = np.hstack([states, random.integers(2, size=(len(states), 1 + 2 * actions))])
        unit = np.repeat([[-1.0], [1.0]], width, axis=1)  # inputs that need no scaling
        gates = [Network.fresh(x, [3 * width, 1], random, stack=2) for x in (inputs, unit)]
        head = Network.fresh(unit, [width, len(game.owners) * actions], random, stack=2)
        return cls(game, [*(g._replace(layers=(g.layers[0] / 2,)) for g in gates), head])

    def begin(self, states: Ints) -> Recollection:
        hidden = np.zeros((2, len(states), len(self.networks[1].centre)))
        return self._read(0, states, np.zeros((len(states), 2 * self.view.actions)), hidden)

    def advance(self, histories: Histories, moves: Moves) -> Recollection:
        actions = self.view.listed(histories.states[moves.parent], moves.actions)
        seen = np.eye(self.view.actions)[actions].reshape(len(actions), -1)
        hidden = histories.memory.hidden[:, moves.parent]
        return self._read(histories.round + 1, moves.states, seen, hidden)

    def inputs(self, histories: Histories) -> Floats:
        return histories.memory.inputs

    def outputs(self, histories: Histories) -> Floats:
        return self.networks[2](histories.memory.hidden)

    def _read(self, round: int, states: Ints, seen: Floats, hidden: Floats) -> Recollection:
        time = np.full(len(states), round / self.game.horizon)
        inputs = np.column_stack([self.view.features(states), time, seen])
        return Recollection(inputs, gru(self.networks, hidden, inputs))

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        view, width = View.of(game), len(arrays["1/centre"])
        inputs = len(view.outline.features) + 1 + 2 * view.actions
        sizes = (inputs, 3 * width), (width, 3 * width), (width, len(game.owners) * view.actions)
        networks = [Network.from_arrays(arrays, f"{n}/", *sizes[n], 2) for n in range(3)]
        return cls(game, networks, "cautious" in arrays)


def gru(networks: Sequence[Network], hidden: Array, inputs: Array) -> Array:
    """[player, N, width]: one step of a gated recurrent unit."""
    xp, width = hidden.__array_namespace__(), hidden.shape[-1]
    new, old = networks[0](inputs), networks[1](hidden)
    gates = (1 + xp.tanh((new[..., width:] + old[..., width:]) / 2)) / 2  # the logistic function
    candidate = xp.tanh(new[..., :width] + gates[..., :width] * old[..., :width])
    return candidate + gates[..., width:] * (hidden - candidate)


def by_type(outputs: Array, owners: Array) -> Array:
    """[N, J, ...] from [player, N, J * ...]: each type's part of its own player's outputs."""
    first, second = outputs.reshape(2, outputs.shape[1], len(owners), -1)
    return outputs.__array_namespace__().where(owners[:, None] == 0, first, second)
