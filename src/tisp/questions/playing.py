"""One game between a solution and a strategy of the user's, which may make any mistake."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tisp.model.checks import check_whole
from tisp.model.game import index_of
from tisp.solution.record import Solution
from tisp.strategy.supplied.function import Strategy, Turn, ask


@dataclass(frozen=True)
class Episode:
    """A finished game."""

    types: dict[str, str]  # by player
    history: tuple[str, ...]  # the start state, then both actions and the next state of each round
    payoffs: dict[str, float]  # each player's discounted total


def play(
    solution: Solution,
    player: str,
    strategy: Strategy,
    type: str | None = None,
    seed: int | None = None,
) -> Episode:
    """Play `strategy` as `player` against the solution. Without `type`, the prior deals one."""
    game = solution.game
    seed = None if seed is None else check_whole("seed", seed, 0, 2**32 - 1)
    random, side = np.random.default_rng(seed), game.player_index(player)
    dealt = game.draw_types(1, random)[0]
    if type is not None:
        dealt[side] = index_of(f"type of {player!r}:", type, game.players[side].types)
    types = {each.name: each.types[t] for each, t in zip(game.players, dealt, strict=True)}
    opponent = game.players[1 - side].name

    def pick(chances: Mapping[str, float]) -> str:
        return list(chances)[random.choice(len(chances), p=list(chances.values()))]

    position = solution.start(pick(dict(zip(game.states, game.start, strict=True))))
    history, totals = position.history, np.zeros(2)
    while not position.finished:
        state = game.states.index(position.state)
        legal, belief = game.actions[state], position.belief(opponent)
        turn = Turn(
            player, types[player], position.round, position.state, history, legal[side], belief
        )
        own = pick(dict(zip(turn.actions, ask(game, strategy, turn), strict=True)))
        reply = pick(position.policy(opponent, types[opponent]))
        first, second = (reply, own) if side else (own, reply)
        cell = (state, *dealt, legal[0].index(first), legal[1].index(second))
        totals += game.discount**position.round * game.payoffs[cell]
        position = position.after(first, second, pick(position.next_states(first, second)))
        history += (first, second, position.state)
    return Episode(types, history, dict(zip(types, totals.tolist(), strict=True)))
