"""The time that a solve may take."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tisp.compiled.clock import clock

INTERRUPT, TIME_LIMIT = "an interrupt", "the time limit"  # what can stop work, as notes name it


class OutOfTime(Exception):
    """Raised by `Budget.check`. `Budget.stoppable` catches it."""


class Budget:
    """A clock that stands still while kernels compile, and that Ctrl-C runs out."""

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.stopped: str | None = None  # what cut the work short, once something has
        self._start = clock.now()

    def __reduce__(self) -> tuple[Any, ...]:
        """Another machine has its own clock, so it gets a new budget of the time that is left."""
        return Budget, (self.left,)

    @property
    def left(self) -> float:
        """The seconds that remain."""
        return 0.0 if self.spent else self.limit - self.seconds

    @property
    def seconds(self) -> float:
        """The time spent so far, apart from compiling."""
        return clock.now() - self._start

    @property
    def spent(self) -> bool:
        """Whether work should stop."""
        if self.stopped is None and self.seconds > self.limit:
            self.stopped = TIME_LIMIT
        return self.stopped is not None

    def forgive(self, seconds: float) -> None:
        """Take back time that another machine spent compiling."""
        self._start += seconds

    def check(self) -> None:
        """Leave the enclosing `stoppable` block if work should stop."""
        if self.spent:
            raise OutOfTime

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """A block that the time limit or Ctrl-C may end early; the code after it still runs."""
        try:
            yield
        except OutOfTime:
            pass
        except KeyboardInterrupt:
            self.stopped = INTERRUPT
