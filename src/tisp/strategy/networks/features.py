"""How networks, which read features and whole lists of actions, play a game that has tables."""

import numpy as np

from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.simulators.game import SimulatedGame
from tisp.simulators.tabular import GameSimulator


class View:
    """A simulated game as its networks see it, which is as it is."""

    def __init__(self, game: SimulatedGame) -> None:
        self.outline, self._options = game.outline, game.options_in

    @staticmethod
    def of(game: Game) -> "View":
        """The view that suits the game."""
        return View(game) if isinstance(game, SimulatedGame) else TableView(game)

    @property
    def actions(self) -> int:
        """The length of the longer list of actions."""
        return max(map(len, self.outline.action_names))

    def features(self, states: np.ndarray) -> Floats:
        """[N, F]"""
        return states

    def options(self, states: np.ndarray) -> Bools:
        """[N, J, A]: the actions open to each type."""
        return self._options(states)

    def listed(self, states: np.ndarray, actions: Ints) -> Ints:
        """[N, player]: the place of each of the game's `actions` in its player's whole list."""
        return actions

    def packed(self, states: np.ndarray, policy: Floats) -> Floats:
        """A policy [N, ..., J, A] over the whole lists, in the game's own order of actions."""
        return policy


class TableView(View):
    """A game with tables, whose states are indices and whose legal actions come first."""

    def __init__(self, game: Game) -> None:
        simulator = GameSimulator(game)
        self.outline, self._features = simulator.outline, simulator.features
        self._owners, self._open = game.owners, simulator.options(np.arange(len(game.states)))
        last = np.where(simulator.places >= 0, simulator.places, self.actions)
        self._order = np.argsort(last, axis=-1)[..., : max(game.legal.shape[1:])]

    def features(self, states: np.ndarray) -> Floats:
        return self._features[states]

    def options(self, states: np.ndarray) -> Bools:
        return self._open[states]

    def listed(self, states: np.ndarray, actions: Ints) -> Ints:
        return self._order[states[:, None], [0, 1], actions]

    def packed(self, states: np.ndarray, policy: Floats) -> Floats:
        order = np.expand_dims(
            self._order[states][:, self._owners], tuple(range(1, policy.ndim - 2))
        )
        return np.take_along_axis(policy, order, axis=-1)
