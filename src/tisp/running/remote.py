"""What runs on a cluster's workers: batches of jobs, and the reports that the client asks for."""

import hashlib
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from tisp.compiled.clock import clock
from tisp.errors import GameError
from tisp.running.budget import INTERRUPT, Budget
from tisp.running.workers import listener

INTERIM_SECONDS, INTERIM_RATE = 0.5, 1e7  # between a job's interim results; the most bytes a second


def _checksum() -> str:
    """Of the package's code, since two commits may share a version number."""
    package, digest = Path(str(files("tisp"))), hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


CODE = _checksum()


class Delay(NamedTuple):
    """What one process has spent on its kernels during a run."""

    process: tuple[str, int]
    seconds: float
    compilations: int


class Report(NamedTuple):
    """How a run stands on one worker."""

    delay: Delay
    busy: bool
    interim: dict[str, Any]  # by batch: what it would return now, if that is news


@dataclass
class _Run:
    """A worker's record of one solve."""

    began: Delay = field(default_factory=lambda: own_delay())
    stopped: str | None = None
    budgets: dict[str, Budget] = field(default_factory=dict)  # of the batches that are running
    interim: dict[str, Any] = field(default_factory=dict)

    @property
    def delay(self) -> Delay:
        process, seconds, compilations = own_delay()
        return Delay(process, seconds - self.began.seconds, compilations - self.began.compilations)


_runs: dict[str, _Run] = {}
_lock = threading.Lock()


def own_delay() -> Delay:
    """That of this process, since it began."""
    return Delay((socket.gethostname(), os.getpid()), clock.lost, clock.compilations)


def report(name: str, stopped: str | None) -> Report:
    """Tell the worker whether a run has been stopped, and learn how it stands."""
    with _lock:
        run = _runs.setdefault(name, _Run())
        run.stopped = run.stopped or stopped
        for budget in run.budgets.values():
            budget.stopped = budget.stopped or run.stopped
        interim, run.interim = run.interim, {}
        return Report(run.delay, bool(run.budgets), interim)


class Batch:
    """Jobs that travel together. Being one object keeps Dask from searching their arguments.

    `budget` is the one that the jobs watch. Pickling keeps that so, which lets the worker end it.
    """

    def __init__(
        self, run: str, budget: Budget, job: Callable[[Any, Any], Any], shared: Any, items: list
    ) -> None:
        self.run, self.budget, self.job, self.shared, self.items = run, budget, job, shared, items
        self.name, self.code = f"tisp-{uuid.uuid4().hex}", CODE
        self._due = 0.0

    def __call__(self) -> tuple[list[Any], Delay]:
        """Run them."""
        if self.code != CODE:
            raise GameError("the worker has another version of tisp")
        with _lock:
            run = _runs.setdefault(self.run, _Run())
            run.budgets[self.name] = self.budget
            self.budget.stopped = self.budget.stopped or run.stopped
        token = listener.set(self._listen)
        try:
            results = []
            for item in self.items:
                self._stop_if_abandoned()
                results.append(self.job(self.shared, item))
            return results, run.delay
        finally:
            listener.reset(token)
            with _lock:
                run.budgets.pop(self.name, None)
                run.interim.pop(self.name, None)

    def _listen(self, result: Callable[[], object]) -> None:
        from dask.sizeof import sizeof

        if time.monotonic() >= self._due:
            self._stop_if_abandoned()
            interim = deepcopy(result())
            self._due = time.monotonic() + max(INTERIM_SECONDS, sizeof(interim) / INTERIM_RATE)
            with _lock:
                _runs[self.run].interim[self.name] = interim

    def _stop_if_abandoned(self) -> None:
        """Dask cannot end a thread. It only marks the task, once its client has let go or died."""
        from distributed import get_worker

        task = (worker := get_worker()).state.tasks.get(self.name)
        if task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            self.budget.stopped = self.budget.stopped or INTERRUPT
