"""The baselines `rnn` and `bpg`: self-play over whole games, by advantage actor-critic."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from tisp.progress import progress
from tisp.simulators.game import SimulatedGame
from tisp.solvers.learned.regression import optimiser, to_numpy
from tisp.solvers.learned.settings import Baseline
from tisp.solvers.learned.training import Training
from tisp.strategy.episodes import draw
from tisp.strategy.networks.actors import Actors, BeliefActors, RecurrentActors, by_type, gru
from tisp.strategy.networks.network import Array, Network, softmax
from tisp.strategy.profile import Arrays, Histories, Moves

GAMES = 128  # in a batch
TRACE = 0.5  # λ of generalised advantage estimation
PIECE = 100  # iterations between checkpoints
ACTORS: dict[str, type[Actors]] = {"rnn": RecurrentActors, "bpg": BeliefActors}


class Games(NamedTuple):
    """A batch of N games. After one ends, its rounds are not `live`."""

    types: Array  # [N, player] on the J axis
    inputs: Array  # [H, N, X]
    legal: Array  # [H, N, player, A]
    actions: Array  # [H, N, player]
    payoffs: Array  # [H, N, player] normalised
    live: Array  # [H, N, 1]


def train(training: Training, method: Baseline) -> Actors:
    """Both players learn at once, each from the same games."""
    game, random = training.game, np.random.default_rng(training.task.seed)
    kind = ACTORS[method.name]
    actors = kind.fresh(game, method.width, random).networks
    head = actors[-1]  # the critic reads what the policy's head reads
    scale = head.centre + np.outer([-1, 1], head.spread)
    sizes = [method.width] * (len(head.layers) - 1) + [len(game.owners)]
    networks = [*actors, Network.fresh(scale, sizes, random, stack=2)]
    layers = [network.layers for network in networks]
    leaves, shape = jax.tree.flatten((layers, optimiser(0.0, 0.0).init(layers)))

    def profile(layers: Array) -> Actors:
        return kind(game, _with(actors, [to_numpy(each) for each in layers]))

    def work(first: int, random: np.random.Generator) -> Arrays:
        state = jax.tree.unflatten(shape, leaves)
        for iteration in range(first, min(first + PIECE, method.iterations)):
            share = iteration / method.iterations
            schedule = method.rate, share, method.entropy * (1 - 0.9 * share)
            games = _play(game, profile(state[0]), random)
            state = _update(networks, state, games, game.owners, game.discount, schedule)
        return {str(n): np.asarray(leaf) for n, leaf in enumerate(jax.tree.leaves(state))}

    with training.task.budget.stoppable():
        for first in range(0, method.iterations, PIECE):
            training.task.budget.check()
            arrays = training.keep("iteration", first, partial(work, first))
            leaves = [arrays[str(n)] for n in range(len(leaves))]
            progress("Self-play", first + PIECE, method.iterations)
    if cause := training.task.budget.stopped:
        training.notes.append(f"Training was cut short by {cause}.")
    return profile(jax.tree.unflatten(shape, leaves)[0])


def _play(game: SimulatedGame, profile: Actors, random: np.random.Generator) -> Games:
    sampler, every, rounds = game.playable(), np.arange(GAMES), []
    states, types = sampler.sub_reset(0, game.outline.prior, GAMES, random)
    rows, live = types + np.array([0, game.type_counts[0]]), np.ones(GAMES, bool)
    histories = Histories.begin(profile, states)  # type: ignore[arg-type]
    for round in range(game.horizon):
        policy = histories.policy[every[:, None], rows]
        actions = draw(random, policy.reshape(2 * GAMES, -1)).reshape(GAMES, 2)
        payoffs, going, states = np.zeros((GAMES, 2)), live.copy(), states.copy()
        if live.any():
            after, payoffs[live], ended = sampler.step(
                states[live], types[live], actions[live], random
            )
            going[live] = ~ended
            states[going] = after[~ended]
        inputs = profile.inputs(histories)
        rounds.append((inputs, policy > 0, actions, payoffs / game.payoff_range, live[:, None]))
        if round + 1 < game.horizon:
            histories, live = histories.extend(Moves(every, actions, states)), going  # type: ignore[arg-type]
    return Games(rows, *map(np.array, zip(*rounds, strict=True)))


@jax.jit
def _update(
    networks: list[Network],
    state: Array,
    games: Games,
    owners: Array,
    discount: float,
    schedule: Array,
) -> Array:
    rate, share, entropy = schedule

    def loss(layers: Array) -> Array:
        *gates, actor, critic = _with(networks, layers)
        seen = _recall(gates, games.inputs) if gates else jnp.concatenate(games.inputs)

        def own(outputs: Array) -> Array:
            outputs = by_type(outputs, owners)
            outputs = outputs.reshape(-1, GAMES, *outputs.shape[1:])
            return outputs[:, jnp.arange(GAMES)[:, None], games.types]

        policy, values = softmax(own(actor(seen)), games.legal), own(critic(seen))[..., 0]
        logs = jnp.log(jnp.where(games.legal, policy, 1))
        taken = jnp.take_along_axis(logs, games.actions[..., None], axis=-1)[..., 0]
        fixed = jax.lax.stop_gradient(values) * games.live
        advantages = _advantages(games.payoffs, fixed, discount)
        misses = (values - fixed - advantages) ** 2 / 2
        losses = misses - taken * advantages + entropy * (policy * logs).sum(axis=-1)
        return (games.live * losses).mean()

    layers, moments = state
    change, moments = optimiser(rate, share).update(jax.grad(loss)(layers), moments)
    return optax.apply_updates(layers, change), moments


def _recall(gates: list[Network], inputs: Array) -> Array:
    """[player, H * N, width]: the GRU's state in every round."""
    start = jnp.zeros((2, GAMES, len(gates[1].centre)))
    _, hidden = jax.lax.scan(lambda hidden, x: (gru(gates, hidden, x),) * 2, start, inputs)
    return hidden.swapaxes(0, 1).reshape(2, -1, start.shape[-1])


def _advantages(payoffs: Array, values: Array, discount: float) -> Array:
    surprises = payoffs + discount * jnp.concatenate([values[1:], 0 * values[:1]]) - values

    def back(later: Array, surprise: Array) -> Array:
        return (surprise + discount * TRACE * later,) * 2

    return jax.lax.scan(back, 0 * values[0], surprises, reverse=True)[1]


def _with(networks: list[Network], layers: Array) -> list[Network]:
    return [network._replace(layers=new) for network, new in zip(networks, layers, strict=False)]
