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
    joint_prior: Mapping[str, Mapping[str, float]] | None = None  # by both types, for `types`
    hidden: Sequence[str] = ()  # the players whose actions the other does not see
    next_by_type: bool = False  # whether the next state may depend on the types
    changing_types: bool = False  # whether `step` also returns the next types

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
        if isinstance(self.hidden, str) or not isinstance(self.hidden, Sequence):
            raise GameError(f"hidden: expected a list of players, got {self.hidden!r}")
        for name in set(self.hidden) - self.actions.keys():
            raise unknown("player in hidden:", name, self.actions)
        if self.joint_prior is not None and self.types:
            raise GameError("joint_prior: give either it or `types`, not both")
        types = [len(player.types) for player in self.players]
        checks.check_size(1, types, [len(names) for names in self.action_names])

    @property
    def players(self) -> tuple[Player, Player]:
        """Both players, with their types and priors."""
        if self.joint_prior is None:
            first, second = (Player.of(name, self.types.get(name)) for name in self.actions)
        else:
            *kinds, joint = _joint(self.joint_prior)
            margins = tuple(joint.sum(axis=1)), tuple(joint.sum(axis=0))
            first, second = map(Player, self.actions, kinds, margins)
        return first, second

    @property
    def pairs(self) -> Floats:
        """[T0, T1]: the chance of each pair of types."""
        return np.outer(*self.prior) if self.joint_prior is None else _joint(self.joint_prior)[2]

    @property
    def wider_keys(self) -> tuple[str, ...]:
        """What it declares, under the names that `Game.wider_keys` has."""
        used = {
            "prior": self.joint_prior is not None,
            "next by type": self.next_by_type and not self.changing_types,
            "becomes": self.changing_types,
            "hidden": len(self.hidden) > 0,
        }
        return tuple(key for key, there in used.items() if there)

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

    def deal(self, count: int, random: np.random.Generator) -> Ints:
        """[N, player]: types drawn from the prior, joint or not."""
        pairs = self.pairs
        drawn = random.choice(pairs.size, count, p=pairs.ravel())
        return np.stack(np.unravel_index(drawn, pairs.shape), axis=1)


def _joint(table: Mapping[str, Mapping[str, float]]) -> tuple[Names, Names, Floats]:
    """Both players' types, and the chance of each pair. One that is missing has none."""
    if not isinstance(table, Mapping) or not all(isinstance(r, Mapping) for r in table.values()):
        raise GameError("joint_prior: expected a table of type to a table of type to probability")
    first = checks.check_names("joint_prior", list(table))
    second = tuple(dict.fromkeys(kind for row in table.values() for kind in row))
    checks.check_size(1, (len(first), len(checks.check_names("joint_prior", second))), (1, 1))
    chances = [[row.get(kind, 0.0) for kind in second] for row in table.values()]
    return first, second, checks.joint_prior(chances, first, second)


@runtime_checkable
class Simulator(Protocol):
    """A game that can be played but not read. `tisp.check_simulator` tests one.

    If the outline's `hidden` players are seen in some states, a method `unseen(states)` gives a
    mask [N, player] of those that are not.
    """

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
        """Masks [N, A0] and [N, A1] of each player's legal actions; or [N, T, A], by its type."""

    def step(
        self, states: Floats, types: Ints, actions: Ints, random: np.random.Generator
    ) -> tuple[Floats, Floats, Bools] | tuple[Floats, Floats, Bools, Ints]:
        """Play one round: the next states [N, F], payoffs [N, player], and which games ended [N].

        `types` and `actions` are [N, player]. Only the payoffs may depend on the types, unless the
        outline says otherwise; with `changing_types`, the next types [N, player] come last. The
        caller stops play at the horizon, so a game ends here only if it ends early.
        """
