"""A clock that stands still while kernels compile, load, or run as plain Python."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

COMPILING = "Compiling the kernels for {}; later runs skip this."


class Clock:
    """Stops may nest, and overlap across threads."""

    def __init__(self) -> None:
        self.compilations = 0  # how many of its stops were to compile a kernel
        self._lock = threading.Lock()
        self._stops = 0
        self._since = self._lost = 0.0

    def now(self) -> float:
        """Seconds from an arbitrary origin."""
        with self._lock:
            return (self._since if self._stops else time.perf_counter()) - self._lost

    @property
    def lost(self) -> float:
        """The seconds for which it has stood still."""
        with self._lock:
            return self._lost + (time.perf_counter() - self._since if self._stops else 0.0)

    def stop(self) -> None:
        """Stand still until the matching `start`."""
        with self._lock:
            self._since = self._since if self._stops else time.perf_counter()
            self._stops += 1

    def start(self) -> None:
        """End one stop."""
        with self._lock:
            self._lost += time.perf_counter() - self._since if self._stops == 1 else 0.0
            self._stops = max(0, self._stops - 1)

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """A block that takes no time."""
        self.stop()
        try:
            yield
        finally:
            self.start()


clock = Clock()
