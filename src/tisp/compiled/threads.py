"""Spreading kernels over the cores."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from tisp.compiled.interpreter import interpreter

X = TypeVar("X")
Y = TypeVar("Y")


@cache
def thread_count() -> int:
    """Every core that this process may use, unless NUMBA_NUM_THREADS says otherwise."""
    if (asked := os.environ.get("NUMBA_NUM_THREADS", "").strip()).isdecimal():
        return max(1, int(asked))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(threads, "tisp")


def in_threads(function: Callable[[X], Y], items: Iterable[X]) -> list[Y]:
    """`function` of each item, on all cores. It must not call `in_threads` itself.

    Interpreted kernels take turns: they hold the GIL, and undoing one would undo its neighbours.
    """
    waiting, results = deque(items), []
    while waiting and (len(waiting) == 1 or thread_count() == 1 or interpreter.active):
        results.append(function(waiting.popleft()))
    if waiting:
        results += _pool(os.getpid(), thread_count()).map(function, waiting)
    return results


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """`range(count)` cut into even (start, stop) parts of at most `size`."""
    return list(pairwise(np.linspace(0, count, -(-count // size) + 1).astype(int).tolist()))
