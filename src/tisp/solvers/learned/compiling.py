"""JAX's compiling, which is announced and kept off the clock as that of the kernels is."""

from functools import cache

from jax import monitoring

from tisp.compiled.clock import clock
from tisp.progress import log

STAGES = "/jax/core/compile/"  # JAX reports a scalar as each begins, and a duration as it ends


@cache
def watch_compiler() -> None:
    """From now on, for as long as the process lives."""
    log.info("Compiling the networks with JAX; every run begins with this.")
    monitoring.register_scalar_listener(_begin)
    monitoring.register_event_duration_secs_listener(_end)


def _begin(event: str, *_: object, **__: object) -> None:
    if event.startswith(STAGES):
        clock.stop()


def _end(event: str, *_: object, **__: object) -> None:
    if event.startswith(STAGES):
        clock.start()
