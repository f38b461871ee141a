"""The baseline `bi`: TISP-PG's backward induction and gradient, with the belief as a network input.

It has no belief points. Each step of Adam takes a batch of sampled states and uniform beliefs.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from tisp.model import Floats
from tisp.simulators.game import SimulatedGame
from tisp.simulators.sampler import Probes
from tisp.solvers.learned.experience import Experience
from tisp.solvers.learned.regression import optimiser, regress, to_numpy
from tisp.solvers.learned.round import Round, fading
from tisp.solvers.learned.settings import Baseline
from tisp.solvers.learned.training import Training
from tisp.strategy.networks.actors import BeliefActors, by_type
from tisp.strategy.networks.network import Array, Network, softmax
from tisp.strategy.profile import Arrays

PROBLEMS, BATCH = 4096, 128  # pairs of a state and a belief: in a round, and in a step of Adam


class Learned(NamedTuple):
    """One round's networks. Both read what `BeliefActors` reads."""

    actor: Network
    value: Network  # to normalised values [J]


class Problems(NamedTuple):
    """N one-round problems, each with one sample of every cell."""

    inputs: Array  # [N, F + J + 1]
    legal: Array  # [N, J, A]
    payoffs: Array  # [N, A0, A1, T0, T1, player] normalised
    after: Array  # [N, A0, A1, F]
    weight: Array  # [N, A0, A1] the discount where play goes on, else zero


def train(training: Training, method: Baseline) -> BeliefActors:
    """Every round's policy network, from the last round to the first."""
    game, types = training.game, len(training.game.owners)
    random = np.random.default_rng(training.task.seed)
    (actor,) = BeliefActors.fresh(game, method.width, random).networks
    inputs, outputs = len(actor.centre), actor.layers[-1].shape[-1]

    def learn(round: int, after: Learned | None, random: np.random.Generator) -> Arrays:
        problems = _problems(game, round, random)
        later = after.value if after else Network.fresh(problems.inputs, [types], random)
        batches = random.integers(PROBLEMS, size=(method.iterations, BATCH))
        schedule = method.rate, method.entropy
        layers, values = _ascend(actor, later, problems, batches, game.owners, schedule)
        value = regress(problems.inputs, np.asarray(values, float), method.width, random)
        trained = actor._replace(layers=to_numpy(layers))
        return trained.to_arrays("policy/") | value.to_arrays("value/")

    def unpack(arrays: Arrays) -> Learned:
        value = Network.from_arrays(arrays, "value/", inputs, types)
        return Learned(Network.from_arrays(arrays, "policy/", inputs, outputs, 2), value)

    rounds = training.induce(learn, unpack, Learned(actor, actor))  # no round reads that value
    return BeliefActors(game, [learned.actor for learned in rounds])


def _problems(game: SimulatedGame, round: int, random: np.random.Generator) -> Problems:
    sampler = game.playable()
    experience = Experience.draw(sampler, round, None, random)
    probes = Probes._make(map(np.concatenate, zip(*experience.probes(random), strict=True)))
    after, alive = probes.sequels()
    repeat, state = np.divmod(np.arange(PROBLEMS), len(experience.states))
    repeat %= experience.repeats
    beliefs: list[Floats] = [random.dirichlet(np.ones(n), PROBLEMS) for n in game.type_counts]
    time = np.full(PROBLEMS, round / game.horizon)
    return Problems(
        np.column_stack([experience.states[state], *beliefs, time]),
        sampler.options(experience.states)[state],
        probes.payoffs.mean(axis=0)[state] / game.payoff_range,
        after[repeat, state],
        game.discount * alive[repeat, state],
    )


@jax.jit
def _ascend(
    actor: Network,
    later: Network,
    problems: Problems,
    batches: Array,
    owners: Array,
    schedule: Array,
) -> tuple[Array, Array]:
    """The trained layers, and each problem's values [N, J] under them."""
    rate, entropy = schedule

    def policy_at(layers: Array, part: Problems) -> Array:
        logits = by_type(actor._replace(layers=layers)(part.inputs), owners)
        return softmax(logits, part.legal).transpose(1, 2, 0)

    def step(carry: Array, work: Array) -> Array:
        (layers, moments), (share, batch) = carry, work
        part = Problems(*(array[batch] for array in problems))
        round, (policy, pull) = _round(part, later), jax.vjp(lambda x: policy_at(x, part), layers)
        gradient = round.action_values(policy) + jax.lax.cond(
            fading(share) > 0, lambda: fading(share) * round.belief_term(policy), lambda: 0 * policy
        )
        gradient -= entropy * (1 - 0.9 * share) * jnp.log(jnp.maximum(policy, 1e-20))
        change, moments = optimiser(rate, share).update(pull(-gradient / BATCH)[0], moments)
        return (optax.apply_updates(layers, change), moments), None

    start = actor.layers, optimiser(rate, 0.0).init(actor.layers)
    layers = jax.lax.scan(step, start, (jnp.arange(len(batches)) / len(batches), batches))[0][0]
    policy = policy_at(layers, problems)
    return layers, (policy * _round(problems, later).action_values(policy)).sum(axis=1).T


def _round(problems: Problems, later: Network) -> Round:
    *cells, features = problems.after.shape

    def onward(posteriors: Array) -> Array:
        beliefs = jnp.broadcast_to(posteriors.transpose(3, 1, 2, 0), (*cells, len(posteriors)))
        time = jnp.full((*cells, 1), later.centre[-1])  # the same in all of its training
        inputs = jnp.concatenate([problems.after, beliefs, time], axis=-1)
        values = later(inputs.reshape(-1, inputs.shape[-1])).reshape(beliefs.shape)
        return (values * problems.weight[..., None]).transpose(3, 1, 2, 0)

    beliefs = problems.inputs[:, features:-1].T
    return Round(beliefs, problems.payoffs.transpose(5, 3, 4, 1, 2, 0), onward)
