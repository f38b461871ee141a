"""Policy gradient and regret matching on networks, at all of a round's points as one batch.

The hidden layers stay fixed while the players adapt. Logits and regrets are held as the networks'
outputs on the sampled states, and every update is fitted by least squares to what an output layer
can express. For policy gradient that is the natural gradient; for regret matching it learns the
values from which regrets are summed. Either way the fit averages the noise over states.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp

from tisp.solvers.learned.interpolation import Barycentric, InverseDistance
from tisp.solvers.learned.round import Round, fading
from tisp.strategy.networks.network import Array, softmax

TREMBLE = 1e-3  # the chance that regret matching spreads over all actions
PLAIN_RATE = 0.5
COOLING = 0.02  # by which steps shrink over the second half of training
RECENT = 100  # iteration t weighs t to this power in the average policy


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
    barrier: float  # the weight of a bonus Σ log π, which keeps every action in play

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


@jax.jit
def values(batch: Batch, policy: Array) -> Array:
    """[J, U, K]: what each type expects under `policy` [J, A, U, K]."""
    return (policy * batch.action_values(policy)).sum(axis=1)


@partial(jax.jit, static_argnames="plain")
def policy_gradient(
    batch: Batch, start: Array, iterations: int, belief_term: bool, plain: bool
) -> Array:
    """The policy [J, A, U, K] that gradient ascent finds from the logits `start`.

    Steps are optimistic, and shrink where the gradient proves unpredictable. `plain` is the paper's
    form: steps of one size along the softmax's own gradient, and the belief term to the end. Such
    steps circle a mixed equilibrium, so all of their policies are averaged.
    """

    def step(iteration: Array, carry: Array) -> Array:
        logits, previous, surprise, average = carry
        policy = softmax(logits, batch.legal, axis=1)
        weight = belief_term * (1.0 if plain else fading(iteration / iterations))
        gradient = batch.action_values(policy) + jax.lax.cond(
            weight > 0, lambda: weight * batch.belief_term(policy), lambda: 0 * policy
        )
        gradient = _advantages(batch, policy, gradient)
        if plain:
            logits += PLAIN_RATE * batch.fitted(policy * gradient)
            return logits, previous, surprise, _averaged(average, policy, iteration, 0)
        change = ((gradient - previous) ** 2).max(axis=1, keepdims=True)
        surprise = surprise * (1 - 4 / (4 + iteration)) + change
        rate = jax.lax.rsqrt(0.01 + 4 * surprise) * _cooled(iteration / iterations)
        moved = softmax(logits + rate * (2 * gradient - previous), batch.legal, axis=1)
        logits = jnp.where(batch.legal, jnp.log(moved + rate * batch.barrier), logits)
        return (
            batch.fitted(logits),
            gradient,
            surprise,
            _averaged(average, policy, iteration, RECENT),
        )

    zeros = jnp.zeros_like(start)
    carry = (batch.fitted(start), zeros, zeros[:, :1], zeros)
    return jax.lax.fori_loop(1, iterations + 1, step, carry)[-1]


@partial(jax.jit, static_argnames="plain")
def regret_matching(batch: Batch, start: Array, iterations: int, plain: bool) -> Array:
    """The average policy [J, A, U, K] of regret matching from the logits `start`.

    Regrets are floored at zero, the last counts twice as a prediction of the next, and late
    policies weigh most. `plain` is the paper's form, with none of these.
    """
    uniform = softmax(jnp.zeros_like(start), batch.legal, axis=1)

    def step(iteration: Array, carry: Array) -> Array:
        regrets, matched, average = carry
        policy = matched + TREMBLE * (uniform - matched)
        bonus = 0.0 if plain else batch.barrier / jnp.maximum(policy, batch.barrier)
        regret = batch.fitted(_advantages(batch, matched, batch.action_values(policy) + bonus))
        regret *= 1.0 if plain else _cooled(iteration / iterations)
        regrets = regrets + regret if plain else jnp.maximum(regrets + regret, 0)
        wanted = jnp.maximum(regrets if plain else regrets + regret, 0) * batch.legal
        total = wanted.sum(axis=1, keepdims=True)
        matched = jnp.where(total > 0, wanted / total, matched)
        return regrets, matched, _averaged(average, policy, iteration, 0 if plain else RECENT)

    zeros = jnp.zeros_like(start)
    carry = (zeros, softmax(start, batch.legal, axis=1), zeros)
    return jax.lax.fori_loop(1, iterations + 1, step, carry)[-1]


def _advantages(batch: Batch, policy: Array, q: Array) -> Array:
    return (q - (policy * q).sum(axis=1, keepdims=True)) * batch.legal


def _cooled(share: Array) -> Array:
    """Values are steep in the belief, so steps of one size would hop across the equilibrium."""
    return COOLING ** jnp.maximum(0, 2 * share - 1)


def _averaged(average: Array, policy: Array, iteration: Array, power: int) -> Array:
    """The running average in which iteration t weighs about t to this power."""
    return average + (power + 1) / (iteration + power) * (policy - average)
