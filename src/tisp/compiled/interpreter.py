"""Running kernels as plain Python, to the same bits, until an allowance of time is spent.

Nothing says in advance how long a call will take. So its arrays are copied first, and a call that
outlasts the allowance is undone and left to the compiler, as are all later ones.
"""

import dis
import math
import threading
import time
from collections.abc import Callable, Iterator
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from tisp.compiled.clock import clock

ALLOWANCE = 0.25  # seconds: about what loading Numba and a few cached kernels takes
UNCOMPILED_ALLOWANCE = 3.0  # where the kernel would have to be compiled, which takes far longer
MOST_ENTRIES = 20_000  # in the arrays of one call


class Declined(Exception):
    """The call needs compiled code. Its arrays are as they were."""


class Interpreter:
    """Runs one kernel at a time."""

    def __init__(self) -> None:
        self.active = True  # until the first call that needs compiled code
        self.deadline: float | None = None  # of the running call; each call within it looks
        self._spent = 0.0
        self._lock = threading.RLock()

    def run(self, function: Callable[..., Any], arguments: tuple[Any, ...], kept: bool) -> Any:
        """Call a kernel's function. `kept` says whether compiled code for it is on disk."""
        arrays = list(_arrays(arguments))
        left = (ALLOWANCE if kept else UNCOMPILED_ALLOWANCE) - self._spent
        if left <= 0 or sum(array.size for array in arrays) > MOST_ENTRIES:
            raise Declined
        with self._lock, clock.stopped(), np.errstate(all="ignore"):
            began, outer = time.perf_counter(), self.deadline
            before = [(array, array.copy()) for array in arrays if array.flags.writeable]
            try:
                self.deadline = outer or began + left
                return function(*arguments)
            except BaseException as error:
                for array, copy in before:
                    array[...] = copy
                # Python also raises where compiled code goes on, as it does at 1.0 / 0.
                raise Declined if isinstance(error, Exception) else error from None
            finally:
                self._spent += time.perf_counter() - began
                self.deadline = outer


def _arrays(value: object) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from _arrays(part)


def faithful(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of the function that rounds as its compiled form does."""
    if any(step.argrepr in ("**", "**=") for step in dis.get_instructions(function)):
        raise Declined  # Numba multiplies where Python calls `pow`
    names = {key: _NUMPY if value is np else value for key, value in function.__globals__.items()}
    code, defaults, closure = function.__code__, function.__defaults__, function.__closure__
    return FunctionType(code, names, function.__name__, defaults, closure)


def _from_libm(name: str) -> Callable[[float], float]:
    """Numba calls the C library, as `math` does. NumPy's own functions differ in the last bit."""
    exact, special = getattr(math, name), getattr(np, name)

    def function(x: float) -> float:
        try:
            return np.float64(exact(x))
        except (OverflowError, ValueError):
            return special(x)

    return function


_LIBM = "exp", "expm1", "log", "log1p", "log2", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh"
_NUMPY = SimpleNamespace(**vars(np) | {name: _from_libm(name) for name in _LIBM})

interpreter = Interpreter()
