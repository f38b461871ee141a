"""Policy gradient and regret matching on networks, at all of a round's points as one batch.

The hidden layers stay fixed while the players adapt. Logits and regrets are held as the networks'
outputs on the sampled states, and every update is fitted by least squares to what an output layer
can express. For policy gradient that is the natural gradient; for regret matching it learns the
values from which regrets are summed. Either way the fit averages the noise over states.

Steps are paced as with a known model, for the reasons that `grid.steps` gives.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp

from tisp.solvers.grid.steps import CAUTION, COOLING, FASTEST, MEMORY, RECENT
from tisp.solvers.learned.interpolation import Barycentric, InverseDistance
from tisp.solvers.learned.round import Round, fading
from tisp.strategy.networks.network import Array, softmax

TREMBLE = 1e-3  # the chance that the paper's regret matching spreads over all actions
PLAIN_RATE = 0.5
ILLEGAL = 1e-3  # the chance that is fitted for an illegal action


class Later(NamedTuple):
    """The discounted value of what followed each move, at some belief points."""

    values: Array  # [J, A0, A1, U, K']
    weights: Barycentric | InverseDistance

    def at(self, posteriors: Array) -> Array:
        """[J, A0, A1, U, K]: the values between the points."""
        points, weights = self.weights.locate(posteriors)
        take = partial(jnp.take_along_axis, self.values, axis=-1, mode="promise_in_bounds")
        return sum(take(k[None]) * weight for k, weight in zip(points, weights, strict=True))


class Batch(NamedTuple):
    """A round at U sampled states and K points, in normalised payoffs."""

    beliefs: Array  # [J, 1, K]
    legal: Array  # [J, A, U, 1]
    payoffs: Array  # [player, T0, T1, A0, A1, U, 1]
    later: Later
    rough: Later  # for the belief term, which finds no slope on the flats of a fine staircase
    basis: Array  # [U, width]: what an output layer can express; None if everything

    def action_values(self, policy: Array) -> Array:
        """[J, A, U, K]"""
        return Round(self.beliefs, self.payoffs, self.later.at).action_values(policy)

    def belief_term(self, policy: Array) -> Array:
        """[J, A, U, K]"""
        return Round(self.beliefs, self.payoffs, self.rough.at).belief_term(policy)

    def fitted(self, outputs: Array) -> Array:
        """The nearest outputs [J, A, U, K] that the networks can give."""
        if self.basis is None:
            return outputs
        weights = jnp.einsum("uw,jauk->jakw", self.basis, outputs)
        return jnp.einsum("uw,jakw->jauk", self.basis, weights)


class Schedule(NamedTuple):
    """The barrier is the weight of a bonus Σ log π, which keeps every action in play."""

    iterations: int
    belief_term: bool
    first_barrier: float
    barrier: float  # from half way on


@jax.jit
def action_values(batch: Batch, policy: Array) -> Array:
    """[J, A, U, K]: Q under `policy` [J, A, U, K]."""
    return batch.action_values(policy)


@partial(jax.jit, static_argnames="matching")
def settle(batch: Batch, start: Array, schedule: Schedule, matching: bool) -> Array:
    """The policy [J, A, U, K] of regret `matching`, or else policy gradient, from logits."""
    legal, split = batch.legal, batch.payoffs.shape[1]
    count = legal.sum(axis=1, keepdims=True)

    def step(iteration: Array, carry: Array) -> Array:
        policy, regrets, previous, erratic, average = carry
        share = iteration / schedule.iterations
        mu = schedule.barrier * (schedule.first_barrier / schedule.barrier) ** jnp.maximum(
            0, 1 - 2 * share
        )
        weight = 0.0 if matching else schedule.belief_term * fading(share)
        advantage = _advantages(batch, policy, weight)
        advantage = batch.fitted(advantage) * legal if matching else advantage
        change = jnp.concatenate(list(map(_shared, jnp.split(advantage - previous, [split]))))
        erratic = erratic * jnp.minimum(MEMORY, iteration / (4 + iteration)) + change
        rate = jax.lax.rsqrt(FASTEST**-2 + CAUTION[matching] * erratic)
        rate *= COOLING ** jnp.maximum(0, 2.5 * share - 1.5)
        if matching:
            rate *= jnp.sqrt(policy)
            added = rate * (advantage - count * mu)
            regrets = _positive(regrets + added, rate * mu) * legal
            moved = _positive(regrets + added, rate * mu) * legal
            total = moved.sum(axis=1, keepdims=True)
            policy, regrets = moved / total, regrets / total
        else:
            ascent = rate * (advantage + (iteration > 1) * (advantage - previous) - count * mu)
            policy = _expressed(batch, _ascended(policy, ascent, rate * mu) * legal)
        return policy, regrets, advantage, erratic, _averaged(average, policy, iteration, RECENT)

    policy, zeros = softmax(start, legal, axis=1), jnp.zeros_like(start)
    carry = (policy, policy, zeros, zeros, zeros)
    return jax.lax.fori_loop(1, schedule.iterations + 1, step, carry)[-1]


@partial(jax.jit, static_argnames="matching")
def as_published(batch: Batch, start: Array, schedule: Schedule, matching: bool) -> Array:
    """The paper's forms. Their steps circle a mixed equilibrium, so all policies are averaged."""
    zeros = jnp.zeros_like(start)
    uniform = softmax(zeros, batch.legal, axis=1)

    def ascend(iteration: Array, carry: Array) -> Array:
        logits, average = carry
        policy = softmax(logits, batch.legal, axis=1)
        gradient = policy * _advantages(batch, policy, 1.0 * schedule.belief_term)
        logits += PLAIN_RATE * batch.fitted(gradient)
        return logits, _averaged(average, policy, iteration, 0)

    def match(iteration: Array, carry: Array) -> Array:
        regrets, matched, average = carry
        policy = matched + TREMBLE * (uniform - matched)
        q = batch.action_values(policy)
        regrets += batch.fitted((q - (matched * q).sum(axis=1, keepdims=True)) * batch.legal)
        wanted = jnp.maximum(regrets, 0) * batch.legal
        total = wanted.sum(axis=1, keepdims=True)
        matched = jnp.where(total > 0, wanted / total, matched)
        return regrets, matched, _averaged(average, policy, iteration, 0)

    first = (zeros, softmax(start, batch.legal, axis=1)) if matching else (batch.fitted(start),)
    step = match if matching else ascend
    return jax.lax.fori_loop(1, schedule.iterations + 1, step, (*first, zeros))[-1]


def _advantages(batch: Batch, policy: Array, weight: Array) -> Array:
    """Q, with this weight of the belief term, less its mean under the policy."""
    q = batch.action_values(policy)
    if not isinstance(weight, float):
        q += jax.lax.cond(weight > 0, lambda: weight * batch.belief_term(policy), lambda: 0 * q)
    return (q - (policy * q).sum(axis=1, keepdims=True)) * batch.legal


def _shared(change: Array) -> Array:
    """A player's types share an action's squared change. With one type, all actions share one."""
    largest = (change**2).max(axis=0 if len(change) > 1 else 1, keepdims=True)
    return jnp.broadcast_to(largest, change.shape)


def _ascended(chance: Array, ascent: Array, bonus: Array) -> Array:
    """A natural gradient step: π' = π ascent + bonus, followed for one unit of time."""
    ascent = jnp.where(abs(ascent) < 1e-12, 1e-12, jnp.minimum(ascent, 3))
    return chance * jnp.exp(ascent) + bonus * jnp.expm1(ascent) / ascent


def _positive(regret: Array, bonus: Array) -> Array:
    """A regret floored softly at zero: the R with R = regret + bonus / R."""
    half = (jnp.sqrt(regret**2 + 4 * bonus) + abs(regret)) / 2
    return jnp.where(regret > 0, half, bonus / jnp.maximum(half, 1e-30))


def _expressed(batch: Batch, weights: Array) -> Array:
    """The policy nearest to these weights that the networks can give."""
    if batch.basis is None:
        return weights / weights.sum(axis=1, keepdims=True)
    logits = jnp.log(jnp.where(batch.legal, weights, ILLEGAL))
    return softmax(batch.fitted(logits), batch.legal, axis=1)


def _averaged(average: Array, policy: Array, iteration: Array, power: int) -> Array:
    """The running average in which iteration t weighs about t to this power."""
    return average + (power + 1) / (iteration + power) * (policy - average)
