"""A user's function as the strategy in a simulator, whose states are rows of features."""

from itertools import compress
from typing import Any

import numpy as np

from tisp.model import Floats, Ints
from tisp.simulators.game import SimulatedGame, state_name
from tisp.strategy.profile import Histories, Moves
from tisp.strategy.supplied.function import FunctionRule, Turn, Words, ask


class SimulatedRule(FunctionRule):
    """A policy's last axis is the player's whole list of actions."""

    game: SimulatedGame

    def begin(self, states: Any) -> Words:
        return [(state_name(state),) for state in states]

    def advance(self, marks: Words, states: Ints, moves: Moves) -> Words:
        firsts, seconds = self.game.all_actions
        return [
            (*marks[n], firsts[first], seconds[second], state_name(target))
            for n, (first, second), target in zip(*(part.tolist() for part in moves), strict=True)
        ]

    def fill(self, marks: Words, histories: Histories, player: int, policy: Floats) -> None:
        game, own, round = self.game, self.game.players[player], histories.round
        options = game.options_in(np.asarray(histories.states, float))[:, game.types_of(player)]
        beliefs, answers = histories.beliefs[:, game.types_of(1 - player)].tolist(), []
        for history, masks, chances in zip(marks, options.tolist(), beliefs, strict=True):
            for kind, mask in zip(own.types, masks, strict=True):
                belief = dict(zip(game.players[1 - player].types, chances, strict=True))
                actions = tuple(compress(game.all_actions[player], mask))
                turn = Turn(own.name, kind, round, history[-1], history, actions, belief)
                answers += ask(game, self.strategy, turn)
        policy[options] = answers
