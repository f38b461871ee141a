"""Snapped play: with two types on one side, beliefs never leave three points.

The points are the prior and the two certainties. A policy is changed as little as makes each action
either pool the types or reveal one. Play then needs no mixture of points, so no weights can drift
apart off the path, and the profile is a small graph.
"""

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.model import Floats, Ints
from tisp.strategy.points.layers import PointProfile
from tisp.strategy.profile import Histories, Moves

RARE = 1e-30  # a chance that states the belief after an action, and moves no other belief


class SnappedProfile(PointProfile):
    """Plays the point nearest to the belief. Its memory is blank: the belief is all it needs."""

    kind = "snapped"

    def begin(self, states: Ints) -> Ints:
        return np.zeros((len(states), 1), np.int64)

    def advance(self, histories: Histories, moves: Moves) -> Ints:
        return self.begin(moves.parent)

    def nodes(self, memory: Ints) -> Ints:
        return memory

    def policy(self, histories: Histories) -> Floats:
        layer = self.layers[histories.round]
        points = nearest(layer.mesh, histories.beliefs)
        policy = layer.at(histories.states, points)
        return snapped(policy, layer.mesh.points[points], self.game.type_counts)


def nearest(mesh: Mesh, beliefs: Floats) -> Ints:
    """[...]: the point nearest to each of `beliefs` [..., J]."""
    return abs(beliefs[..., None, :] - mesh.points).sum(axis=-1).argmin(axis=-1)


def snapped(policy: Floats, beliefs: Floats, types: tuple[int, int]) -> Floats:
    """The policy [..., J, A], with each posterior moved to `beliefs` [..., J] or to a certainty."""
    informed = slice(2) if types[0] == 2 else slice(1, 3)
    own, belief = policy[..., informed, :], beliefs[..., informed, None]
    chance = (belief * own).sum(axis=-2, keepdims=True)
    revealing = own * (2 * belief * own > (1 + belief) * chance)
    pooling = chance * ~revealing.any(axis=-2, keepdims=True)
    # Pooled actions keep the belief only if both types reveal themselves equally often.
    totals, pooled = revealing.sum(axis=-1, keepdims=True), pooling.sum(axis=-1, keepdims=True)
    share = np.where(pooled > 0, np.clip(totals.min(axis=-2, keepdims=True), RARE, 1 - 1e-15), 1.0)
    moved = share * revealing / np.maximum(totals, 1e-300)
    moved += (1 - share) * pooling / np.maximum(pooled, 1e-300)
    policy = policy.copy()
    policy[..., informed, :] = np.where((belief > 0).all(axis=-2, keepdims=True), moved, own)
    return policy
