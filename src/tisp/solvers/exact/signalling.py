"""A signalling game: a sender with types takes an action, the message, and a receiver replies."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.rationals import common_denominator, rational, rationals
from tisp.model.transitions import END
from tisp.strategy.graph import GraphProfile

MOST_PAYOFFS = 200_000  # types × messages × replies
ABSENT = -1  # the payoff of a type that cannot send a message, or that has a prior of 0

Table: TypeAlias = tuple[tuple[int, ...], ...]  # [type][reply]
Mix: TypeAlias = dict[int, Fraction]  # the positive chances of types or of replies


class Message(NamedTuple):
    """What follows a message, in whole numbers. Equal messages can stand for each other."""

    sender: Table  # at least 0, or ABSENT
    receiver: Table
    open: int  # the types that may send it


class Play(NamedTuple):
    """An assessment, by message."""

    masses: list[Mix]  # the chance of each type and the message together; empty off the path
    beliefs: list[Mix]
    replies: list[Mix]


@dataclass(frozen=True, eq=False)
class Signalling:
    """A game of that form. A move that changes nothing counts as no move."""

    game: Game
    sender: int
    start: int
    onward: list[tuple[int, float]]  # [message] the state of the reply, or END; and its chance

    @classmethod
    def of(cls, game: Game) -> Self | None:
        """None if it has another form."""
        starts, sender = start_states(game), int(game.type_counts[1] > 1)
        if len(starts) > 1 or min(game.type_counts) > 1 or max(game.type_counts) == 1:
            return None
        start = int(starts[0])
        if set(game.wider_keys) - {"allowed"} or game.horizon < 2:
            return None
        if not _idle(game, start, 1 - sender):
            return None
        onward = []
        for message in range(game.action_counts[start, sender]):
            pairs = (
                _pair(sender, message, b) for b in range(game.action_counts[start, 1 - sender])
            )
            first, *others = (game.outcomes(start, *pair) for pair in pairs)
            going = [(state, chance) for state, chance in first.items() if state != END]
            if len(going) > 1 or any(other != first for other in others):
                return None
            if not game.options[start, game.types_of(sender), message].any():
                going = []
            onward.append(going[0] if going else (END, 0.0))
        states = np.array(sorted({state for state, _ in onward} - {END}), np.int64)
        if not len(states) or (game.horizon > 2 and Branches.of(game).count(states).any()):
            return None
        size = len(game.prior) * len(onward) * game.action_counts[states, 1 - sender].max()
        if size > MOST_PAYOFFS or not all(_idle(game, state, sender) for state in states):
            return None
        return cls(game, sender, start, onward)

    @property
    def strict(self) -> bool:
        """Whether the player who does not move has but one action."""
        counts = self.game.action_counts
        waiting = [counts[state, self.sender] for state, _ in self.onward if state != END]
        return bool(max(counts[self.start, 1 - self.sender], *waiting) == 1)

    @cached_property
    def prior(self) -> list[Fraction]:
        """[type]"""
        chances = list(map(rational, self.game.players[self.sender].prior))
        return [chance / sum(chances) for chance in chances]

    @cached_property
    def payoffs(self) -> list[np.ndarray]:
        """[message] of fractions [type, reply, sender or receiver], over both rounds."""
        game, own = self.game, self.sender
        options = game.options[:, game.types_of(1 - own).start]

        def table(state: int, message: int, replies: np.ndarray) -> np.ndarray:
            cells = game.payoffs[state].transpose(own, 1 - own, 2 + own, 3 - own, 4)[:, 0, message]
            units = game.payoff_range
            return np.dstack([rationals(cells[:, replies, i], units[i]) for i in (own, 1 - own)])

        later = {
            state: table(state, 0, np.flatnonzero(options[state]))
            for state in {state for state, _ in self.onward} - {END}
        }
        found = []
        for message, (state, chance) in enumerate(self.onward):
            now, weight = table(self.start, message, np.zeros(1, int)), chance * game.discount
            after = 0 if state == END else later[state]
            found.append(now + (after if weight == 1 else rational(weight) * after))
        return found

    def reply_actions(self, message: int) -> list[int]:
        """The receiver's action for each reply."""
        own = self.game.types_of(1 - self.sender).start
        return np.flatnonzero(self.game.options[self.onward[message][0], own]).tolist()

    @cached_property
    def scale(self) -> tuple[Fraction, int]:
        """The sender's least payoff, and the factor that makes its payoffs whole from there."""
        every = [payoff for table in self.payoffs for payoff in table[..., 0].flat]
        return min(every), common_denominator(every)

    @cached_property
    def messages(self) -> list[Message]:
        """[message]"""
        (least, factor), game = self.scale, self.game
        other = common_denominator(each for table in self.payoffs for each in table[..., 1].flat)
        floor, found = _whole(least, factor), []
        options = game.options[self.start, game.types_of(self.sender)].T.tolist()
        for table, allowed in zip(self.payoffs, options, strict=False):
            sender = tuple(
                tuple(_whole(u, factor) - floor if may and chance else ABSENT for u in row)
                for row, may, chance in zip(table[..., 0], allowed, self.prior, strict=True)
            )
            receiver = tuple(tuple(_whole(v, other) for v in row) for row in table[..., 1])
            found.append(Message(sender, receiver, sum(may << t for t, may in enumerate(allowed))))
        return found

    def profile(self, play: Play) -> GraphProfile:
        """The same play on the game's own graph. A type of prior 0 takes a best message."""
        game, own, branches = self.game, self.game.types_of(self.sender), self._branches
        way = slice(*branches.first[self.start : self.start + 2])
        states = np.append(self.start, branches.target[way])
        policies = np.zeros((len(states), *game.options.shape[1:]))
        policies[..., 0], beliefs = 1, np.tile(game.prior, (len(states), 1))
        for t, chance in enumerate(self.prior):
            row = (
                [masses.get(t, 0) / chance for masses in play.masses]
                if chance
                else self._best(t, play)
            )
            policies[0, own.start + t, : len(row)] = row
        for node, message in enumerate(branches.actions[way, self.sender].tolist(), 1):
            beliefs[node, own] = [play.beliefs[message].get(t, 0) for t in range(len(self.prior))]
            reply, actions = (
                policies[node, game.types_of(1 - self.sender).start],
                self.reply_actions(message),
            )
            reply[:] = 0
            for r, chance in play.replies[message].items():
                reply[actions[r]] = chance
        count = len(states) - 1
        first_child = np.append(0, np.full(len(states), count))
        return GraphProfile(
            game,
            np.zeros(1, np.int64),
            states,
            first_child,
            np.arange(1, count + 1),
            policies,
            beliefs,
        )

    def _best(self, t: int, play: Play) -> list[bool]:
        values = {
            m: sum(chance * self.payoffs[m][t, r, 0] for r, chance in replies.items())
            for m, replies in enumerate(play.replies)
            if self.messages[m].open >> t & 1
        }
        best = max(values, key=values.__getitem__)
        return [m == best for m in range(len(self.messages))]

    @cached_property
    def _branches(self) -> Branches:
        return Branches.of(self.game)


def _whole(number: Fraction, factor: int) -> int:
    return number.numerator * (factor // number.denominator)


def _pair(player: int, own: int, other: int) -> tuple[int, int]:
    return (other, own) if player else (own, other)


def _idle(game: Game, state: int, player: int) -> bool:
    """Whether the player's action bears on no payoff of the round."""
    if (count := game.action_counts[state, player]) == 1:
        return True
    payoffs = np.moveaxis(game.payoffs[state], 2 + player, 0)[:count]
    free = game.options[state, game.types_of(player), :count].all()
    return bool(free and (payoffs == payoffs[0]).all())
