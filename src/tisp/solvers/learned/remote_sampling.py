"""Sending a simulator's steps to a cluster's workers."""

import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from types import ModuleType

from tisp.errors import GameError
from tisp.running.budget import OutOfTime
from tisp.simulators.protocol import Simulator
from tisp.simulators.sampler import Moved, Part, Sampler
from tisp.simulators.tabular import GameSimulator
from tisp.solvers.task import Task


@contextmanager
def sampling_on_workers(task: Task, sampler: Sampler) -> Iterator[None]:
    """Once the time is up or the cluster is lost, this machine takes the steps again.

    Reading tables costs less than sending them, so a known game's steps stay here too.
    """
    if not task.workers.remote or isinstance(sampler.simulator, GameSimulator):
        yield
        return
    parcel, before = _Parcel(sampler.simulator), sampler.elsewhere

    def spread(parts: list[Part]) -> list[Moved] | None:
        with suppress(OutOfTime):
            task.budget.check()
            return task.workers.spread(_move, parcel, parts)
        return None

    sampler.elsewhere = spread
    try:
        yield
    finally:
        sampler.elsewhere = before


class _Parcel:
    """A simulator as bytes, with the code of its own module, which workers need not have."""

    def __init__(self, simulator: Simulator) -> None:
        import cloudpickle

        own = _own_modules(simulator) - cloudpickle.list_registry_pickle_by_value()
        for name in own:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            self.packed: bytes = cloudpickle.dumps(simulator)
        except Exception as error:
            raise GameError(f"the simulator cannot be sent to the workers: {error}") from None
        finally:
            for name in own:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])

    def __getstate__(self) -> dict[str, bytes]:
        return {"packed": self.packed}

    @cached_property
    def sampler(self) -> Sampler:
        import cloudpickle

        try:
            return Sampler(cloudpickle.loads(self.packed))
        except ImportError as error:
            raise GameError(f"a worker cannot load the simulator: {error}") from None


def _own_modules(simulator: Simulator) -> set[str]:
    """Those of its classes that are not installed."""
    installed = tuple(sysconfig.get_paths()[key] for key in ("purelib", "platlib", "stdlib"))
    modules: list[ModuleType | None] = [
        sys.modules.get(c.__module__) for c in type(simulator).__mro__
    ]
    return {
        module.__name__
        for module in modules
        if module is not None
        and module.__name__.partition(".")[0] != "tisp"
        and not (getattr(module, "__file__", None) or installed[0]).startswith(installed)
    }


def _move(parcel: _Parcel, part: Part) -> Moved:
    return parcel.sampler.move_part(part)
