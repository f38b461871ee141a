"""One game between a solution and a strategy of the user's, which may make any mistake."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from tisp.model import Ints
from tisp.model.checks import check_whole
from tisp.model.game import index_of
from tisp.model.transitions import END_NAME
from tisp.simulators.game import SimulatedGame, state_name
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
    """Play `strategy` as `player` against the solution. Without `type`, the prior deals one.

    With no last round the discount is the chance of going on, and payoffs count in full, which has
    the same mean. The strategy may then leave by raising EOFError.
    """
    game = solution.game
    seed = None if seed is None else check_whole("seed", seed, 0, 2**32 - 1)
    random, side = np.random.default_rng(seed), game.player_index(player)
    dealt = game.draw_types(1, random)[0]
    if type is not None:
        dealt[side] = index_of(f"type of {player!r}:", type, game.players[side].types)
    types = {each.name: each.types[t] for each, t in zip(game.players, dealt, strict=True)}
    if isinstance(game, SimulatedGame):
        return _play_simulator(solution, game, side, strategy, dealt, random)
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
        try:
            own = pick(dict(zip(turn.actions, ask(game, strategy, turn), strict=True)))
        except EOFError:
            if game.endless:
                break
            raise
        reply = pick(position.policy(opponent, types[opponent]))
        first, second = (reply, own) if side else (own, reply)
        cell = (state, *dealt, legal[0].index(first), legal[1].index(second))
        totals += (1 if game.endless else game.discount**position.round) * game.payoffs[cell]
        position = position.after(first, second, pick(position.next_states(first, second)))
        history += (first, second, position.state)
        if game.endless and random.random() > game.discount:
            break
    return Episode(types, history, dict(zip(types, totals.tolist(), strict=True)))


def _play_simulator(
    solution: Solution,
    game: SimulatedGame,
    side: int,
    strategy: Strategy,
    dealt: Ints,
    random: np.random.Generator,
) -> Episode:
    sampler, names = game.playable(), game.all_actions
    types = {each.name: each.types[t] for each, t in zip(game.players, dealt, strict=True)}
    player, opponent = game.players[side].name, game.players[1 - side].name
    states, totals = sampler.states(0, 1, random), np.zeros(2)
    position = solution.start(state_name(states[0]))
    while not position.finished:
        options = sampler.options(states)[0, game.types_of(side)][dealt[side]]
        legal, belief = tuple(compress(names[side], options)), position.belief(opponent)
        turn = Turn(
            player, types[player], position.round, position.state, position.history, legal, belief
        )
        own = legal[random.choice(len(legal), p=ask(game, strategy, turn))]
        replies = position.policy(opponent, types[opponent])
        reply = list(replies)[random.choice(len(replies), p=list(replies.values()))]
        first, second = (reply, own) if side else (own, reply)
        actions = np.array([[names[0].index(first), names[1].index(second)]])
        states, payoffs, ended = sampler.step(states, dealt[None], actions, random)
        totals += game.discount**position.round * payoffs[0]
        position = position.after(first, second, END_NAME if ended[0] else state_name(states[0]))
    return Episode(types, position.history, dict(zip(types, totals.tolist(), strict=True)))
