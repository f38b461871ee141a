"""The numbers of a game file: its parameters, what is worked out from them, and ranges."""

import math
from collections.abc import Mapping
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any

import numpy as np

from tisp.errors import GameError, unknown
from tisp.formats.games.schema import RangeTable
from tisp.formats.text.document import subkey
from tisp.formats.text.formula import CELL_NAMES, FUNCTIONS, NAME, Formula
from tisp.formats.text.numerals import is_number, number
from tisp.formats.text.source import brief, check_limit, within
from tisp.model import checks
from tisp.model.player import Names

MAX_STEPS = 500_000_000  # of all formulas, each counted for every cell that it fills
FEWEST_CELLS = 1000  # a step takes about as long for one cell as for these


class Quantities:
    """Reads numbers under the file's `parameters`, of which `changes` replaces some."""

    def __init__(self, defaults: dict[str, Any], changes: Mapping[str, Any]) -> None:
        self.parameters: dict[str, float] = {}
        self._values: dict[str, float] = {}
        self._formulas: dict[str, Formula] = {}
        self._ranges: dict[tuple[tuple[float, ...], str], Names] = {}
        self._steps = 0
        for name in changes:
            if not defaults:
                raise GameError(f"cannot set {brief(name)}: the file has no [parameters]")
            if name not in defaults:
                raise unknown("parameter", str(name), defaults)
        written = defaults | {name: _plain(value) for name, value in changes.items()}
        for name in self._in_order(written):
            self.parameters[name] = self.number(subkey("parameters", name), written[name])

    def _in_order(self, written: dict[str, Any]) -> list[str]:
        """Each parameter after those that it is worked out from."""
        needs: dict[str, list[str]] = {}
        for name, value in written.items():
            key = subkey("parameters", name)
            if name in CELL_NAMES or name in FUNCTIONS:
                raise GameError(f"{key}: this name has its own meaning in formulas")
            if not NAME.fullmatch(name):
                raise GameError(f"{key}: a name is a letter, then letters, digits or _")
            needs[name] = (
                self.formula(f"{key}: {brief(value)}", value).names if is_formula(value) else []
            )
            for other in needs[name]:
                if other not in written:
                    raise GameError(f"{key}: {unknown('name', other, written)}")
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            name = error.args[1][0]
            raise GameError(f"{subkey('parameters', name)}: it depends on itself") from None

    def number(self, key: str, value: Any) -> float:
        """A number, its text, or a formula of the parameters."""
        if not is_formula(value):
            with within(key):
                return number(value)
        if value not in self._values:
            formula = self.formula(place := f"{key}: expected a number, got {brief(value)}", value)
            with within(place):
                if strays := [name for name in formula.names if name in CELL_NAMES]:
                    raise GameError(f"{strays[0]} is known only in a state's `formula`")
                self._values[value] = float(formula.value(self.parameters))
        return self._values[value]

    def formula(self, place: str, text: str, cells: int = 0) -> Formula:
        """The parsed text, if the file can afford to work it out for so many `cells`."""
        with within(place):
            if text not in self._formulas:
                self._formulas[text] = Formula(text)
            self._steps += len(self._formulas[text].steps) * max(cells, FEWEST_CELLS)
            check_limit(self._steps, MAX_STEPS, "steps of formulas (operations × cells)")
        return self._formulas[text]

    def distribution(self, key: str, table: dict[str, Any]) -> list[float]:
        """The probabilities in a table."""
        for name, value in table.items():
            if name.lstrip("-").isdigit() and isinstance(value, dict) and value:
                decimal = f"{name}.{next(iter(value))}"
                raise GameError(f'{key}: a name with a point needs quotes: "{decimal}"')
        chances = [self.number(subkey(key, name), chance) for name, chance in table.items()]
        return checks.distribution(key, chances, list(table)).tolist()

    def labels(self, key: str, value: Any, what: str = "actions") -> Names:
        """Names, from a list of them, a list of numbers or a range of numbers."""
        if isinstance(value, list) and all(type(each) in (int, float) for each in value):
            value = [_label(_meant(self.number(key, each))) for each in value]
        if not isinstance(value, dict):
            return names(key, value)
        table = RangeTable.at(key, value).model_dump(by_alias=True)
        bounds = tuple(self.number(subkey(key, part), table[part]) for part in table)
        if (bounds, what) not in self._ranges:
            with within(key):
                spaced = _spaced(*bounds, what=what)
            self._ranges[bounds, what] = checks.check_names(key, spaced)
        return self._ranges[bounds, what]


def is_formula(value: Any) -> bool:
    """Text that reads as a number, as "(4)" and "25%" do, is never a formula."""
    return isinstance(value, str) and not is_number(value)


def is_range(types: dict[str, Any]) -> bool:
    """Whether a table is a range, and not the chances of types that are named `from` and `to`."""
    chances = all(type(value) in (int, float) and 0 <= value <= 1 for value in types.values())
    return {"from", "to"} <= types.keys() and not (chances and math.isclose(sum(types.values()), 1))


def names(key: str, value: Any) -> Names:
    """A list of distinct names."""
    if not isinstance(value, list):
        raise GameError(f"{key}: expected a list of names, got {brief(value)}")
    for name in value:
        if not isinstance(name, str):
            raise GameError(f"{key}: a name must be text in quotes, got {brief(name)}")
    return checks.check_names(key, value)


def _plain(value: Any) -> Any:
    """A caller's number may be NumPy's, or a fraction."""
    return float(value) if isinstance(value, Real) and not isinstance(value, int) else value


def _spaced(first: float, last: float, step: float, *, what: str) -> Names:
    if step == 0 or (steps := (last - first) / step) < -1e-9:
        raise GameError(f"a step of {step:g} does not lead from {first:g} to {last:g}")
    if steps > (most := checks.MAX_TYPES if what == "types" else checks.MAX_ACTIONS) - 0.5:
        raise GameError(f"the range has more than the limit of {most:,} {what}")
    if abs(steps - (count := round(steps))) > 1e-6:
        below = first + math.floor(steps) * step
        raise GameError(
            f"steps of {step:g} from {first:g} miss {last:g}; the nearest end is {below:g} or "
            f"{below + step:g}"
        )
    start, width = _meant(first), _meant(last) - _meant(first)
    return tuple(_label(start + width * k / max(count, 1)) for k in range(count + 1))


def _label(value: Fraction) -> str:
    """The shortest decimal, or the fraction where no decimal is exact."""
    if value.denominator <= 10_000 and 10**14 % value.denominator:
        return str(value)
    return np.format_float_positional(float(value), trim="-")


def _meant(value: float) -> Fraction:
    """The fraction or decimal that a float stands for."""
    simple = Fraction(value).limit_denominator(10_000)
    return simple if math.isclose(simple, value, rel_tol=1e-14) else Fraction(f"{value:.15g}")
