"""Jobs on a Dask cluster. They are pure, so Dask reruns those of a worker that dies.

Any call to the cluster may hang, so threads make them all. The solve only waits for those threads,
and gives up when the cluster is lost. Its jobs then end with what they last reported.
"""

import logging
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from weakref import WeakSet

from tisp.compiled import spans
from tisp.compiled.clock import COMPILING, clock
from tisp.errors import GameError
from tisp.progress import log
from tisp.running import remote
from tisp.running.budget import INTERRUPT, TIME_LIMIT, Budget, OutOfTime
from tisp.running.remote import Batch, Delay
from tisp.running.workers import S, Workers, X, Y

CONNECT_SECONDS = 4
WORKER_SECONDS = 60  # to wait for a first worker, or for any word from the workers
RESTART_SECONDS = 10  # for a worker to take the place of the last
GRACE_SECONDS = 4  # past the end of the budget, for a sign that a job is about to finish
ASK_SECONDS = 0.25  # between a worker's reports
BATCHES_A_THREAD = 2  # more would even out the load, but each carries what the jobs share

# What can stop work, as notes name it.
NO_WORKER, NO_SCHEDULER = "the loss of the last worker", "the loss of the scheduler"
KILLED, FOREIGN = "a job that kills its workers", "a worker with another version of tisp"


class Cluster(Workers):
    """The workers of a `distributed.Client`, during one solve."""

    remote = True

    def __init__(self, client: Any, budget: Budget) -> None:
        self.client, self.budget, self.name = client, budget, uuid.uuid4().hex
        self.threads = sum(client.nthreads().values())
        self.slots = len(client.nthreads())
        self._over = threading.Event()  # set once the cluster is lost, or no longer needed
        self._interim: dict[str, Any] = {}
        self._pending: WeakSet[_Pending] = WeakSet()
        # When a worker last answered, and when one last showed that a job was going on.
        self._heard = self._working = time.monotonic()
        # When the scheduler last answered, and when it last had a worker.
        self._answered = self._staffed = self._heard
        self._delay, self._lock = Delay(remote.own_delay().process, 0.0, 0), threading.Lock()
        _in_background(self._watch)

    def spread(self, job: Callable[[S, X], Y], shared: S, items: Iterable[X]) -> list[Y]:
        items = list(items)
        parts = spans(len(items), -(-len(items) // (BATCHES_A_THREAD * self.threads)))
        batches = [Batch(self.name, self.budget, job, shared, items[a:b]) for a, b in parts]
        if (results := self._results(self._submit(batches))) is None:
            raise OutOfTime
        return results

    def stream(self, job: Callable[[S, X], Y], shared: S, items: Iterable[X]) -> Iterator[Y]:
        def result(batch: Batch, pending: _Pending) -> Y:
            results, interim = self._results(pending), self._interim.pop(batch.name, None)
            if results is not None:
                return results[0]
            return job(shared, batch.items[0]) if interim is None else interim

        running: deque[tuple[Batch, _Pending]] = deque()
        for item in items:
            batch = Batch(self.name, self.budget, job, shared, [item])
            running.append((batch, self._submit([batch])))
            if len(running) == self.slots:
                yield result(*running.popleft())
        while running:
            yield result(*running.popleft())

    def close(self) -> None:
        """End whatever still runs."""
        self._over.set()
        for pending in self._pending:
            pending.release()

    def _submit(self, batches: list[Batch]) -> "_Pending":
        self._pending.add(pending := _Pending())
        if not self._over.is_set():
            _in_background(pending.fetch, self.client, batches)
        return pending

    def _results(self, pending: "_Pending") -> list[Any] | None:
        """None if they will never come; the budget then says why."""
        self._await(pending)
        if not pending.done():
            return None
        try:
            replies = pending.result()
        except OutOfTime:  # on the worker's own clock
            self.budget.stopped = self.budget.stopped or TIME_LIMIT
            raise
        except Exception as error:
            if (cause := self._blame(error, pending)) is None:
                raise
            self._give_up(cause)
            return None
        for _, delay in replies:
            self._forgive(delay)
        return [result for results, _ in replies for result in results]

    def _await(self, pending: "_Pending") -> None:
        """Ctrl-C asks the jobs for their best, and a second one waits no longer."""
        self._working = time.monotonic()
        while not (pending.done() or self._over.is_set()):
            try:
                began = time.monotonic()
                wait([pending], ASK_SECONDS / 5)
                if time.monotonic() > began + GRACE_SECONDS:  # this process was suspended
                    self._heard = self._working = time.monotonic()
                if not pending.done() and (cause := self._loss(pending)):
                    self._give_up(cause)
            except KeyboardInterrupt:
                if self.budget.stopped == INTERRUPT:
                    self._over.set()
                self.budget.stopped = INTERRUPT

    def _loss(self, pending: "_Pending") -> str | None:
        """The reason to wait no longer, if there is one."""
        budget, now = self.budget, time.monotonic()
        # `spent` would be final, and a worker may yet report that it has been compiling.
        overdue = budget.stopped is not None or budget.seconds > budget.limit
        if not overdue or (pending.finished and now - self._heard < GRACE_SECONDS):
            self._working = now
        if self.client.status != "running":
            return NO_SCHEDULER
        if self._answered - self._staffed > (0 if overdue else RESTART_SECONDS):
            return NO_WORKER
        if now - self._working > GRACE_SECONDS or now - self._heard > WORKER_SECONDS:
            if now - self._heard < GRACE_SECONDS / 2:
                return budget.stopped or TIME_LIMIT
            return NO_SCHEDULER if now - self._answered > GRACE_SECONDS / 2 else NO_WORKER
        return None

    def _blame(self, error: Exception, pending: "_Pending") -> str | None:
        """What is wrong with the cluster, or None if the fault is the job's own."""
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return KILLED
        if not pending.failed:
            broken = isinstance(error, OSError | CancelledError) or self.client.status != "running"
            return NO_SCHEDULER if broken else None
        try:
            _check_versions(self.client)
        except GameError as refusal:
            log.warning("%s", refusal)
            return FOREIGN
        return None

    def _give_up(self, cause: str) -> None:
        if not self._over.is_set():
            self._over.set()
            self.budget.stopped = INTERRUPT if self.budget.stopped == INTERRUPT else cause

    def _watch(self) -> None:
        """Keep a thread for each worker, so that one that hangs does not hide the others."""
        askers: dict[str, threading.Thread] = {}
        while not self._over.is_set():
            with suppress(Exception):
                workers, now = self.client.nthreads(), time.monotonic()
                self._staffed, self._answered = now if workers else self._staffed, now
                for worker in workers:
                    if worker not in askers or not askers[worker].is_alive():
                        askers[worker] = _in_background(self._ask, worker)
            self._over.wait(ASK_SECONDS)

    def _ask(self, worker: str) -> None:
        """Its last word to the worker is to stop."""
        delay, last = 0.0, False
        with suppress(Exception):  # a worker that fails is known by its silence
            while not last:
                last = self._over.is_set()
                stop = self.budget.stopped or (INTERRUPT if last else None)
                (report,) = self.client.run(
                    remote.report, self.name, stop, workers=[worker]
                ).values()
                self._heard = time.monotonic()
                if report.busy and report.delay.seconds == delay:
                    self._working = self._heard
                delay = report.delay.seconds
                self._interim |= report.interim
                self._forgive(report.delay)
                self._over.wait(ASK_SECONDS)

    def _forgive(self, delay: Delay) -> None:
        """Workers compile side by side, so the budget gets back the longest delay of any one."""
        with self._lock:
            own, seconds, compilations = self._delay
            if delay.process == own or self._over.is_set():
                return
            if delay.compilations and not compilations:
                log.info(COMPILING.format("the cluster's workers"))
            self.budget.forgive(max(0.0, delay.seconds - seconds))
            self._delay = Delay(own, max(seconds, delay.seconds), compilations + delay.compilations)


class _Pending(Future):
    """The replies to some batches."""

    def __init__(self) -> None:
        super().__init__()
        self._tasks: list[Any] = []

    @property
    def finished(self) -> bool:
        """Whether all that remains is to receive them."""
        return {task.status for task in self._tasks} == {"finished"}

    @property
    def failed(self) -> bool:
        """Whether a batch raised."""
        return any(task.status == "error" for task in self._tasks)

    def fetch(self, client: Any, batches: list[Batch]) -> None:
        """Send the batches, and wait for as long as it takes."""
        try:
            self._tasks = [client.submit(batch, key=batch.name) for batch in batches]
            self.set_result(client.gather(self._tasks))
        except BaseException as error:
            self.set_exception(error)

    def release(self) -> None:
        """Let Dask forget the batches, or cancel those that have not finished."""
        for task in self._tasks:
            task.release()


def _in_background(function: Callable[..., object], *arguments: Any) -> threading.Thread:
    """A daemon, since a pool's threads would keep the program from ending."""
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


@contextmanager
def connect(client: Any, budget: Budget) -> Iterator[Cluster]:
    """The cluster behind a client, or behind a scheduler's address."""
    try:
        from distributed import Client
    except ImportError:
        raise GameError("a cluster needs Dask: pip install 'tisp-solver[cluster]'") from None
    if not isinstance(client, Client | str):
        raise GameError(f"client: expected a Dask client or an address, got {client!r}")
    with ExitStack() as stack:
        address = client if isinstance(client, str) else getattr(client.scheduler, "address", None)
        try:
            with clock.stopped():
                if isinstance(client, str):
                    client = Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
                    stack.callback(lambda: _in_background(_close, client).join(GRACE_SECONDS))
                if client.status != "running":
                    raise OSError(f"the client is {client.status}")
                _wait_for_a_worker(client, min(WORKER_SECONDS, max(budget.left, GRACE_SECONDS)))
                _check_versions(client)
            cluster = Cluster(client, budget)
        except GameError:
            raise
        except (OSError, ValueError) as error:
            raise GameError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        stack.callback(cluster.close)
        yield cluster


def _close(client: Any) -> None:
    """Closing a client that is trying to reconnect makes Dask log a traceback."""
    logger = logging.getLogger("distributed.client")
    logger.addFilter(without_tracebacks := lambda record: not record.exc_info)
    with suppress(Exception):
        client.close()
    logger.removeFilter(without_tracebacks)


def _wait_for_a_worker(client: Any, seconds: float) -> None:
    if not client.nthreads():
        log.info("Waiting for a worker to join the cluster.")
        try:
            client.wait_for_workers(1, timeout=seconds)
        except TimeoutError:
            raise GameError(f"no worker joined the cluster in {seconds:.0f} s") from None


def _check_versions(client: Any) -> None:
    def version() -> str:
        """A local function is sent as code, so it runs wherever tisp is old or missing."""
        try:
            from tisp.running.remote import CODE
            from tisp.version import __version__
        except ImportError as error:
            return "no tisp" if error.name == "tisp" else "an older tisp"
        return f"tisp {__version__} (code {CODE})"

    ours = version()
    found = {f"the worker at {worker}": each for worker, each in client.run(version).items()}
    for machine, theirs in (found | {"the scheduler": client.run_on_scheduler(version)}).items():
        if theirs != ours:
            raise GameError(
                f"{machine} has {theirs}, and this machine has {ours}; "
                "install the same version on both, and restart it"
            )
