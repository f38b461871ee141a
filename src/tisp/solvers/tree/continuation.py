"""Getting past a fold, where no nearby solution exists and damped steps cycle.

Add t × anchor to the barrier. For a large t the only solution is to play the anchor, and a smooth
path leads from there to t = 0. It may turn back in t many times, so it is followed by its length in
x = (log π, log t). The sign of the determinant, a product over the nodes, tells which way is on.
"""

from collections.abc import Iterator

import numpy as np

from tisp.model import Floats
from tisp.solvers.tree.iterate import Iterate
from tisp.solvers.tree.sweep import SIGN, Barrier

LONGEST, SHORTEST = 0.7, 1e-4  # steps along the path
ASTRAY = 0.8  # a correction this long means that the step left the path


def follow(iterate: Iterate, floor: float, anchor: Floats) -> Iterator[bool]:
    """Yield after each step whether the path has reached the barrier `floor`. End if it is lost."""
    legal, weights = iterate.legal, np.zeros_like(anchor)
    start = anchor / (anchor * legal).sum(axis=2, keepdims=True)
    point = np.log(np.append(start[legal], 2.0 * len(iterate.tree.rounds())))
    good, heading, length = point, None, 0.0
    while True:
        weights[legal] = np.exp(point[:-1])
        barrier = Barrier(floor, float(np.exp(point[-1])), anchor)
        iterate.place(weights, barrier)
        correction, tangent = _bearings(iterate, barrier)
        miss = abs(correction).max()
        if heading is None or (miss < ASTRAY and tangent @ heading > 0):
            if barrier.scale < floor / 10:
                yield True
                return
            point[:-1] = np.log(iterate.nodes.policy[legal])
            good, heading = point + correction, tangent
            length = min(LONGEST, max(length, 0.02) * (1.6 if miss < 0.15 else 1 if miss < 0.4 else 0.6))
        elif (length := length / 2) < SHORTEST:
            return
        point = good + length * heading
        if not abs(point).max() < 300:
            return
        yield False


def _bearings(iterate: Iterate, barrier: Barrier) -> tuple[Floats, Floats]:
    """The shortest way back to the path, and the way along it.

    δ is affine in t, so what it gains when t doubles is its slope in log t.
    """
    newton = iterate.direction(barrier)
    slope = iterate.direction(barrier._replace(scale=2 * barrier.scale)) - newton
    tangent = np.append(slope, 1.0)
    tangent *= -iterate.nodes.status[:, SIGN].prod() / abs(tangent).max()
    correction = np.append(newton, 0.0)
    return correction - tangent * (tangent @ correction) / (tangent @ tangent), tangent
