"""A real scheduler and two workers, each its own process on 127.0.0.1."""

import logging
import operator
import pkgutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from importlib import import_module

import numpy as np
import pytest
from known import example, policies

import tisp
from tisp.running.budget import Budget
from tisp.running.cluster import Cluster, connect

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")

GAME = tisp.games.security(horizon=10)
ENDLESS = {"method": "tree", "tolerance": 1e-300, "time_limit": 300}
NOISY = """
import os

import tisp

class Noisy:
    def __init__(self, log):
        self.inner, self.log = tisp.games.security(2, horizon=2).simulator(), log
        self.outline, self.sub_reset = self.inner.outline, self.inner.sub_reset
        self.legal = self.inner.legal

    def step(self, states, types, actions, random):
        (self.log / str(os.getpid())).touch()
        after, payoffs, ended = self.inner.step(states, types, actions, random)
        return after, payoffs + random.normal(size=payoffs.shape), ended
"""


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


@contextmanager
def running(scratch, count):
    """A client, the workers' processes, and the scheduler's."""
    file = scratch / "scheduler.json"  # a port that we chose could be taken meanwhile
    where = f"--scheduler-file={file}"
    worker = ["worker", where, "--no-nanny", "--nthreads=1", f"--local-directory={scratch}"]
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask("scheduler", "--port=0", where))
        workers = [stack.enter_context(dask(*worker)) for _ in range(count)]
        while not file.exists():
            assert scheduler.poll() is None
            time.sleep(0.02)
        client = distributed.Client(scheduler_file=str(file), timeout=120, set_as_default=False)
        stack.enter_context(client)
        client.wait_for_workers(count, timeout=120)
        yield client, workers, scheduler


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running(tmp_path_factory.mktemp("dask"), 2) as (client, workers, _):
        yield client, workers


def once_a_job_reports(monkeypatch, action):
    """Do something in the middle of a search, when the client has heard of its progress."""
    loss, actions = Cluster._loss, [action]

    def look(cluster, pending):
        if actions and any(len(found.trace) > 3 for found in list(cluster._interim.values())):
            actions.pop()()
        return loss(cluster, pending)

    monkeypatch.setattr(Cluster, "_loss", look)


def assert_cut_short(solution, cause):
    assert f"Stopped by {cause}" in " ".join(solution.notes)
    uniform = tisp.solve(GAME, "tree", time_limit=1e-9)
    assert solution.certificate.epsilon < uniform.certificate.epsilon / 2


def assert_idle(client):
    """A job that still held a worker's one thread would keep these waiting."""
    probes = [client.submit(int, workers=[each], pure=False) for each in client.nthreads()]
    assert [probe.result(timeout=60) for probe in probes] == [0] * len(probes)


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


@pytest.mark.parametrize("restarts", [0, 1])
def test_ctrl_c_keeps_the_search_and_frees_the_workers(cluster, monkeypatch, restarts):
    once_a_job_reports(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    solution = tisp.solve(GAME, client=cluster[0], restarts=restarts, **ENDLESS)
    assert_cut_short(solution, "an interrupt")
    assert_idle(cluster[0])


def test_a_client_that_goes_away_frees_the_workers(cluster, monkeypatch):
    with distributed.Client(cluster[0].scheduler.address, set_as_default=False) as client:
        once_a_job_reports(monkeypatch, client.close)
        tisp.solve(GAME, client=client, **ENDLESS)
    assert_idle(cluster[0])


def test_a_worker_s_compiling_is_announced_and_not_counted(cluster, caplog):
    def compile_for_an_hour(budget, _):
        from tisp.compiled.clock import clock

        clock.compilations += 1
        with clock.stopped():
            clock._since -= 3600
        return budget.spent

    budget = Budget(1000)
    with caplog.at_level("INFO", "tisp"), connect(cluster[0], budget) as workers:
        (spent,) = workers.stream(compile_for_an_hour, Budget(1000), [None])
    assert not spent
    assert budget.left > 3600  # the hour that did not pass here is given back
    assert "Compiling the kernels for the cluster's workers" in caplog.text


def test_an_error_in_a_job_is_not_blamed_on_the_cluster(cluster):
    with connect(cluster[0], Budget()) as workers, pytest.raises(ZeroDivisionError):
        workers.spread(operator.truediv, 1, [0])


@pytest.mark.parametrize("name", ["tisp.version:__version__", "tisp.running.remote:CODE"])
def test_a_worker_with_another_version_is_refused(cluster, name):
    def swap(value):
        module, key = pkgutil.resolve_name(name.partition(":")[0]), name.partition(":")[2]
        old, vars(module)[key] = vars(module)[key], value
        return old

    client, worker = cluster[0], max(cluster[0].nthreads())
    old = client.run(swap, "0.0.1", workers=[worker])[worker]
    try:
        with pytest.raises(tisp.GameError, match=rf"the worker at {worker} has tisp .*0\.0\.1"):
            tisp.solve(example("zamir", 2), "tree", client=client)
    finally:
        client.run(swap, old, workers=[worker])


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


@pytest.mark.parametrize("victim", ["last worker", "scheduler"])
def test_losing_the_cluster_ends_with_the_best_so_far(victim, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    monkeypatch.setattr("tisp.running.cluster.RESTART_SECONDS", 0)
    with running(tmp_path, 1) as (client, workers, scheduler):
        address = client.scheduler.address
        client.close()
        once_a_job_reports(monkeypatch, (scheduler if victim == "scheduler" else workers[0]).kill)
        solution = tisp.solve(GAME, client=address, **ENDLESS)
    assert_cut_short(solution, f"the loss of the {victim}")
    assert "Traceback" not in caplog.text


def test_an_unreachable_scheduler(run):
    address = unused_address()
    status, printed = run("solve", "exposing", "--scheduler", address)
    assert status == 2
    assert f"cannot reach a Dask scheduler at {address}" in printed


def test_workers_sample_and_learn_with_the_result_of_one_machine(cluster, tmp_path, monkeypatch):
    pytest.importorskip("jax")
    client, _ = cluster
    (tmp_path / "noisy_security.py").write_text(NOISY)  # which the workers cannot import
    (log := tmp_path / "processes").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    simulator = import_module("noisy_security").Noisy(log)
    settings = {"method": "cfr", "points": 128, "iterations": 50}
    here, there = (tisp.solve(simulator, **settings, client=each) for each in (None, client))
    assert len(list(log.iterdir())) > 1
    assert (there.certificate, there.notes) == (here.certificate, here.notes)
    simulator.lock = threading.Lock()
    with pytest.raises(tisp.GameError, match="the simulator cannot be sent to the workers"):
        tisp.solve(simulator, **settings, client=client)
