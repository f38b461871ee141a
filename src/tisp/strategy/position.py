"""A solution at one public history."""

from collections.abc import Hashable
from itertools import compress, product
from typing import Any

import numpy as np

from tisp.beliefs.bayes import likelihoods
from tisp.errors import GameError
from tisp.model.game import Game, index_of
from tisp.model.public_tree import start_states
from tisp.model.transitions import END, END_NAME
from tisp.strategy.graph import GraphProfile
from tisp.strategy.profile import UNSEEN, Chances, Histories, Moves, Profile


class Position:
    """Beliefs and strategies after a history, on the equilibrium path or off it. Immutable."""

    def __init__(self, histories: Histories, on_path: bool = True) -> None:
        self._histories, self._on_path = histories, on_path
        self._game: Game = histories.profile.game
        self._state = int(histories.states[0])

    @classmethod
    def _start(cls, profile: Profile, state: Any) -> "Position":
        game = profile.game
        starts = start_states(game).tolist()
        chosen = _choose("start state", state, [game.states[s] for s in starts])
        return cls(Histories.begin(profile, np.array([starts[chosen]])))

    @property
    def round(self) -> int:
        """The number of rounds played."""
        return self._histories.round

    @property
    def state(self) -> str:
        """The public state, or "end" once the game is over."""
        return END_NAME if self.finished else self._game.states[self._state]

    @property
    def finished(self) -> bool:
        """Whether the game is over."""
        return self._state == END

    @property
    def history(self) -> tuple[str, ...]:
        """The start state, then both actions and the next state of each round."""
        return self._histories.names(0)

    @property
    def node(self) -> Hashable:
        """Equal where play and beliefs are the same from here on; None if not a finite graph."""
        profile, histories = self._histories.profile, self._histories
        if not isinstance(profile, GraphProfile):
            return None
        return (
            (END_NAME, *histories.beliefs[0].tolist()) if self.finished else int(*histories.memory)
        )

    @property
    def on_path(self) -> bool:
        """Whether the solution reaches this history with positive probability."""
        return self._on_path

    def belief(self, player: str, given: str | None = None) -> dict[str, float]:
        """The public belief about the type of `player`, or that of the opponent's type `given`."""
        game, rows = self._game, self._histories.rows
        index = game.player_index(player)
        chances = rows.public[0, game.types_of(index)]
        if given is not None:
            kind = self._possible_type(1 - index, given)
            if rows.views.size:
                chances = rows.views[0, 1 - index].take(kind, axis=1 - index)
        return dict(zip(game.players[index].types, chances.tolist(), strict=True))

    def possible(self, player: str) -> tuple[str, ...]:
        """The types of `player` that the rules allow after this history."""
        index = self._game.player_index(player)
        marks = self._histories.possible[0, self._game.types_of(index)]
        return tuple(compress(self._game.players[index].types, marks))

    def policy(self, player: str, type: str | None = None) -> dict[str, float]:
        """The chance of each legal action. The type is optional where there is one."""
        index = self._game.player_index(player)
        actions = self._actions()[index]
        kind = _choose(f"type of {player!r}", type, list(self._game.players[index].types))
        row = self._histories.policy[0, self._game.types_of(index)][kind].tolist()
        chances = dict(zip(self._listed(index), row, strict=False))
        return {action: chances[action] for action in actions}

    def next_states(self, first: str, second: str) -> dict[str, float]:
        """The chance of each state, or of "end", after these actions.

        Where that depends on the types, it is an outsider's chance, given the actions.
        """
        if self._game.plain:
            outcomes = self._game.outcomes(self._state, *self._indices(first, second))
            outcomes = {END: 1.0} if self.round + 1 == self._game.horizon else outcomes
            return {self._name(state): chance for state, chance in outcomes.items()}
        found, rows = self._outcomes(self._seen(first, second)), self._histories.rows
        ruled, reached = (np.array(part) for part in zip(*found.values(), strict=True))
        joint = np.exp(rows.log_joint - rows.log_joint.max())
        guesses = (reached * joint, ruled * joint, ruled * rows.pairs)
        chances = next(each for each in guesses if each.any()).sum(axis=(1, 2))
        return dict(zip(map(self._name, found), (chances / chances.sum()).tolist(), strict=True))

    def after(self, first: str, second: str, state: str | None = None) -> "Position":
        """The position after both players' actions. The state is optional where it is certain.

        A hidden action leaves no trace, and may be given as "?".
        """
        if not self._game.plain:
            return self._after_signal(self._seen(first, second), state)
        actions = self._indices(first, second)
        target = self._target(list(self._game.outcomes(self._state, *actions)), state)
        moves = Moves(np.array([0]), np.array([actions]), np.array([target]))
        return Position(self._histories.extend(moves, ended=target == END), self._leads(moves))

    def _target(self, targets: list[int], state: str | None) -> int:
        last = self.round + 1 == self._game.horizon
        if last and state in (None, END_NAME):
            return END
        target = targets[_choose("next state", state, list(map(self._name, targets)))]
        return END if last else target

    def _after_signal(self, actions: list[int | None], state: str | None) -> "Position":
        game, histories = self._game, self._histories
        hidden = game.unseen[self._state]
        public = [None if unseen else a for a, unseen in zip(actions, hidden, strict=True)]
        outcomes = self._outcomes(public)
        targets = list(self._outcomes(actions) if state is None else outcomes)
        if self.round + 1 == game.horizon:
            rows = game.transitions.first[self._state * game.legal[0].size :: game.legal[0].size]
            targets = np.unique(game.transitions.target[rows[0] : rows[1]]).tolist()
        target = self._target(targets, state)
        counts = game.action_counts[self._state]
        both = [range(count) if a is None else [a] for a, count in zip(public, counts, strict=True)]
        pairs = np.array(list(product(*both)))
        if target != END:  # any hidden action that can lead there stands for them all
            entries = game.entries(np.full(len(pairs), self._state), pairs, np.array(target))
            pairs = pairs[(entries >= 0) & (game.signal_of_entry[entries] != END)]
        after = histories.extend(Moves(np.array([0]), pairs[:1], np.array([target])), target == END)
        reached = (outcomes[target].reached > 0) & np.isfinite(histories.rows.log_joint[0])
        return Position(after, self._on_path and bool(reached.any()))

    def _outcomes(self, actions: list[int | None]) -> dict[int, Chances]:
        """Those that the rules allow after this history."""
        pairs, every = self._histories.rows.pairs[0], self._histories.outcomes(0, actions)
        if found := {target: each for target, each in every.items() if each.ruled[pairs].any()}:
            return found
        names = [UNSEEN if a is None else self._actions()[i][a] for i, a in enumerate(actions)]
        raise GameError(
            f"in state {self.state!r}, no types that are possible after this history are allowed "
            f"to play {names[0]!r} and {names[1]!r}"
        )

    def _seen(self, *actions: str) -> list[int | None]:
        """The actions' numbers, or None for a hidden one that is not given."""
        legal, hidden = self._actions(), self._game.unseen[self._state]
        blank = [hidden[i] and actions[i] == UNSEEN and UNSEEN not in legal[i] for i in range(2)]
        named = self._indices(*(legal[i][0] if blank[i] else actions[i] for i in range(2)))
        return [None if unknown else a for a, unknown in zip(named, blank, strict=True)]

    def _possible_type(self, player: int, name: str) -> int:
        owner = self._game.players[player]
        kind = index_of(f"type of {owner.name!r}:", name, owner.types)
        if name not in self.possible(owner.name):
            raise GameError(f"the rules exclude type {name!r} of {owner.name!r} after this history")
        return kind

    def _leads(self, moves: Moves) -> bool:
        """Whether the solution comes here and makes these moves with positive probability."""
        histories, types = self._histories, self._game.type_counts
        plays = likelihoods(histories.policy, moves.parent, moves.actions, types)[0] > 0
        plays &= np.isfinite(histories.log_beliefs[0])
        return self._on_path and bool(plays[: types[0]].any() and plays[types[0] :].any())

    def _name(self, state: int) -> str:
        return END_NAME if state == END else self._game.states[state]

    def _actions(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        if self.finished:
            raise GameError(f"the game is over after round {self.round}")
        return self._game.actions[self._state]

    def _listed(self, player: int) -> tuple[str, ...]:
        """The actions along a policy's last axis."""
        return self._actions()[player]

    def _indices(self, *actions: str) -> list[int]:
        return [
            index_of(f"action of {player.name!r} in state {self.state!r}:", action, legal)
            for player, action, legal in zip(
                self._game.players, actions, self._actions(), strict=True
            )
        ]

    def __repr__(self) -> str:
        return f"Position(round={self.round}, state={self.state!r})"


def _choose(kind: str, name: str | None, names: list[str]) -> int:
    """The place of `name`, which may be left out where there is no choice."""
    if name is not None:
        return index_of(kind, name, names)
    if len(names) > 1:
        listed = ", ".join(map(repr, names[:8])) + (", ..." if len(names) > 8 else "")
        raise GameError(f"name the {kind}: one of {listed}")
    return 0
