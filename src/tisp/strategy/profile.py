"""What every kind of strategy profile offers, and batches of histories played under one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from tisp.beliefs import bayes
from tisp.beliefs.rows import Rows, stated_in
from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches
from tisp.model.transitions import END

Arrays = dict[str, np.ndarray]
UNSEEN = "?"  # a hidden action, in a history


class Moves(NamedTuple):
    """One more round for each of N histories. Several may extend the same one."""

    parent: Ints  # [N] the history extended, ascending
    actions: Ints  # [N, player]
    states: Ints  # [N] the state that follows


class Profile(ABC):
    """Both players' strategies. It may keep any `memory` of a batch of histories."""

    kind: str  # its name in solution files
    merged = True  # whether it ignores the actions of a player with one type
    steady = 0  # with no last round: from which round on its play ignores the round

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

    def stated_views(self, memory: Any) -> Floats | None:
        """[N, player, T0, T1]: what it states for each type that is surprised, as in `Stated`."""
        return None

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


class Chances(NamedTuple):
    """Of an outcome, for each pair of types [T0, T1]."""

    ruled: Floats  # if they took the actions
    reached: Floats  # as they play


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
    log_beliefs: Floats  # [N, any] as in `Rows`
    memory: Any
    trail: Trail | None = None

    @classmethod
    def begin(cls, profile: Profile, states: Ints) -> "Histories":
        """Games that start in `states`."""
        prior = Rows.prior(profile.game, len(states)).logs
        return cls(profile, 0, states, prior, profile.begin(states))

    @cached_property
    def policy(self) -> Floats:
        """[N, J, A]"""
        return self.profile.policy(self)

    @cached_property
    def rows(self) -> Rows:
        """All that is believed."""
        return Rows(self.profile.game.type_counts, self.log_beliefs)

    @property
    def beliefs(self) -> Floats:
        """[N, J]: the public beliefs."""
        return self.rows.public

    @property
    def possible(self) -> Bools:
        """[N, J]: the types that the rules allow. There are none after an impossible history."""
        return self.rows.possible

    @property
    def plays(self) -> Floats:
        """[N, player, A]: the chance of each action, as an outsider sees it."""
        return bayes.plays(self.beliefs, self.policy, self.profile.game.type_counts)

    def extend(self, moves: Moves, ended: bool = False) -> "Histories":
        """The histories after `moves`. If they `ended` the game, only beliefs remain."""
        profile, round = self.profile, self.round + 1
        memory = None if ended else profile.advance(self, moves)

        def stated() -> Floats:
            if ended:
                return bayes.uniform_beliefs(self.rows.types)
            return profile.stated_beliefs(round, moves.states, memory)

        if self.rows.plain:
            logs = bayes.update(self.log_beliefs, self.policy, moves[:2], self.rows.types[0])
            if (surprised := np.isnan(logs)).any():
                logs = np.where(surprised, bayes.logarithm(stated()), logs)
        elif ended:
            logs = self._at_the_end(moves)
        else:
            game = profile.game
            entries = game.entries(self.states[moves.parent], moves.actions, moves.states)
            said = stated_in(game, moves.states, stated(), profile.stated_views(memory))
            seen = moves.parent, game.signal_of_entry[entries]
            if (entries < 0).any() or (seen[1] == END).any():
                raise ValueError("the rules allow no such move")
            logs = self.rows.after(game, self.policy, seen, said).logs
        trail = Trail(self.trail, self.states, moves)
        return Histories(profile, round, moves.states, logs, memory, trail)

    def outcomes(self, n: int, actions: Sequence[int | None]) -> dict[int, "Chances"]:
        """What can follow history n after these actions. None stands for any action."""
        game, state, policy = self.profile.game, int(self.states[n]), self.policy[n]
        split, last = game.type_counts[0], self.round + 1 == game.horizon
        counts, found = game.action_counts[state], dict[int, Chances]()
        both = [
            range(count) if a is None else [a] for a, count in zip(actions, counts, strict=True)
        ]
        for a0, a1 in product(*both):
            played = np.outer(policy[:split, a0], policy[split:, a1])
            for target, chances in game.outcomes_by_type(state, a0, a1).items():
                ruled, reached = found.get(target := END if last else target, (0, 0))
                found[target] = Chances(ruled + chances, reached + played * chances)
        return found

    def _at_the_end(self, moves: Moves) -> Floats:
        """The beliefs in the types that played the last round."""
        unseen, ends = self.profile.game.unseen[self.states], []
        for n, actions in zip(moves.parent, moves.actions.tolist(), strict=True):
            seen = [None if hidden else a for a, hidden in zip(actions, unseen[n], strict=True)]
            ends.append(self.outcomes(n, seen)[END])
        ruled, reached = map(np.array, zip(*ends, strict=True))
        return Rows(self.rows.types, self.log_beliefs[moves.parent]).given(reached, ruled > 0).logs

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
            actions, n = trail.moves.actions[n], trail.moves.parent[n]
            state, trail = trail.states[n], trail.before
            words += public_actions(game, state, actions)[::-1]
        return (game.states[state], *reversed(words))


def public_actions(game: Game, state: int, actions: Sequence[int] | Ints) -> list[str]:
    """Both actions, as a public history shows them."""
    both = zip(game.actions[state], actions, game.unseen[state], strict=True)
    return [UNSEEN if hidden else names[action] for names, action, hidden in both]


def check_policy(game: Game, states: Ints, policy: np.ndarray) -> Floats:
    """A stored [states, ..., J, A] policy, if it is a distribution over the legal actions."""
    shape = (sum(game.type_counts), max(game.legal.shape[1:]))
    if policy.dtype != np.float64 or len(policy) != len(states) or policy.shape[-2:] != shape:
        raise ValueError("a policy has the wrong shape")
    legal = game.options[states].reshape(len(states), *[1] * (policy.ndim - 3), *shape)
    sound = (policy >= 0).all() and (abs(policy.sum(axis=-1) - 1) < 1e-9).all()
    if not sound or ((policy > 0) & ~legal).any():
        raise ValueError("a policy is not a distribution over the legal actions")
    return np.ascontiguousarray(policy)
