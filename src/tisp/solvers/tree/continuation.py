"""Getting past a fold, where no nearby solution exists and damped steps cycle.

Add t × anchor to the barrier. For a large t the only solution is to play the anchor, and a smooth
path leads from there to t = 0. It may turn back in t many times, so it is followed by its length in
x = (log π, log t). The sign of the determinant, a product over the nodes, tells which way is on.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from tisp.model import Floats
from tisp.solvers.tree.iterate import Iterate
from tisp.solvers.tree.sweep import SIGN, Barrier

FIRST, LONGEST, SHORTEST = 0.02, 1.0, 1e-7  # steps along the path
PACES = (1.8, 1.4, 1.0, 0.8, 0.7, 0.6)  # of the next step, by the corrections that this one took
ASTRAY = 0.36  # a first correction this long means that the step left the path
CONTRACTION = 0.6  # so does a later one that is more than this share of the last


class Place(NamedTuple):
    """A point on the path, the way on from it, and how much longer the next step may be."""

    point: Floats
    heading: Floats
    pace: float


def follow(iterate: Iterate, goal: Floats, anchor: Floats) -> Iterator[bool]:
    """Yield after each step whether the path has reached the barrier `goal`. End if it is lost."""
    legal, length = iterate.legal, FIRST
    start = anchor / (anchor * legal).sum(axis=2, keepdims=True)
    point = np.log(np.append(start[legal], 2.0 * len(iterate.tree.rounds)))
    here = yield from _correct(iterate, goal, anchor, point, length)
    while here is not None and length > SHORTEST:
        if (np.exp(here.point[-1]) * anchor < goal / 10).all():
            yield True
            return
        point = here.point + length * here.heading
        if there := (yield from _correct(iterate, goal, anchor, point, length, here.heading)):
            here, length = there, min(LONGEST, there.pace * length)
        else:
            length /= 2


def _correct(
    iterate: Iterate,
    goal: Floats,
    anchor: Floats,
    point: Floats,
    length: float,
    heading: Floats | None = None,
) -> Generator[bool, None, Place | None]:
    """Newton's steps back to the path. Stopping short of it would jump to a branch nearby."""
    legal, weights = iterate.legal, np.zeros_like(anchor)
    allowed = np.inf if heading is None else ASTRAY
    for pace in PACES:
        weights[legal], pull = np.exp(point[:-1]), np.exp(point[-1]) * anchor
        iterate.place(weights, Barrier(1.0, goal + pull))
        correction, tangent = _bearings(iterate, goal, pull)
        yield False
        miss = abs(correction).max()
        if not miss < allowed or (heading is not None and tangent @ heading <= 0):
            break
        point = np.append(np.log(iterate.nodes.policy[legal]), point[-1]) + correction
        if miss < min(FIRST, 0.3 * length):
            return Place(point, tangent, pace)
        allowed = CONTRACTION * miss
    return None


def _bearings(iterate: Iterate, goal: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """The shortest way back to the path, and the way along it.

    δ is affine in t, so what it gains when t doubles is its slope in log t.
    """
    newton = iterate.direction(Barrier(1.0, goal + pull))
    tangent = np.append(iterate.direction(Barrier(1.0, goal + 2 * pull)) - newton, 1.0)
    tangent *= -iterate.nodes.status[:, SIGN].prod() / abs(tangent).max()
    correction = np.append(newton, 0.0)
    return correction - tangent * (tangent @ correction) / (tangent @ tangent), tangent
