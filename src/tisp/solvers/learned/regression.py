"""Fitting a network to targets: Adam finds the hidden layers, and least squares the last."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from tisp.model import Floats
from tisp.strategy.networks.network import Array, Network, forward

STEPS, BATCH = 1500, 128
RATE = 0.4  # over the width: a larger step silences the units of a wide layer
COMPONENTS = 32  # of the targets, on which the hidden layers are trained
CUTOFF = 1e-3  # the weakest direction of a hidden layer that is used, beside its strongest


class Features(NamedTuple):
    """Hidden layers, and what an output layer on them can express at U inputs."""

    network: Network
    basis: Floats  # [U, width + 1]: orthonormal columns, then zeros
    weights: Floats  # [width + 1, width + 1]: the output layer that gives each of those columns

    @classmethod
    def learn(
        cls, inputs: Floats, targets: Floats, width: int, random: np.random.Generator
    ) -> "Features":
        """Two hidden layers in which `targets` [U, ...] are nearly linear."""
        network = Network.fresh(inputs, [width, width, COMPONENTS], random)
        if (summary := _summary(targets.reshape(len(inputs), -1))).any():
            batches = random.integers(len(inputs), size=(STEPS, BATCH))
            layers = _descend(network.layers, network.scaled(inputs)[batches], summary[batches])
            network = network._replace(layers=to_numpy(layers))
        return cls._of(network, inputs, CUTOFF)

    @classmethod
    def separating(cls, inputs: Floats, width: int, random: np.random.Generator) -> "Features":
        """Random hidden layers, the second so wide that any targets at all can be fitted."""
        return cls._of(
            Network.fresh(inputs, [width, 2 * len(inputs) + 16, 1], random), inputs, 1e-9
        )

    @property
    def complete(self) -> bool:
        """Whether an output layer can express everything."""
        return bool(np.count_nonzero(self.basis.any(axis=0)) == len(self.basis))

    @classmethod
    def _of(cls, network: Network, inputs: Floats, cutoff: float) -> "Features":
        hidden = np.column_stack([network.hidden(inputs), np.ones(len(inputs))])
        left, strength, right = np.linalg.svd(hidden, full_matrices=False)
        used = strength > cutoff * strength[0]
        return cls(network, left * used, right.T * used / np.where(used, strength, 1))

    def fit(self, targets: Floats) -> Network:
        """The network whose outputs are nearest to `targets` [U, ...], flattened."""
        targets = targets.reshape(len(self.basis), -1)
        mean = targets.mean(axis=0)
        layer = self.weights @ (self.basis.T @ (targets - mean))
        layer[-1] += mean
        return self.network._replace(layers=(*self.network.layers[:-1], layer))


def regress(inputs: Floats, targets: Floats, width: int, random: np.random.Generator) -> Network:
    """A network from `inputs` [U, F] to `targets` [U, ...], flattened."""
    return Features.learn(inputs, targets, width, random).fit(targets)


def optimiser(rate: Array, share: Array) -> optax.GradientTransformation:
    """Adam once this share of training is done: its step falls from `rate` to zero by a cosine."""
    return optax.adam(rate * (1 + jnp.cos(jnp.pi * share)) / 2, b1=0.0)  # momentum feeds cycles


def to_numpy(layers: tuple[Array, ...]) -> tuple[Floats, ...]:
    """Trained layers, for play."""
    return tuple(np.asarray(layer, np.float64) for layer in layers)


def _summary(targets: Floats) -> Floats:
    """[U, COMPONENTS]: principal components, the weak ones raised so that they are learned too."""
    left, strength, _ = np.linalg.svd(targets - targets.mean(axis=0), full_matrices=False)
    summary = np.zeros((len(targets), COMPONENTS))
    if strength[0] > 1e-9 * np.linalg.norm(targets):
        parts = (left * np.sqrt(strength / strength[0] * len(targets)))[:, :COMPONENTS]
        summary[:, : parts.shape[1]] = parts
    return summary


@jax.jit
def _descend(layers: tuple[Array, ...], inputs: Array, targets: Array) -> tuple[Array, ...]:
    """One step on each batch. The batches have fixed shapes, so this compiles once."""
    adam = optax.adam(optax.cosine_decay_schedule(RATE / max(64, layers[0].shape[1]), len(inputs)))

    def loss(layers: tuple[Array, ...], x: Array, y: Array) -> Array:
        return jnp.mean((forward(layers, x) - y) ** 2)

    def step(carry: Array, batch: Array) -> Array:
        layers, state = carry
        change, state = adam.update(jax.grad(loss)(layers, *batch), state)
        return (optax.apply_updates(layers, change), state), None

    return jax.lax.scan(step, (layers, adam.init(layers)), (inputs, targets))[0][0]
