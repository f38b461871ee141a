"""Learning a round for snapped play, in which each posterior is the prior or a certainty."""

from typing import NamedTuple

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.solvers.learned.points import posteriors
from tisp.solvers.learned.round import action_values
from tisp.strategy.points.snapped import nearest, snapped

PRIOR = 2  # its place among the points, after both certainties
UNUSED = 0.02  # an action that no type plays more often has a belief that is free to choose
TELLING = 1e-4  # the odds against the other type, at which an action is taken to reveal one


def three_points(game: Game) -> Mesh:
    """For two types on one side: both certainties, and the prior."""
    mesh = Mesh.coarsest(game.type_counts)
    return mesh.cut(mesh.edges(), abs(game.prior - mesh.points[0]).max())


class Snapping(NamedTuple):
    """A round at U states and K points, before one at three points."""

    game: Game
    beliefs: Floats  # [K, J]
    payoffs: Floats  # [U, A0, A1, T0, T1, player]
    onward: Mesh
    later: Floats  # [U, A0, A1, 3, J]

    def flattened(self) -> tuple[Mesh, Floats]:
        """What follows, as a learner should see it: flat wherever a belief snaps to the prior."""
        mesh = self.onward.cut(self.onward.edges())
        return mesh, self.later[..., np.minimum(np.arange(len(mesh.points)), PRIOR), :]

    def deterring(self, policy: Floats) -> Floats:
        """The policy [U, K, J, A], with a belief that deters each unused action, if any does.

        The belief stays as it is if that will do. Otherwise it is the one that tempts least.
        """
        own = self.game.types_of(self.game.type_counts.index(2))
        played, q = self.play(policy)
        value, shape = (played * q).sum(axis=-1, keepdims=True), self.later.shape[:3]
        after = [np.full((*shape, len(self.beliefs)), point) for point in range(PRIOR + 1)]
        gains = np.array([(self._values(played, each) - value)[:, :, own] for each in after])
        gains = gains.max(axis=3, keepdims=True)
        point = np.where(gains[PRIOR] <= 0, PRIOR, PRIOR - gains[::-1].argmin(axis=0))
        odds = np.where((point == PRIOR) | (point == np.arange(2)[:, None]), 1.0, TELLING)
        free = (played[:, :, own] < UNUSED) & (policy[:, :, own] > 0)
        free = (
            free.all(axis=2, keepdims=True) & (self.beliefs[:, own].min(axis=1) > 0)[:, None, None]
        )
        rarest = policy[:, :, own].min(axis=2, keepdims=True)
        policy = policy.copy()
        policy[:, :, own] = np.where(free, rarest * odds, played[:, :, own])
        return policy / policy.sum(axis=-1, keepdims=True)

    def play(self, policy: Floats) -> tuple[Floats, Floats]:
        """The snapped policy and its Q, both [U, K, J, A]. Rare chances need double precision."""
        played = snapped(policy, self.beliefs, self.game.type_counts)
        after = nearest(self.onward, posteriors(self.game, self.beliefs[..., None] * played))
        return played, self._values(played, after.transpose(0, 2, 3, 1))

    def _values(self, policy: Floats, points: Ints) -> Floats:
        """Q, if each pair of actions leads to `points` [U, A0, A1, K]."""
        later = np.take_along_axis(self.later, points[..., None], axis=3).transpose(4, 1, 2, 0, 3)
        reach = (self.beliefs[..., None] * policy).transpose(2, 3, 0, 1)
        payoffs = self.payoffs.transpose(5, 3, 4, 1, 2, 0)[..., None]
        return action_values(payoffs, reach, later).transpose(2, 3, 0, 1)
