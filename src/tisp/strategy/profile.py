"""What every kind of strategy profile offers, and batches of histories played under one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from tisp.beliefs import bayes
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches

Arrays = dict[str, np.ndarray]


class Moves(NamedTuple):
    """One more round for each of N histories. Several may extend the same one."""

    parent: Ints  # [N] the history extended, ascending
    actions: Ints  # [N, player]
    states: Ints  # [N] the state that follows


class Profile(ABC):
    """Both players' strategies. It may keep any `memory` of a batch of histories."""

    kind: str  # its name in solution files
    merged = True  # whether it ignores the actions of a player with one type

    def __init__(self, game: Game) -> None:
        self.game = game

    def begin(self, states: Ints) -> Any:
        """The memory of games that start in `states`. By default it keeps none."""
        return None

    @abstractmethod
    def policy(self, histories: "Histories") -> Floats:
        """[N, J, A]: what each type plays now."""

    def advance(self, histories: "Histories", moves: Moves) -> Any:
        """The memory after `moves`, none of which ends the game."""
        return None

    def bulk(self, histories: "Histories") -> Ints:
        """[N]: how many policies its memory of each history holds."""
        return np.ones(len(histories.states), np.int64)

    def stated_beliefs(self, round: int, states: Ints, memory: Any) -> Floats:
        """[N, J] or [J]: the beliefs that it states after an action of probability zero."""
        return bayes.uniform_beliefs(self.game.type_counts)

    def nodes(self, memory: Any) -> Ints | None:
        """[N, any]: histories with equal rows, states and rounds are played alike from there on.

        None if the profile is no finite graph.
        """
        return None

    def to_arrays(self) -> Arrays:
        """All that a solution file needs to hold."""
        raise NotImplementedError

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        """The inverse of `to_arrays`. Raises ValueError or KeyError if they do not fit the game."""
        raise NotImplementedError


class Trail(NamedTuple):
    """The last round of a batch of histories, linked to the rounds before it."""

    before: "Trail | None"
    states: Ints  # where `moves` were made
    moves: Moves


@dataclass(frozen=True, eq=False)
class Histories:
    """N public histories of the same length. Beliefs follow from the policies by Bayes' rule."""

    profile: Profile
    round: int  # counted from 0
    states: Ints  # [N]
    log_beliefs: Floats  # [N, J]
    memory: Any
    trail: Trail | None = None

    @classmethod
    def begin(cls, profile: Profile, states: Ints) -> "Histories":
        """Games that start in `states`."""
        prior = np.tile(bayes.logarithm(profile.game.prior), (len(states), 1))
        return cls(profile, 0, states, prior, profile.begin(states))

    @cached_property
    def policy(self) -> Floats:
        """[N, J, A]"""
        return self.profile.policy(self)

    @property
    def beliefs(self) -> Floats:
        """[N, J]"""
        return np.exp(self.log_beliefs)

    @property
    def plays(self) -> Floats:
        """[N, player, A]: the chance of each action, as the opponent sees it."""
        return bayes.plays(self.beliefs, self.policy, self.profile.game.type_counts)

    def extend(self, moves: Moves, ended: bool = False) -> "Histories":
        """The histories after `moves`. If they `ended` the game, only beliefs remain."""
        profile, round, types = self.profile, self.round + 1, self.profile.game.type_counts
        memory = None if ended else profile.advance(self, moves)
        log_beliefs = bayes.update(self.log_beliefs, self.policy, moves[:2], types[0])
        if (surprised := np.isnan(log_beliefs)).any():
            stated = bayes.uniform_beliefs(types)
            if not ended:
                stated = profile.stated_beliefs(round, moves.states, memory)
            log_beliefs = np.where(surprised, bayes.logarithm(stated), log_beliefs)
        trail = Trail(self.trail, self.states, moves)
        return Histories(profile, round, moves.states, log_beliefs, memory, trail)

    def children(self, branches: Branches, start: int = 0, stop: int | None = None) -> "Histories":
        """The histories down every branch, from those at `start` up to `stop`."""
        parent, branch = branches.below(self.states[start:stop])
        return self.extend(Moves(start + parent, branches.actions[branch], branches.target[branch]))

    def names(self, n: int) -> tuple[str, ...]:
        """History n in words: the start state, then each round's actions and next state."""
        game, trail = self.profile.game, self.trail
        state, words = self.states[n], []
        while trail is not None:
            words.append(game.states[state] if state >= 0 else "end")
            (first, second), n = trail.moves.actions[n], trail.moves.parent[n]
            state, trail = trail.states[n], trail.before
            words += [game.actions[state][1][second], game.actions[state][0][first]]
        return (game.states[state], *reversed(words))


def check_policy(game: Game, states: Ints, policy: np.ndarray) -> Floats:
    """A stored [states, ..., J, A] policy, if it is a distribution over the legal actions."""
    shape = (sum(game.type_counts), max(game.legal.shape[1:]))
    if policy.dtype != np.float64 or len(policy) != len(states) or policy.shape[-2:] != shape:
        raise ValueError("a policy has the wrong shape")
    legal = np.arange(shape[1]) < game.action_counts[states][:, game.owners, None]
    legal = legal.reshape(len(states), *[1] * (policy.ndim - 3), *shape)
    sound = (policy >= 0).all() and (abs(policy.sum(axis=-1) - 1) < 1e-9).all()
    if not sound or ((policy > 0) & ~legal).any():
        raise ValueError("a policy is not a distribution over the legal actions")
    return np.ascontiguousarray(policy)
