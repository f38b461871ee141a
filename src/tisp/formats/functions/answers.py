"""Reading what a user's functions return, and naming their states, types and actions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum
from math import isfinite
from numbers import Rational, Real
from typing import Any, TypeAlias, TypeVar

import numpy as np

from tisp.errors import GameError, unknown
from tisp.formats.text.source import within
from tisp.model import checks
from tisp.model.player import Names

Lottery: TypeAlias = list[tuple[Any, float]]
Read = TypeVar("Read")


def asking(key: str, rule: Any, read: Callable[[Any], Read], *arguments: Any) -> Read:
    """What `read` makes of a function's answer, or of a constant. An error names the call."""
    if not callable(rule):
        with within(key):
            return read(rule)
    try:
        return read(rule(*arguments))
    except Exception as error:
        cause = error if isinstance(error, GameError) else f"{type(error).__name__}: {error}"
        raise GameError(f"{key}({', '.join(map(repr, arguments))}): {cause}") from error


def by_player(table: Any, players: Sequence[str]) -> list[Any]:
    """Each player's entry, or None."""
    if not isinstance(table, Mapping):
        raise GameError(f"expected a dictionary by player, got {table!r:.60}")
    for name in table:
        if name not in players:
            raise unknown("player", name, players)
    return [table.get(name) for name in players]


def listed(values: Any) -> list[Any]:
    """A set has no order of its own, and gets one that repeats from run to run."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise GameError(f"expected a list, got {values!r:.60}")
    if isinstance(values, set | frozenset):
        return sorted(values, key=name_of)
    return [value.item() if isinstance(value, np.generic) else value for value in values]


def lottery(value: Any) -> Lottery:
    """The outcomes that have a chance: one value, or those of a dictionary of probabilities."""
    if not isinstance(value, Mapping):
        if value is None or value.__hash__ is None:
            expected = "a name, a number, a tuple or a dictionary of these to probabilities"
            raise GameError(f"expected {expected}, got {value!r:.60}")
        return [(value, 1.0)]
    for outcome, chance in value.items():
        if not is_number(chance) or chance < 0:
            raise GameError(f"the probability of {outcome!r} is {chance!r}; expected 0 or more")
    if abs((total := float(sum(value.values()))) - 1) > checks.SUM_TOLERANCE:
        raise GameError(f"the probabilities sum to {total:.10g}, not 1")
    total = 1.0 if abs(total - 1) < 1e-14 else total
    return [(outcome, float(chance) / total) for outcome, chance in value.items() if chance]


def is_number(value: Any) -> bool:
    """A truth value counts as 0 or 1."""
    return isinstance(value, int | float | Real | np.bool_) and isfinite(value)


def is_pair(value: Any) -> bool:
    """Whether it holds one entry for each player."""
    return isinstance(value, tuple | list | np.ndarray) and len(value) == 2


def names_of(key: str, values: Sequence[Any]) -> Names:
    """Distinct names. Two numbers that differ only by rounding are refused."""
    found: dict[str, Any] = {}
    for value in values:
        if (name := name_of(value)) in found:
            raise GameError(f"{key}: {found[name]!r} and {value!r} would both be named {name!r}")
        found[name] = value
    return checks.check_names(key, list(found))


def name_of(value: Any) -> str:
    """A value as people read and type it."""
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, Real) and not isinstance(value, Rational):
        return f"{float(value) + 0.0:.12g}"
    if isinstance(value, frozenset):
        return f"{{{' '.join(sorted(map(name_of, value)))}}}"
    if not isinstance(value, tuple):
        return str(value)
    parts = [f"({name_of(v)})" if isinstance(v, tuple) and v else name_of(v) for v in value]
    if fields := getattr(value, "_fields", None):
        parts = [f"{field}={part}" for field, part in zip(fields, parts, strict=True)]
    return " ".join(parts) or "()"
