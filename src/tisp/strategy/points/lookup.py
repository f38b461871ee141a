"""The paper's way of playing (its Algorithm 2): update the belief, and look the policy up there."""

import numpy as np

from tisp.beliefs.interpolation import locate
from tisp.compiled import spans
from tisp.model import Floats
from tisp.strategy.points.layers import PointProfile
from tisp.strategy.profile import Histories

BLOCK = 2**16  # pairs of a history and a point that are held at once


class LookupProfile(PointProfile):
    """Averages every point's policy with inverse-distance weights. It needs no memory."""

    kind = "lookup"

    def policy(self, histories: Histories) -> Floats:
        layer, beliefs, blocks = self.layers[histories.round], histories.beliefs, []
        for start, stop in spans(len(beliefs), max(1, BLOCK // len(layer.mesh.points))):
            points, weights = locate(layer.mesh, beliefs[start:stop], by_distance=True)
            states = np.repeat(histories.states[start:stop], points.shape[1], axis=0)
            policies = layer.at(states, points.ravel())
            policies = policies.reshape(*points.shape, *policies.shape[1:])
            blocks.append(np.einsum("nk,nkja->nja", weights, policies))
        return np.concatenate(blocks)
