"""The simulator protocol: all that the model-free methods may ask of a game.

A simulator keeps no state. A public state is a row of F features, every call takes a batch of N,
and all chance comes from the generator that is passed in. Here an action is an index into its
player's whole list in the `Outline`, and a mask says which are legal in a state.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Protocol, runtime_checkable

import numpy as np

from tisp.errors import GameError, unknown
from tisp.model import Bools, Floats, Ints, checks
from tisp.model.player import Names, Player

Belief = tuple[Floats, Floats]  # [T0] and [T1]: the chance of each type of each player


@dataclass(frozen=True, kw_only=True)
class Outline:
    """What is known of a simulated game without playing it."""

    name: str = "simulator"
    horizon: int
    discount: float = 1.0
    features: Sequence[str]  # a name for each number in a state
    actions: Mapping[str, Sequence[str]]  # by player, the first player first
    types: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # priors, by player

    def __post_init__(self) -> None:
        checks.check_whole("horizon", self.horizon, 1, checks.MAX_HORIZON)
        if not isinstance(self.discount, Real) or not 0 < float(self.discount) <= 1:
            raise GameError(f"discount: expected a number in (0, 1], got {self.discount!r}")
        checks.check_names("features", self.features)
        if not isinstance(self.actions, Mapping) or len(self.actions) != 2:
            raise GameError("actions: expected a table of two players to their lists of actions")
        checks.check_names("players", list(self.actions))
        if not isinstance(self.types, Mapping) or not all(
            isinstance(prior, Mapping) for prior in self.types.values()
        ):
            raise GameError("types: expected a table of player to a table of type to probability")
        for name in self.types.keys() - self.actions.keys():
            raise unknown("player in types:", name, self.actions)
        types = [len(player.types) for player in self.players]
        checks.check_size(1, types, [len(names) for names in self.action_names])

    @property
    def players(self) -> tuple[Player, Player]:
        """Both players, with their types and priors."""
        first, second = (Player.of(name, self.types.get(name)) for name in self.actions)
        return first, second

    @property
    def action_names(self) -> tuple[Names, Names]:
        """Each player's whole list of actions."""
        first, second = (
            checks.check_names(f"actions of {name!r}", names)
            for name, names in self.actions.items()
        )
        return first, second

    @property
    def prior(self) -> Belief:
        """The belief before the first round."""
        first, second = (np.array(player.prior) for player in self.players)
        return first, second

    @staticmethod
    def draw_types(belief: Belief, count: int, random: np.random.Generator) -> Ints:
        """[N, player]: types drawn from the belief, for `sub_reset` to return."""
        return np.stack([random.choice(len(each), count, p=each) for each in belief], axis=1)


@runtime_checkable
class Simulator(Protocol):
    """A game that can be played but not read. `tisp.check_simulator` tests one."""

    @property
    def outline(self) -> Outline:
        """Its players, types, actions, features and horizon."""

    def sub_reset(
        self, round: int, belief: Belief, count: int, random: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """States [N, F] and types [N, player] of `count` games that begin in `round`.

        Round 0 draws from the game's start. A later round should cover every state that any play
        can reach by then. Types are drawn from `belief`, and states must not depend on them.
        """

    def legal(self, states: Floats) -> tuple[Bools, Bools]:
        """Masks [N, A0] and [N, A1] of each player's legal actions."""

    def step(
        self, states: Floats, types: Ints, actions: Ints, random: np.random.Generator
    ) -> tuple[Floats, Floats, Bools]:
        """Play one round: the next states [N, F], payoffs [N, player], and which games ended [N].

        `types` and `actions` are [N, player]. Only the payoffs may depend on the types. The caller
        stops play at the horizon, so a game ends here only if it ends early.
        """
