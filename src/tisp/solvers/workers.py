"""Where independent jobs run. `solvers.cluster` sends them to other machines."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from tisp.compiled import in_threads

S = TypeVar("S")
X = TypeVar("X")
Y = TypeVar("Y")


class Workers:
    """This machine. A job is a pure function of what all jobs share and of its own item."""

    slots = 1  # how many large jobs run at once

    def spread(self, job: Callable[[S, X], Y], shared: S, items: Iterable[X]) -> list[Y]:
        """The results of small jobs, each of which uses one core."""
        return in_threads(lambda item: job(shared, item), items)

    def stream(self, job: Callable[[S, X], Y], shared: S, items: Iterable[X]) -> Iterator[Y]:
        """The results of large jobs, in order. Each may use every core of its machine."""
        return (job(shared, item) for item in items)
