"""Limits of size, and the checks that every way of building a game shares."""

import math
from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from tisp.errors import GameError
from tisp.model import Bools, Floats

MAX_HORIZON = 100_000
INFINITE = "infinite"  # the horizon of a game with no last round, as people write it
MAX_DISCOUNT = 1 - 1e-6  # of such a game
MAX_STATES = 1_000_000
MAX_TYPES = 2048
MAX_ACTIONS = 256
MAX_SEQUELS = 20_000_000  # ways in which a cell leads to a next state and next types
MAX_CELLS = 40_000_000  # states × pairs of types × pairs of actions
MAX_PAYOFF = 1e100
SUM_TOLERANCE = 1e-6  # lets three times 0.3333333 pass


def check_size(states: int, types: Sequence[int], actions: Sequence[int]) -> None:
    """Refuse a game past the limits. Call it before allocating the game's arrays."""
    cells = states * types[0] * types[1] * actions[0] * actions[1]
    for count, limit, what in (
        (states, MAX_STATES, "states"),
        (max(types), MAX_TYPES, "types for one player"),
        (max(actions), MAX_ACTIONS, "actions for one player"),
        (cells, MAX_CELLS, "payoff cells (states × pairs of types × pairs of actions)"),
    ):
        if count > limit:
            raise GameError(f"the game has {count:,} {what}; the limit is {limit:,}")


def check_sequels(count: int) -> None:
    """Refuse too many transitions by type. Call it before allocating them."""
    if count > MAX_SEQUELS:
        raise GameError(f"the game has {count:,} transitions by type; the limit is {MAX_SEQUELS:,}")


def mask(key: str, values: ArrayLike, shape: tuple[int, ...]) -> Bools:
    """A new array of truth values."""
    if (array := numbers(key, values) != 0).shape != shape:
        raise GameError(f"{key}: expected shape {shape}, got {array.shape}")
    return array


def joint_prior(chances: ArrayLike, first: Sequence[str], second: Sequence[str]) -> Floats:
    """[T0, T1] probabilities of the pairs of these types, each of which must have a pair."""
    if (array := numbers("prior", chances)).shape != (shape := (len(first), len(second))):
        raise GameError(f"prior: expected shape {shape}, got {array.shape}")
    if array.min() < 0:
        one, other = divmod(int(array.argmin()), len(second))
        pair = f"{first[one]!r} with {second[other]!r}"
        raise GameError(f"prior: the probability of {pair} is {array.min():g}, below 0")
    for names, totals in ((first, array.sum(axis=1)), (second, array.sum(axis=0))):
        if totals.min() == 0:
            raise GameError(f"prior: the type {names[totals.argmin()]!r} is in no possible pair")
    return distribution("prior", array.ravel(), [""] * array.size).reshape(shape)


def check_whole(key: str, value: object, least: int, most: int) -> int:
    """`value` as an int, if it is a whole number from `least` to `most`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise GameError(f"{key}: expected a whole number from {least} to {most:,}, got {value!r}")
    return int(value)


def check_horizon(horizon: object, discount: float) -> int:
    """A number of rounds, or `math.inf`."""
    if not (isinstance(horizon, str | float) and horizon in (INFINITE, math.inf)):
        try:
            return check_whole("horizon", horizon, 1, MAX_HORIZON)
        except GameError as error:
            raise GameError(
                f'{error}; or "{INFINITE}"' if isinstance(horizon, str) else error
            ) from None
    if discount > MAX_DISCOUNT:
        cause = (
            "below 1, or payoffs add up without end"
            if discount == 1
            else f"of at most {MAX_DISCOUNT}"
        )
        raise GameError(
            f"discount: an infinite horizon needs a discount {cause}; got {discount:.10g}"
        )
    return cast(int, math.inf)


def check_names(key: str, names: Sequence[str]) -> tuple[str, ...]:
    """`names` as a tuple, if there is at least one and they are distinct texts."""
    if isinstance(names, str) or len(names) == 0:
        raise GameError(f"{key}: expected a list of at least one name")
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise GameError(f"{key}: a name must be text that is not blank, got {name!r}")
    if len(set(names)) < len(names):
        raise GameError(f"{key}: the name {Counter(names).most_common(1)[0][0]!r} is repeated")
    return tuple(map(str, names))


def numbers(key: str, values: ArrayLike) -> Floats:
    """A new array of finite floats."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise GameError(f"{key}: expected a rectangular array of numbers") from None
    if not np.isfinite(array).all():
        index = [int(i) for i in np.argwhere(~np.isfinite(array))[0]]
        raise GameError(f"{key}{index}: {array[tuple(index)]} is not a finite number")
    return array


def distribution(key: str, chances: ArrayLike, names: Sequence[str]) -> Floats:
    """The probabilities of `names`, with any rounding in their sum removed."""
    array = numbers(key, chances)
    if array.shape != (len(names),):
        raise GameError(f"{key}: expected {len(names)} probabilities, got shape {array.shape}")
    if array.min() < 0:
        name = names[int(array.argmin())]
        raise GameError(f"{key}: the probability of {name!r} is {array.min():g}, below 0")
    total = array.sum()
    if abs(total - 1) > SUM_TOLERANCE:
        raise GameError(f"{key}: the probabilities sum to {total:.10g}, not 1")
    # Leaving an exact sum alone makes this idempotent, so a saved game loads bit for bit.
    return array if abs(total - 1) < 1e-14 else array / total
