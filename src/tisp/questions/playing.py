"""One game between a solution and a strategy of the user's, which may make any mistake."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple, TypeVar, cast

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.checks import check_whole
from tisp.model.game import Game, index_of
from tisp.model.player import Names
from tisp.model.transitions import END, END_NAME
from tisp.simulators.game import SimulatedGame, state_name
from tisp.solution.record import Solution
from tisp.strategy.episodes import deal_against
from tisp.strategy.position import Position
from tisp.strategy.profile import public_actions
from tisp.strategy.supplied.function import Strategy, Turn, ask

Choice = TypeVar("Choice")


@dataclass(frozen=True)
class Episode:
    """A finished game, with its hidden actions."""

    types: dict[str, str]  # by player, as they were dealt
    history: tuple[str, ...]  # the start state, then both actions and the next state of each round
    payoffs: dict[str, float]  # each player's discounted total


class Played(NamedTuple):
    """One round, as it ends."""

    position: Position  # where it began
    type: str  # that the user had
    actions: tuple[str, str]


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
    return play_watched(solution, player, strategy, (type, seed), lambda played: None)


def play_watched(
    solution: Solution,
    player: str,
    strategy: Strategy,
    deal: tuple[str | None, int | None],
    watch: Callable[[Played], None],
) -> Episode:
    """The same, with `watch` told of each round. `deal` is the type and the seed."""
    game, (kind, seed) = solution.game, deal
    seed = None if seed is None else check_whole("seed", seed, 0, 2**32 - 1)
    random, side = np.random.default_rng(seed), game.player_index(player)
    if kind is None:
        dealt = game.draw_types(1, random)[0]
    else:
        own = index_of(f"type of {player!r}:", kind, game.players[side].types)
        dealt = deal_against(game, side, own, 1, random)[0]
    rounds = _play_simulator if isinstance(game, SimulatedGame) else _play_tables
    history, totals = list[str](), np.zeros(2)
    with suppress(EOFError) if game.endless else nullcontext():
        for played, payoffs in rounds(solution, side, strategy, dealt, random):
            watch(played)
            history += [played.position.state, *played.actions]
            totals += (1 if game.endless else game.discount**played.position.round) * payoffs
            if game.endless and random.random() > game.discount:
                break
    types = {each.name: each.types[t] for each, t in zip(game.players, dealt, strict=True)}
    return Episode(types, (*history, END_NAME), dict(zip(types, totals.tolist(), strict=True)))


def _play_tables(
    solution: Solution, side: int, strategy: Strategy, types: Ints, random: np.random.Generator
) -> Iterator[tuple[Played, Floats]]:
    game = solution.game
    position = solution.start(_pick(dict(zip(game.states, game.start, strict=True)), random))
    history = position.history
    while not position.finished:
        state = game.states.index(position.state)
        options, names = game.options[state, game.types_of(side)][types[side]], game.actions[state]
        turn = _turn(position, game, side, types, history, tuple(compress(names[side], options)))
        played = _choose(position, game, turn, strategy, types, random)
        actions = [legal.index(each) for legal, each in zip(names, played.actions, strict=True)]
        yield played, game.payoffs[(state, *types, *actions)]
        target, *after = _pick(game.sequels(state, types.tolist(), actions), random)
        ended = target == END or position.round + 1 == game.horizon
        position = position.after(*played.actions, END_NAME if ended else game.states[target])
        history += (*public_actions(game, state, actions), position.state)
        types = np.array(after)


def _play_simulator(
    solution: Solution, side: int, strategy: Strategy, types: Ints, random: np.random.Generator
) -> Iterator[tuple[Played, Floats]]:
    game = cast(SimulatedGame, solution.game)
    sampler, names = game.playable(), game.all_actions
    states = sampler.states(0, 1, random)
    position = solution.start(state_name(states[0]))
    while not position.finished:
        options = sampler.options(states)[0, game.types_of(side)][types[side]]
        legal = tuple(compress(names[side], options))
        turn = _turn(position, game, side, types, position.history, legal)
        played = _choose(position, game, turn, strategy, types, random)
        actions = [every.index(each) for every, each in zip(names, played.actions, strict=True)]
        states, payoffs, ended = sampler.step(states, types[None], np.array([actions]), random)
        yield played, payoffs[0]
        position = position.after(*played.actions, END_NAME if ended[0] else state_name(states[0]))


def _turn(
    position: Position, game: Game, side: int, types: Ints, history: Names, legal: Names
) -> Turn:
    own, other = game.players[side], game.players[1 - side]
    belief = position.belief(other.name, given=(kind := own.types[types[side]]))
    return Turn(own.name, kind, position.round, position.state, history, legal, belief)


def _choose(
    position: Position,
    game: Game,
    turn: Turn,
    strategy: Strategy,
    types: Ints,
    random: np.random.Generator,
) -> Played:
    other = game.players[place := 1 - game.player_index(turn.player)]
    own = _pick(dict(zip(turn.actions, ask(game, strategy, turn), strict=True)), random)
    reply = _pick(position.policy(other.name, other.types[types[place]]), random)
    return Played(position, turn.type, (own, reply) if place else (reply, own))


def _pick(chances: Mapping[Choice, float], random: np.random.Generator) -> Choice:
    return list(chances)[random.choice(len(chances), p=list(chances.values()))]
