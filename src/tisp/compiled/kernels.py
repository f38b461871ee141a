"""The decorators, and what a kernel's compiled form depends on."""

import dis
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from time import perf_counter
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from platformdirs import user_cache_dir

from tisp.compiled.clock import clock
from tisp.compiled.interpreter import Declined, faithful, interpreter

F = TypeVar("F", bound=Callable[..., Any])

OPTIONS = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: F) -> F:
    """A function that Python calls. Once it is compiled, the result is kept on disk."""
    return cast(F, Kernel(function))


def inlined(function: F) -> F:
    """A kernel that only other kernels call. Inlining spares copying its tuples of arrays."""
    return cast(F, Routine(function, forceinline=True, no_cpython_wrapper=True))


def subroutine(function: F) -> F:
    """A kernel that only other kernels call, too large to copy into each of them."""
    return cast(F, Routine(function, no_cpython_wrapper=True))


class Routine:
    """Compiled where compiled code calls it, and plain Python elsewhere."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self.function, self.options = function, OPTIONS | options
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        if interpreter.deadline is None:
            return self.function(*arguments)
        if perf_counter() > interpreter.deadline:
            raise Declined
        return self._plain(*arguments)

    @cached_property
    def _plain(self) -> Callable[..., Any]:
        return faithful(self.function)

    def __reduce__(self) -> str:
        """Like a function, it travels by name."""
        return self.function.__qualname__

    @cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher."""
        with clock.stopped():
            from tisp.compiled.compiler import dispatcher

            return dispatcher(self.function, self.options, self.folder)

    @property
    def folder(self) -> Path | None:
        """Where its compiled code is kept."""
        return None

    @property
    def _numba_type_(self) -> Any:
        """What Numba asks of an object that it meets in a kernel."""
        return self.compiled._numba_type_

    @cached_property
    def digest(self) -> str:
        """A name for its module, its code and all that the code reads: constants, tuples, kernels.

        It is taken from the running code, since the files may have changed since their import.
        """
        function = self.function
        read = [item for item in _read(function.__globals__, function.__code__) if item is not self]
        read += [cell.cell_contents for cell in function.__closure__ or ()]
        described = _describe((function.__code__, function.__defaults__, *read))
        text = repr((function.__module__, self.options, described, sys.version, np.__version__))
        return hashlib.sha256(text.encode()).hexdigest()[:16]


class Kernel(Routine):
    """Interpreted while that is quicker than loading the compiler."""

    def __call__(self, *arguments: Any) -> Any:
        if interpreter.active:
            with suppress(Declined):
                return interpreter.run(self._plain, arguments, self._kept)
            interpreter.active = False
        return self.compiled(*arguments)

    @cached_property
    def folder(self) -> Path:
        """Where its compiled code is kept."""
        name = f"{self.function.__module__}.{self.function.__name__.strip('<>')}-{self.digest}"
        return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("tisp"), name)

    @cached_property
    def _kept(self) -> bool:
        return os.access(self.folder, os.R_OK)


def _read(namespace: dict[str, Any], code: CodeType) -> Iterator[Any]:
    """The globals that the code reads, and what it reads of those that are modules."""
    value = None
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            yield (value := namespace.get(step.argval))
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            yield (value := getattr(value, step.argval))
        elif isinstance(value := step.argval, CodeType):
            yield from _read(namespace, value)


def _describe(value: Any) -> Any:
    """What compiling freezes of a value, in terms that every process spells alike."""
    if isinstance(value, Routine):
        return value.digest
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_argcount, _describe(value.co_consts)
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_describe(part) for part in value]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if hasattr(value, "_fields"):
        return repr(value), value._fields, value._field_defaults
    return getattr(value, "__name__", None) or repr(value)
