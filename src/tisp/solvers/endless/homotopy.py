"""Solving the `equations`: by Newton's method from nearby, or along a path from afar.

Under a high barrier the only solution plays in proportion to it. Those of lower barriers form a
path that ends at an equilibrium (Dang, Herings and Li, 2022). The path can fold, so it is followed
by its length.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from tisp.model import Bools, Floats
from tisp.solvers.endless.equations import Linearised, Point, Stages

EXACT = 5e-14  # the residual that rounding leaves, as a share of the largest value
HIGHEST, LOW, LOWEST = 30.0, 1e-3, 1e-13  # barriers: at first, where Newton is tried, and at last
SHORT = 0.01  # after a shorter step fails, the point is corrected
SLOW = 0.1  # the length of a unit of log μ
CLOSE, TURN = 0.03, 0.9  # a step's miss, as a share of its length; the least cosine of its turn
SHORTEST, LONGEST = 1e-9, 0.5  # steps: along the path, and of Newton's method in any z


def newton(stages: Stages, point: Point, steps: int) -> tuple[Point, Bools]:
    """The equilibrium near a point, and the states whose equations hold there."""
    for step in range(steps + 1):
        here = Linearised(stages, point, np.zeros(1))
        solved = abs(here.residual).max(axis=1) <= EXACT * (1 + abs(point.values).max(axis=1))
        if solved.all() or step == steps:
            break
        try:
            (change,) = here.solve(here.residual)
        except np.linalg.LinAlgError:
            break
        length = LONGEST / np.maximum(abs(change.z).max(axis=1, keepdims=True), LONGEST)
        point = Point(point.z + length * change.z, point.values + length * change.values)
    return point, solved


def follow(stages: Stages, prior: Floats, steps: int, check: Callable[[], None]) -> Point | None:
    """The end of the path that starts at the policy `prior`, unless the path is lost."""
    path = _Path(stages, prior)
    length, tried = 0.3, np.log(LOW)
    for _ in range(steps):
        check()
        if length < SHORTEST or path.level > np.log(2 * HIGHEST):
            break
        length *= path.advance(length)
        if path.level < tried:
            tried = path.level - 1
            found, solved = newton(stages, path.point, 6)
            if solved.all():
                return found
            if path.level < np.log(LOWEST):
                return path.point
    return None


class _Path:
    """A point on it, at the barrier exp(level) × prior, and the way onward."""

    def __init__(self, stages: Stages, prior: Floats) -> None:
        self.stages, self.prior, self.level = stages, prior, np.log(HIGHEST)
        self.point = Point(prior - HIGHEST, np.zeros((len(prior), 2)))
        for _ in range(8):
            here = Linearised(stages, self.point, HIGHEST * prior)
            step, slope = here.solve(here.residual, here.by_barrier)
            self.point = self.point.plus(step)
        self.slope, self.rate = slope, -1 / self._norm(slope, 1)  # of log μ, by length

    def advance(self, length: float) -> float:
        """Try a step. Return by how much the next may be longer."""
        rise = length * self.rate
        point, level, allowed = self.point.plus(self.slope, rise), self.level + rise, length / 3
        with suppress(np.linalg.LinAlgError):
            for attempt in range(5):
                point, level, slope, miss = self._corrected(point, level)
                if not miss < allowed:
                    break
                allowed = miss / 2
                if miss < CLOSE * length * (attempt == 0) or miss < 1e-4 * length:
                    if abs(self._cosine(slope)) < TURN:
                        break
                    self._move(point, level, slope)
                    return 1.6 if attempt < 2 and length < 1 else 1.0
            if length < SHORT:  # the last step may have ended too far off for a shorter one
                point, level, slope, miss = self._corrected(self.point, self.level)
                if miss < SHORT:
                    self._move(point, level, slope)
        return 0.5

    def _corrected(self, point: Point, level: float) -> tuple[Point, float, Point, float]:
        """After Newton's shortest step towards the path; the slope there, and the step's length."""
        here = Linearised(self.stages, point, np.exp(level) * self.prior)
        step, slope = here.solve(here.residual, here.by_barrier)
        rise = -self._dot(step, slope) / self._norm(slope, 1) ** 2
        step = step.plus(slope, rise)
        return point.plus(step), level + rise, slope, self._norm(step, rise)

    def _cosine(self, slope: Point) -> float:
        return (self._dot(slope, self.slope) + SLOW**2) * self.rate / self._norm(slope, 1)

    def _move(self, point: Point, level: float, slope: Point) -> None:
        onward = np.sign(self._cosine(slope))
        self.point, self.level, self.slope = point, level, slope
        self.rate = onward / self._norm(slope, 1)

    def _dot(self, one: Point, other: Point) -> float:
        scale = self.stages.legal / (1 + self.point.z**2)
        return float((one.z * other.z * scale).sum())

    def _norm(self, step: Point, rise: float) -> float:
        return np.sqrt(self._dot(step, step) + (SLOW * rise) ** 2)
