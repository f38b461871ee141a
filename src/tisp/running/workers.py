"""Where independent jobs run. `cluster` sends them to other machines."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

from tisp.compiled import in_threads

S = TypeVar("S")
X = TypeVar("X")
Y = TypeVar("Y")

# Set by a cluster's worker, for the job that it runs.
listener: ContextVar[Callable[[Callable[[], object]], None]] = ContextVar("listener")


def so_far(result: Callable[[], object]) -> None:
    """A long job calls this often, with what it would return now, in case its worker is lost."""
    if listen := listener.get(None):
        listen(result)


class Workers:
    """This machine. A job is a pure function of what all jobs share and of its own item."""

    remote = False
    slots = 1  # how many large jobs run at once

    def spread(self, job: Callable[[S, X], Y], shared: S, items: Iterable[X]) -> list[Y]:
        """The results of small jobs, each of which uses one core."""
        return in_threads(lambda item: job(shared, item), items)

    def stream(self, job: Callable[[S, X], Y], shared: S, items: Iterable[X]) -> Iterator[Y]:
        """The results of large jobs, in order. Each may use every core of its machine.

        A job that is cut short, even before it began, gives the best that it has.
        """
        return (job(shared, item) for item in items)
