"""A real scheduler and two workers, each its own process on 127.0.0.1."""

import logging
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from known import example, policies

import tisp

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")


def unused_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address=127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    address, scratch = unused_address(), tmp_path_factory.mktemp("dask")
    worker = ["worker", address, "--no-nanny", "--nthreads=1", f"--local-directory={scratch}"]
    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", f"--port={address.rpartition(':')[2]}"))
        workers = [stack.enter_context(dask(*worker)) for _ in range(2)]
        client = stack.enter_context(distributed.Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def tasks_done(client):
    return sorted(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize(
    ("game", "settings"),
    [
        (tisp.games.security(horizon=4), {"method": "grid"}),
        (example("patrol"), {"method": "tree", "restarts": 3}),
    ],
    ids=["points", "starts and restarts"],
)
def test_the_same_solution_as_a_local_run(cluster, game, settings):
    client, _ = cluster
    before, local = tasks_done(client), tisp.solve(game, **settings)
    for way in (client, client.scheduler.address):
        remote = tisp.solve(game, client=way, **settings)
        np.testing.assert_array_equal(policies(remote), policies(local))
        assert remote.certificate == local.certificate
    assert sum(tasks_done(client)) > sum(before)


def test_the_time_limit_reaches_the_workers(cluster):
    solution = tisp.solve(example("patrol"), time_limit=1e-9, client=cluster[0])
    assert "Stopped by the time limit" in " ".join(solution.notes)


def test_a_worker_killed_in_the_middle_of_a_round(cluster, caplog):
    (client, workers), game = cluster, tisp.games.security(horizon=4)
    settings = {"method": "cfr", "points": 400, "iterations": 4000}
    local, killed = tisp.solve(game, **settings), threading.Event()

    def kill_when_both_are_busy():
        deadline = time.monotonic() + 60
        while not all(client.processing().values()) and time.monotonic() < deadline:
            time.sleep(0.002)
        if time.monotonic() < deadline:
            workers[0].kill()
            killed.set()

    killer = threading.Thread(target=kill_when_both_are_busy)
    killer.start()
    with caplog.at_level(logging.CRITICAL, "distributed"):
        remote = tisp.solve(game, client=client, **settings)
    killer.join()
    assert killed.is_set()
    assert len(client.nthreads()) == 1
    np.testing.assert_array_equal(policies(remote), policies(local))


def test_an_unreachable_scheduler(run):
    address = unused_address()
    status, printed = run("solve", "exposing", "--scheduler", address)
    assert status == 2
    assert f"cannot reach a Dask scheduler at {address}" in printed
