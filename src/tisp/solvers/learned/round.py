"""One round's action values and policy gradient, for a whole batch of problems at once.

With r[j,a] = b[j] π[j,a] the chance of type j and action a, and j' and a' the opponent's,

    Q[j,a] = Σ r[j',a'] (u[j,j',a,a'] + V[j](a, a', the posteriors))

A player's policy moves the posterior too, which adds the paper's belief term to its gradient.
The batch is the trailing axes of every array, where XLA vectorises best.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from tisp.strategy.networks.network import Array

LEAST = 1e-18  # a smaller chance counts as none: its square would vanish in single precision
EXPLORING = 0.2  # the share of training over which the belief term fades


class Round(NamedTuple):
    """A batch of one-round problems."""

    belief: Array  # [J, ...]
    payoffs: Array  # [player, T0, T1, A0, A1, ...]
    onward: Callable[[Array], Array]  # posteriors [J, A0 or 1, A1 or 1, ...] to V [J, A0, A1, ...]

    def action_values(self, policy: Array) -> Array:
        """[J, A, ...]: Q."""
        return self._values(policy, self.belief[:, None] * policy)

    def belief_term(self, policy: Array) -> Array:
        """[J, A, ...]: what a player gains, through the posterior alone, as r[j,a] grows."""
        reach, split = self.belief[:, None] * policy, self.payoffs.shape[1]

        def term(own: slice) -> Array:
            if len(reach[own]) == 1:
                return jnp.zeros_like(reach[own])

            def payoff(seen: Array) -> Array:
                return (reach * self._values(policy, reach.at[own].set(seen)))[own].sum()

            return jax.grad(payoff)(reach[own])

        return jnp.concatenate([term(slice(split)), term(slice(split, None))])

    def _values(self, policy: Array, seen: Array) -> Array:
        """Q when play follows `policy`, and beliefs follow the reach `seen`."""
        reach, (split, _, rows, columns) = self.belief[:, None] * policy, self.payoffs.shape[1:5]
        first, second = (
            _posterior(seen[side], policy[side] > 0)
            for side in (np.s_[:split, :rows], np.s_[split:, :columns])
        )
        shape = (first.shape[1], second.shape[1], *reach.shape[2:])
        both = [first[:, :, None], second[:, None]]
        onward = self.onward(jnp.concatenate([jnp.broadcast_to(b, (len(b), *shape)) for b in both]))
        return action_values(self.payoffs, reach, onward)


def action_values(payoffs: Array, reach: Array, onward: Array) -> Array:
    """[J, A, ...]: Q, in NumPy or in JAX as `reach` is. The axes are those of `Round`."""
    xp, (split, others, rows, columns) = reach.__array_namespace__(), payoffs.shape[1:5]
    q0 = sum(
        reach[split + t, a] * (payoffs[0, :, t, :, a] + onward[:split, :, a])
        for t, a in np.ndindex(others, columns)
    )
    q1 = sum(
        reach[t, a] * (payoffs[1, t, :, a] + onward[split:, a]) for t, a in np.ndindex(split, rows)
    )
    rest = [(0, 0)] * (reach.ndim - 2)
    sides = (q0, rows), (q1, columns)
    return xp.concatenate([xp.pad(q, [(0, 0), (0, reach.shape[1] - n), *rest]) for q, n in sides])


def fading(share: Array) -> Array:
    """The weight of the belief term, once this share of training is done.

    The term lets a player choose the opponent's belief, which no deviation can do. It helps to find
    equilibria, but a rest point with it need not be one.
    """
    return jnp.maximum(0.0, 1 - share / EXPLORING)


def _posterior(reach: Array, allowed: Array) -> Array:
    """[T, A, ...]; [1, 1, ...] for a player whose actions can reveal nothing.

    After an action without a chance, the types that are allowed to take it are equally likely.
    """
    if len(reach) == 1:
        return jnp.ones_like(reach[:, :1])
    reach = jnp.where(reach.sum(axis=0) > LEAST, reach, allowed | ~allowed.any(axis=0))
    return reach / reach.sum(axis=0)
