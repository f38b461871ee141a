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
LOST = 300  # a logarithm this large means that the path has run away


def follow(iterate: Iterate, goal: Floats, anchor: Floats) -> Iterator[bool]:
    """Yield after each step whether the path has reached the barrier `goal`. End if it is lost."""
    legal, weights = iterate.legal, np.zeros_like(anchor)
    start = anchor / (anchor * legal).sum(axis=2, keepdims=True)
    point = np.log(np.append(start[legal], 2.0 * len(iterate.tree.rounds)))
    good, heading, length = point, None, 0.02
    while abs(point).max() < LOST and length > SHORTEST:
        weights[legal], pull = np.exp(point[:-1]), np.exp(point[-1]) * anchor
        iterate.place(weights, Barrier(1.0, goal + pull))
        correction, tangent = _bearings(iterate, goal, pull)
        miss = abs(correction).max()
        if heading is not None and not (miss < ASTRAY and tangent @ heading > 0):
            length /= 2
        elif (pull < goal / 10).all():
            yield True
            return
        else:
            point[:-1] = np.log(iterate.nodes.policy[legal])
            good, heading = point + correction, tangent
            pace = 1.6 if miss < 0.15 else 1.0 if miss < 0.4 else 0.6
            length = min(LONGEST, pace * max(length, 0.02))
        point = good + length * heading
        yield False


def _bearings(iterate: Iterate, goal: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """The shortest way back to the path, and the way along it.

    δ is affine in t, so what it gains when t doubles is its slope in log t.
    """
    newton = iterate.direction(Barrier(1.0, goal + pull))
    tangent = np.append(iterate.direction(Barrier(1.0, goal + 2 * pull)) - newton, 1.0)
    tangent *= -iterate.nodes.status[:, SIGN].prod() / abs(tangent).max()
    correction = np.append(newton, 0.0)
    return correction - tangent * (tangent @ correction) / (tangent @ tangent), tangent
