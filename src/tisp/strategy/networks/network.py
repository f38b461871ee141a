"""Small neural networks as plain arrays. NumPy plays them, and JAX trains the same code."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tisp.model import Floats
from tisp.strategy.profile import Arrays

Array = Any  # NumPy's or JAX's
LEAST_LOGIT = -30.0  # below the best action's, so that every legal action keeps some chance


class Network(NamedTuple):
    """A perceptron with rectified hidden layers. Leading axes of the layers stack several."""

    centre: Array  # [inputs] subtracted from the inputs,
    spread: Array  # [inputs] which are then divided by this
    layers: tuple[Array, ...]  # [..., inputs + 1, outputs]; the last row is the bias

    @classmethod
    def fresh(
        cls, inputs: Floats, sizes: Sequence[int], random: np.random.Generator, stack: int = 0
    ) -> "Network":
        """A network scaled to these `inputs` [N, F], whose outputs start at zero."""
        layers = []
        for rows, columns in pairwise([inputs.shape[1], *sizes]):
            layer = random.normal(0, (2 / rows) ** 0.5, [stack] * (stack > 0) + [rows + 1, columns])
            layer[..., -1, :] *= 0.5
            layers.append(layer)
        layers[-1] *= 0
        centre, spread = inputs.mean(axis=0), inputs.std(axis=0)
        return cls(centre, np.where(spread > 1e-9 * abs(centre), spread, 1.0), tuple(layers))

    def scaled(self, inputs: Array) -> Array:
        """The inputs as the first layer reads them."""
        return (inputs - self.centre) / self.spread

    def hidden(self, inputs: Array) -> Array:
        """[..., N, width]: the last hidden layer."""
        return activations(self.layers[:-1], self.scaled(inputs))

    def __call__(self, inputs: Array) -> Array:
        """[..., N, outputs]"""
        return forward(self.layers, self.scaled(inputs))

    def to_arrays(self, prefix: str) -> Arrays:
        """What a file must hold."""
        named = {"centre": self.centre, "spread": self.spread}
        named |= {str(n): layer for n, layer in enumerate(self.layers)}
        return {f"{prefix}{name}": np.asarray(array) for name, array in named.items()}

    @classmethod
    def from_arrays(
        cls, arrays: Arrays, prefix: str, inputs: int, outputs: int, stack: int = 0
    ) -> "Network":
        """The inverse of `to_arrays`. Raises ValueError unless the sizes fit."""
        layers = [arrays[f"{prefix}0"]]
        while f"{prefix}{len(layers)}" in arrays:
            layers.append(arrays[f"{prefix}{len(layers)}"])
        centre, spread = arrays[f"{prefix}centre"], arrays[f"{prefix}spread"]
        sizes = [inputs, *(layer.shape[-1] for layer in layers[:-1]), outputs]
        shapes = [(*[stack] * (stack > 0), rows + 1, columns) for rows, columns in pairwise(sizes)]
        if [a.shape for a in (centre, spread, *layers)] != [(inputs,), (inputs,), *shapes]:
            raise ValueError("a network has the wrong shape")
        if not all(np.isfinite(a).all() for a in (centre, spread, *layers)) or spread.min() <= 0:
            raise ValueError("a network has a weight that is not a number")
        return cls(centre, spread, tuple(layers))


def affine(layer: Array, x: Array) -> Array:
    """One layer, without its activation."""
    return x @ layer[..., :-1, :] + layer[..., -1:, :]


def activations(layers: Sequence[Array], x: Array) -> Array:
    """The output of hidden layers."""
    for layer in layers:
        x = affine(layer, x)
        x = x * (x > 0)
    return x


def forward(layers: Sequence[Array], x: Array) -> Array:
    """The output of hidden layers and a last, linear one."""
    return affine(layers[-1], activations(layers[:-1], x))


def softmax(logits: Array, legal: Array, axis: int = -1) -> Array:
    """A policy in which exactly the legal actions have positive probability."""
    xp = logits.__array_namespace__()
    top = xp.where(legal, logits, -xp.inf).max(axis, keepdims=True)
    weights = xp.exp(xp.maximum(xp.where(legal, logits - top, 0.0), LEAST_LOGIT)) * legal
    return weights / weights.sum(axis, keepdims=True)
