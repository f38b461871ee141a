"""The fractions that floating-point numbers stand for."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

import numpy as np

MOST_DENOMINATOR = 10**6
ROUNDING = 1e-14  # as a share of the number, or of its unit


def near(number: float, error: float) -> Fraction | None:
    """A fraction with a small denominator that is within the error, if there is one."""
    if number.is_integer():
        return Fraction(int(number))
    found = Fraction(number).limit_denominator(MOST_DENOMINATOR)
    return found if abs(float(found) - number) <= error else None


@lru_cache(4096)
def rational(number: float, unit: float = 0.0) -> Fraction:
    """A fraction within rounding of the number, so that 0.1 + 0.2 is 3/10; else its decimal."""
    found = near(number, ROUNDING * max(abs(number), unit))
    return Fraction(repr(number)) if found is None else found


def rationals(numbers: np.ndarray, unit: float = 0.0) -> np.ndarray:
    """An array of the same shape that holds fractions."""
    found = [rational(number, float(unit)) for number in numbers.ravel().tolist()]
    return np.array(found, object).reshape(numbers.shape)


def common_denominator(fractions: Iterable[Fraction | int]) -> int:
    """The least number that makes them all whole."""
    return math.lcm(*(each.denominator for each in fractions))
