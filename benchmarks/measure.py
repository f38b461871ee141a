"""Timing, peak memory and tables, for all benchmarks."""

import multiprocessing
import os
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

import tisp

SEEDS = (5410, 9527, 5748, 6657, 9418)  # the paper's five instances


class Run(NamedTuple):
    """What a function returned in a process of its own."""

    result: Any
    megabytes: float  # the process's peak resident memory, libraries included


def isolated(function: Callable[..., Any], *arguments: Any, threads: int | None = None) -> Run:
    """Call a function in a fresh process, so that its peak memory is its own."""
    with multiprocessing.get_context("spawn").Pool(1, _prepare, (threads,)) as pool:
        return pool.apply(_measured, (function, arguments))


def _prepare(threads: int | None) -> None:
    warnings.simplefilter("ignore", tisp.ConvergenceWarning)
    if threads is not None:
        os.environ["NUMBA_NUM_THREADS"] = str(threads)


def _measured(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Run:
    result = function(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(result, peak / (1e6 if sys.platform == "darwin" else 1e3))


def fastest(work: Callable[[], Any], repeats: int = 3) -> float:
    """The least seconds of several calls, which leaves out compiling and loading the kernels."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    texts = (_figure(cell) if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def header(*titles: str) -> None:
    """Print the head of a Markdown table."""
    row(*titles)
    row(*["---"] * len(titles))


def epsilons(label: str, games: Iterable[tisp.Game], method: str, **settings: Any) -> None:
    """A row with the mean and worst ε of some games, and the mean seconds."""
    tisp.solve(tisp.games.security(horizon=2), method)  # loads the kernels
    solutions = [tisp.solve(game, method, **settings) for game in games]
    found = [solution.certificate.epsilon for solution in solutions]
    seconds = np.mean([solution.seconds for solution in solutions])
    row(label, method, len(found), np.mean(found), max(found), seconds)


def epsilons_header() -> None:
    """The head of a table of `epsilons`."""
    header("games", "method", "count", "mean ε", "worst ε", "mean seconds")


def kind(zero_sum: bool) -> str:
    """A game's kind in words."""
    return "zero-sum" if zero_sum else "general-sum"
