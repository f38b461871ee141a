"""Jobs on a Dask cluster. They are pure, so Dask reruns those of a worker that dies."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tisp.budget import log
from tisp.compiled import spans
from tisp.errors import GameError
from tisp.solvers.workers import S, Workers, X, Y

CONNECT_SECONDS = 4
WORKER_SECONDS = 60  # to wait for a first worker
BATCHES_A_THREAD = 2  # more would even out the load, but each carries what the jobs share


class Cluster(Workers):
    """The workers of a `distributed.Client`."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.threads = sum(client.nthreads().values())
        self.slots = len(client.nthreads())

    def spread(self, job: Callable[[S, X], Y], shared: S, items: Iterable[X]) -> list[Y]:
        items = list(items)
        parts = spans(len(items), -(-len(items) // (BATCHES_A_THREAD * self.threads)))
        futures = [self._submit(job, shared, items[start:stop]) for start, stop in parts]
        return [result for batch in self.client.gather(futures) for result in batch]

    def stream(self, job: Callable[[S, X], Y], shared: S, items: Iterable[X]) -> Iterator[Y]:
        running: deque[Any] = deque()
        for item in items:
            running.append(self._submit(job, shared, [item]))
            if len(running) == self.slots:
                yield from running.popleft().result()
        for future in running:
            yield from future.result()

    def _submit(self, job: Callable[[S, X], Y], shared: S, items: list[X]) -> Any:
        return self.client.submit(Batch(job, shared, items), pure=False)


class Batch:
    """Jobs that travel together. Being one object keeps Dask from searching their arguments."""

    def __init__(self, job: Callable[[Any, Any], Any], shared: Any, items: list[Any]) -> None:
        self.job, self.shared, self.items = job, shared, items

    def __call__(self) -> list[Any]:
        """Run them."""
        return [self.job(self.shared, item) for item in self.items]


@contextmanager
def connect(client: Any) -> Iterator[Cluster]:
    """The cluster behind a client, or behind a scheduler's address."""
    try:
        from distributed import Client
    except ImportError:
        raise GameError("a cluster needs Dask: pip install 'tisp-solver[cluster]'") from None
    if isinstance(client, Client):
        yield _staffed(client)
        return
    if not isinstance(client, str):
        raise GameError(f"client: expected a Dask client or an address, got {client!r}")
    try:
        opened = Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GameError(f"cannot reach a Dask scheduler at {client}: {error}") from None
    with opened:
        yield _staffed(opened)


def _staffed(client: Any) -> Cluster:
    if not client.nthreads():
        log.info("Waiting for a worker to join the cluster.")
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise GameError(f"no worker joined the cluster in {WORKER_SECONDS} s") from None
    return Cluster(client)
