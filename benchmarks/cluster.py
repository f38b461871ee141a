"""What a round costs on a cluster: the bytes that move, and the scheduler's delay."""

import pickle
from typing import Any

import numpy as np

import tisp
from benchmarks.measure import fastest, header, row
from tisp.running.budget import Budget
from tisp.running.cluster import Batch, Cluster
from tisp.solvers.grid.engine import solve_grid
from tisp.solvers.task import Task


class Meter:
    """Stands in for a Dask client: runs each batch here, and counts what it would send."""

    def __init__(self) -> None:
        self.shared = self.total = self.batches = 0

    def nthreads(self) -> dict[str, int]:
        return {"worker": 1}

    def submit(self, batch: Batch, pure: bool) -> Any:
        self.shared += len(pickle.dumps(batch.shared))
        self.total += len(pickle.dumps(batch)) + len(pickle.dumps(result := batch()))
        self.batches += 1
        return result

    def gather(self, results: list[Any]) -> list[Any]:
        return results


def traffic() -> None:
    """For one round: seconds on one core, bytes shared by each batch, and bytes of the points."""
    header("game", "method", "points", "seconds", "shared MB", "points' MB")
    for label, game, method in [
        ("two types", tisp.games.security(), tisp.methods.Grid(points=1001)),
        (
            "three types, three targets",
            tisp.games.security(1, 3, 3),
            tisp.methods.Grid(points=8385),
        ),
        ("two types", tisp.games.security(), tisp.methods.RegretMatching(points=1001)),
    ]:
        tisp.solve(game.with_horizon(2), method.name)  # loads the kernels
        task = Task(game, np.ones(2), False, Budget(), 0, workers=Cluster(meter := Meter()))
        solve_grid(task, method)
        rounds = game.horizon - 1  # the first has one point
        sizes = meter.shared / meter.batches / 1e6, (meter.total - meter.shared) / rounds / 1e6
        row(label, method.name, f"{method.points:,}", task.budget.seconds / rounds, *sizes)
    print(f"\nThe scheduler adds {1000 * _delay():.0f} ms to a round on this machine.")


def _delay() -> float:
    from distributed import Client, LocalCluster

    game = tisp.games.security(horizon=100)
    local = fastest(lambda: tisp.solve(game, "grid", points=65), 2)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        remote = fastest(lambda: tisp.solve(game, "grid", points=65, client=client), 2)
    return (remote - local) / game.horizon
