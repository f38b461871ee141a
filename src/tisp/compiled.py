"""How kernels are compiled, cached and spread over threads.

A kernel only fills arrays that its Python wrapper allocated. That lets it run without reference
counts, which otherwise cost more than the arithmetic of a small round, and without the GIL, so
plain threads use every core.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from platformdirs import user_cache_dir

F = TypeVar("F", bound=Callable[..., Any])
X = TypeVar("X")
Y = TypeVar("Y")

_config: Any = numba.config  # it makes its attributes at run time


def kernel(function: F) -> F:
    """Compile a function on its first call, and keep the result on disk."""
    return _compile(function)


def inlined(function: F) -> F:
    """A kernel that only other kernels call. Inlining spares copying its tuples of arrays."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True, cache=False)


def subroutine(function: F) -> F:
    """A kernel that only other kernels call, too large to copy into each of them."""
    return _compile(function, no_cpython_wrapper=True, cache=False)


def _compile(function: F, **options: Any) -> F:
    options = {"cache": True, "nogil": True, "_nrt": False, "no_cfunc_wrapper": True, **options}
    chosen = _config.CACHE_DIR
    folder = Path(chosen or user_cache_dir("tisp"), _digest(function.__module__))
    _config.CACHE_DIR = str(folder)
    try:
        return cast(F, numba.njit(error_model="numpy", **options)(function))
    finally:
        _config.CACHE_DIR = chosen


@cache
def _digest(name: str) -> str:
    """A name for the source of a module and of the kernels that it imports.

    Numba checks only a kernel's own file, so it would keep stale copies of kernels from others.
    """
    module = sys.modules[name]
    kernels = [item for item in vars(module).values() if numba.extending.is_jitted(item)]
    imported = sorted({item.__module__ for item in kernels} - {name})
    source = Path(str(module.__file__)).read_bytes() + "".join(map(_digest, imported)).encode()
    return hashlib.sha256(source).hexdigest()[:16]


def thread_count() -> int:
    """Every core that this process may use, unless NUMBA_NUM_THREADS says fewer."""
    return int(_config.NUMBA_NUM_THREADS)


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(threads, "tisp")


def in_threads(function: Callable[[X], Y], items: Iterable[X]) -> list[Y]:
    """`function` of each item, on all cores. It must not call `in_threads` itself."""
    items = list(items)
    if len(items) == 1 or thread_count() == 1:
        return list(map(function, items))
    return list(_pool(os.getpid(), thread_count()).map(function, items))


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """`range(count)` cut into even (start, stop) parts of at most `size`."""
    return list(pairwise(np.linspace(0, count, -(-count // size) + 1).astype(int).tolist()))
