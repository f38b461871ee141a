"""A signalling game: a sender with types takes an action, the message, and a receiver replies.

A lottery may come between the two, with chances that depend on the type. A reply is then a plan: an
action for each draw. Beliefs after the draws follow by Bayes' rule from one after the message.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.rationals import common_denominator, rational, rationals
from tisp.model.transitions import END
from tisp.strategy.graph import GraphProfile

MOST_PAYOFFS = 200_000  # types × messages × replies
MOST_PLANS = 256  # after one message
ABSENT = -1  # the payoff of a type that cannot send a message, or that has a prior of 0

Table: TypeAlias = tuple[tuple[int, ...], ...]  # [type][reply]
Mix: TypeAlias = dict[int, Fraction]  # the positive chances of types or of replies
Draws: TypeAlias = dict[int, dict[tuple[int, int], float]]  # by state: by type and next type


class Message(NamedTuple):
    """What follows a message, in whole numbers. Equal messages can stand for each other."""

    sender: Table  # at least 0, or ABSENT
    receiver: Table
    open: int  # the types that may send it
    shape: tuple[int, ...]  # [draw] the number of actions

    def independent(self, replies: tuple[int, ...]) -> bool:
        """Whether these are all the plans of their actions, as when each draw mixes alone."""
        if len(self.shape) < 2:
            return True
        return len(replies) == math.prod(len(set(a)) for a in np.unravel_index(replies, self.shape))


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
    onward: list[Draws]  # [message] the states in which it may be answered, and their chances

    @classmethod
    def of(cls, game: Game) -> Self | None:
        """None if it has another form."""
        starts, sender = start_states(game), int(game.type_counts[1] > 1)
        if len(starts) > 1 or min(game.type_counts) > 1 or max(game.type_counts) == 1:
            return None
        start = int(starts[0])
        if game.horizon < 2 or game.unseen[start, sender] or not _idle(game, start, 1 - sender):
            return None
        if game.action_counts[start].prod() * len(game.prior) > MOST_PAYOFFS:
            return None
        onward = []
        for message in range(game.action_counts[start, sender]):
            types = np.flatnonzero(game.options[start, game.types_of(sender), message]).tolist()
            first, *others = (
                _draws(game, start, sender, types, _pair(sender, message, b))
                for b in range(game.action_counts[start, 1 - sender])
            )
            if any(other != first for other in others):
                return None
            if any(len({t for t, _ in ways}) < len(types) for ways in first.values()):
                return None  # a draw that rules a type out could follow a belief in that type alone
            onward.append(first)
        states = np.array(sorted(set().union(*onward)), np.int64)
        if not len(states) or (game.horizon > 2 and Branches.of(game).count(states).any()):
            return None
        plans = max(math.prod(game.action_counts[list(to), 1 - sender].tolist()) for to in onward)
        if plans > MOST_PLANS or len(game.prior) * len(onward) * plans > MOST_PAYOFFS:
            return None
        idle = all(_idle(game, state, sender) for state in states)
        return cls(game, sender, start, onward) if idle else None

    @property
    def noisy(self) -> bool:
        """Whether chance adds to what the receiver sees, or moves its belief."""
        return any(
            len(draws) > 1 or any(t != later for t, later in ways) or len({*ways.values()}) > 1
            for draws in self.onward
            for ways in draws.values()
        )

    @property
    def omission(self) -> str | None:
        """Why a list of its equilibria may lack some of the game's."""
        counts = self.game.action_counts
        waiting = [counts[state, self.sender] for draws in self.onward for state in draws]
        if max(counts[self.start, 1 - self.sender], *waiting) > 1:
            return "A move that changes nothing is left at its first action."
        if self.noisy:
            return "After an unsent message, the beliefs at all draws of a lottery come from one."
        return None

    @cached_property
    def prior(self) -> list[Fraction]:
        """[type]"""
        chances = list(map(rational, self.game.players[self.sender].prior))
        return [chance / sum(chances) for chance in chances]

    @cached_property
    def payoffs(self) -> list[np.ndarray]:
        """[message] of fractions [type, reply, sender or receiver], over both rounds."""
        game, own = self.game, self.sender

        def table(state: int, message: int, replies: np.ndarray) -> np.ndarray:
            cells = game.payoffs[state].transpose(own, 1 - own, 2 + own, 3 - own, 4)[:, 0, message]
            units = game.payoff_range
            return np.dstack([rationals(cells[:, replies, i], units[i]) for i in (own, 1 - own)])

        states = set().union(*self.onward)
        later = {state: table(state, 0, np.array(self._actions(state))) for state in states}
        found = []
        for message, draws in enumerate(self.onward):
            total = table(self.start, message, np.zeros(1, int))
            for state, ways in draws.items():
                after = np.zeros_like(later[state])
                for (t, then), chance in ways.items():
                    weight, row = chance * game.discount, later[state][then]
                    after[t] += row if weight == 1 else rational(weight) * row
                total = (total[:, :, None] + after[:, None]).reshape(len(total), -1, 2)
            found.append(total)
        return found

    def _actions(self, state: int) -> list[int]:
        """The receiver's."""
        own = self.game.types_of(1 - self.sender).start
        return np.flatnonzero(self.game.options[state, own]).tolist()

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
        for table, allowed, draws in zip(self.payoffs, options, self.onward, strict=False):
            sender = tuple(
                tuple(_whole(u, factor) - floor if may and chance else ABSENT for u in row)
                for row, may, chance in zip(table[..., 0], allowed, self.prior, strict=True)
            )
            receiver = tuple(tuple(_whole(v, other) for v in row) for row in table[..., 1])
            senders = sum(may << t for t, may in enumerate(allowed))
            shape = tuple(len(self._actions(state)) for state in draws)
            found.append(Message(sender, receiver, senders, shape))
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
            draws, belief = self.onward[message], np.zeros(len(self.prior), object)
            for (t, then), chance in draws[states[node]].items():
                belief[then] += play.beliefs[message].get(t, 0) * rational(chance)
            beliefs[node, own] = belief / belief.sum()
            plans, draw = list(product(*map(self._actions, draws))), list(draws).index(states[node])
            reply = np.zeros(policies.shape[2], object)
            for r, chance in play.replies[message].items():
                reply[plans[r][draw]] += chance
            policies[node, game.types_of(1 - self.sender).start] = reply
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


def _draws(game: Game, start: int, sender: int, types: list[int], pair: tuple[int, int]) -> Draws:
    if game.typed is None:
        outcomes = game.outcomes(start, *pair).items() if types else ()
        return {s: {(t, t): chance for t in types} for s, chance in outcomes if s != END}
    found: Draws = {}
    for t in types:
        for (state, *after), chance in game.sequels(start, _pair(sender, t, 0), pair).items():
            if state != END:
                found.setdefault(state, {})[t, after[sender]] = chance
    return found


def _idle(game: Game, state: int, player: int) -> bool:
    """Whether the player's action bears on no payoff of the round."""
    if (count := game.action_counts[state, player]) == 1:
        return True
    payoffs = np.moveaxis(game.payoffs[state], 2 + player, 0)[:count]
    free = game.options[state, game.types_of(player), :count].all()
    return bool(free and (payoffs == payoffs[0]).all())
