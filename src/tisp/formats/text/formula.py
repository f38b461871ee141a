"""Arithmetic in a file. It is parsed into steps for a stack machine, and never run as Python.

    formula = match | sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
    match   = label ("==" | "!=") label          where a label is one of CELL_NAMES, or in quotes
    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = ("+" | "-") signed | atom ["^" signed]
    atom    = number | name | function "(" formula {"," formula} ")" | "(" formula ")"

People write decimals, which floats only come near. So that 0.1 + 0.2 <= 0.3 holds and
1 - 0.9 - 0.1 is 0, comparisons and sums disregard what is no more than rounding.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from tisp.errors import GameError, unknown
from tisp.formats.text.numerals import MAX_LENGTH, number
from tisp.formats.text.source import brief
from tisp.model.checks import MAX_PAYOFF

MAX_DEPTH = 32
NAME = re.compile(r"[^\W\d]\w*")
CELL_NAMES = ("t1", "t2", "a1", "a2")  # in the order of the payoff table's axes

_EQUAL = 1e-12  # numbers this near, for their size, compare as equal
_CANCELLED = 1e-15  # a sum this small beside its largest term is 0
_NUMBER = re.compile(r"([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][+-]?[0-9]++)?")
_QUOTED = re.compile(r"""('[^']*+'|"[^"]*+")""")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|[<>=!]=|\*\*|\S")
_TYPESET = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
    | {"²": "^2", "³": "^3"}
)
_SIGNS = {"<": [-1], "<=": [-1, 0], "==": [0], "!=": [-1, 1], ">=": [0, 1], ">": [1]}
_ADVICE = {
    "**": "write a power with ^",
    "=": "compare with ==",
    ",": "a formula's decimal mark is the point",
    "%": "write 25% as 0.25",
}

Values = Any  # a float, or an array of them


class _Operation(NamedTuple):
    apply: Callable[..., Values]
    arity: int
    fault: Callable[..., str] = lambda *operands: "overflow"  # why a result is not finite


class Match(NamedTuple):
    """Whether two names are the same. Each is one of `CELL_NAMES`, or is in its quotes."""

    left: str
    right: str


Step = float | str | Match | _Operation


class Undefined(GameError):
    """A formula has no value at `index` of the arrays that it was given."""

    index: tuple[int, ...] = ()


def _total(*terms: Values) -> Values:
    total = sum(terms)
    return np.where(abs(total) <= _CANCELLED * reduce(np.maximum, map(abs, terms)), 0.0, total)


def _compare(signs: list[str], *sides: Values) -> Values:
    holds: Values = 1.0
    for sign, left, right in zip(signs, sides, sides[1:], strict=False):
        apart = abs(left - right) > _EQUAL * np.maximum(abs(left), abs(right))
        holds = holds * np.isin(np.sign(left - right) * apart, _SIGNS[sign])
    return holds


def _power_fault(base: float, exponent: float) -> str:
    if base < 0 and not exponent.is_integer():
        return "a fractional power of a negative number"
    return "overflow" if base else "division by zero"


_NEGATIVE = _Operation(np.negative, 1)
_NOT = _Operation(lambda holds: 1.0 - holds, 1)
_POWER = _Operation(np.power, 2, _power_fault)
_FACTORS = {
    "*": _Operation(np.multiply, 2),
    "/": _Operation(np.divide, 2, lambda _, below: "overflow" if below else "division by zero"),
}
FUNCTIONS = {
    "min": _Operation(lambda *values: reduce(np.minimum, values), 0),  # 0: any number of them
    "max": _Operation(lambda *values: reduce(np.maximum, values), 0),
    "abs": _Operation(np.abs, 1),
    "sqrt": _Operation(np.sqrt, 1, lambda value: f"the square root of {value:g}"),
    "exp": _Operation(np.exp, 1),
    "log": _Operation(np.log, 1, lambda value: f"the logarithm of {value:g}"),
}


class Formula:
    """A parsed formula. `steps` are numbers, names, matches and operations, in postfix order."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise GameError(f"a formula is longer than the limit of {MAX_LENGTH:,} characters")
        self.steps = _Parser(text).whole()
        self.names = list(dict.fromkeys(step for step in self.steps if isinstance(step, str)))
        self.matches = list(dict.fromkeys(step for step in self.steps if isinstance(step, Match)))

    def value(self, known: Mapping[Any, Values], wanted: Values = True) -> Values:
        """The result over the `known` arrays. It must exist only where it is `wanted`."""
        for name in self.names:
            if name not in known:
                raise unknown("name", name, (key for key in known if isinstance(key, str)))
        if not all(match in known for match in self.matches):
            raise GameError("types and actions are known only in a state's `formula`")
        stack: list[Values] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, _Operation):
                    operands = stack[-step.arity :]
                    stack[-step.arity :] = [result := step.apply(*operands)]
                    _refuse(~np.isfinite(result) & wanted, step.fault, operands)
                else:
                    stack.append(step if isinstance(step, float) else known[step])
        fits = np.abs(stack[0]) <= MAX_PAYOFF
        _refuse(~fits & wanted, f"{{:g}} overflows the limit of ±{MAX_PAYOFF:g}".format, stack)
        return np.where(fits, stack[0], 0.0) + 0.0  # the sum turns -0 into 0


def _refuse(bad: Values, cause: Callable[..., str], operands: list[Values]) -> None:
    if bad.any():
        index = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
        error = Undefined(cause(*(float(np.broadcast_to(x, bad.shape)[index]) for x in operands)))
        error.index = index
        raise error


class _Parser:
    def __init__(self, text: str) -> None:
        tokens: list[str] = []
        for place, part in enumerate(_QUOTED.split(text)):
            found = _TOKEN.finditer(part.translate(_TYPESET))
            tokens += [part] if place % 2 else (match[0] for match in found)
        self.ahead = ["", *reversed(tokens)]  # the next token is last, and "" is the end
        self.steps: list[Step] = []
        self.depth = 0

    def whole(self) -> list[Step]:
        self.formula()
        self.expect("", "an operator such as *")
        return self.steps

    def formula(self) -> None:
        if self.match():
            return
        self.sum()
        signs = []
        while sign := self.accept(*_SIGNS):
            signs.append(sign)
            self.sum()
        if signs:
            self.steps.append(_Operation(partial(_compare, signs), len(signs) + 1))

    def match(self) -> bool:
        left, sign, right, after = [*self.ahead[:-5:-1], "", "", ""][:4]
        labels = (side in CELL_NAMES or _QUOTED.fullmatch(side) for side in (left, right))
        if not (sign in ("==", "!=") and after in ("", ")", ",") and all(labels)):
            return False
        del self.ahead[-3:]
        self.steps += [Match(left, right), *[_NOT] * (sign == "!=")]
        return True

    def sum(self) -> None:
        self.product()
        terms = 1
        while sign := self.accept("+", "-"):
            self.product()
            self.steps += [_NEGATIVE] * (sign == "-")
            terms += 1
        if terms > 1:
            self.steps.append(_Operation(_total, terms))

    def product(self) -> None:
        self.signed()
        while sign := self.accept(*_FACTORS):
            self.signed()
            self.steps.append(_FACTORS[sign])

    def signed(self) -> None:
        if sign := self.accept("+", "-"):
            with self.deeper():
                self.signed()
            self.steps += [_NEGATIVE] * (sign == "-")
            return
        self.atom()
        if self.accept("^"):
            with self.deeper():
                self.signed()
            self.steps.append(_POWER)

    def atom(self) -> None:
        if _NUMBER.fullmatch(self.ahead[-1]):
            self.steps.append(number(self.ahead.pop()))
        elif not NAME.fullmatch(self.ahead[-1]):
            self.expect("(", "a number, a name or a bracket")
            with self.deeper():
                self.formula()
            self.expect(")", "an operator or ')'")
        elif (name := self.ahead.pop()) in FUNCTIONS or self.ahead[-1] == "(":
            self.call(name)
        else:
            self.steps.append(name)

    def call(self, name: str) -> None:
        if name not in FUNCTIONS:
            raise unknown("function", name, FUNCTIONS)
        self.expect("(", f"'(' after {name}")
        count = 0
        with self.deeper():
            while count == 0 or self.accept(","):
                self.formula()
                count += 1
        self.expect(")", "an operator or ')'")
        if (count == 1) != (FUNCTIONS[name].arity == 1):
            raise GameError(f"{name} takes {'two numbers or more' if count == 1 else 'one number'}")
        self.steps.append(FUNCTIONS[name]._replace(arity=count))

    @contextmanager
    def deeper(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise GameError(f"the formula is nested past the limit of {MAX_DEPTH} levels")
        yield
        self.depth -= 1

    def accept(self, *choices: str) -> str:
        return self.ahead.pop() if self.ahead[-1] in choices else ""

    def expect(self, token: str, what: str) -> None:
        if (found := self.ahead.pop()) != token:
            advice = f"; {_ADVICE[found]}" if found in _ADVICE else ""
            advice += "; compare a name in brackets: (a2 == 'buy')" * bool(_QUOTED.match(found))
            raise GameError(f"expected {what}, got {brief(found) if found else 'the end'}{advice}")
