"""Numba, and the cache of what it compiles. Only this file imports Numba.

Numba's own cache looks at one source file, trusts what it reads, and fails where it cannot write.
In this one, an entry is named for all that it depends on, and begins with its checksum.
"""

import hashlib
import logging
import math
import pickle
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from tisp.compiled.clock import COMPILING, clock

log = logging.getLogger("tisp")

SAME_WAIT = 30.0  # seconds within which more compiling is not announced again
CHECKSUM = hashlib.sha256().digest_size

_config: Any = numba.config  # it makes its attributes at run time
_dispatchers: dict[Callable[..., Any], Any] = {}


def dispatcher(function: Callable[..., Any], options: dict[str, Any], folder: Path | None) -> Any:
    """The function, compiled at its first call with each signature, and kept in `folder`."""
    compiled: Any = numba.njit(**options)(function)
    if folder is not None:
        compiled._cache = Cache(folder)
    return _dispatchers.setdefault(function, compiled)  # threads that race get the same one


class Cache(NullCache):
    """One kernel's compiled code, as a file for each signature and kind of processor."""

    _said: dict[str, float] = {}  # noqa: RUF012  (all kernels share it)

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The kept code. Without it, Numba compiles."""
        with suppress(OSError):
            kept = self._path(sig, target_context).read_bytes()
            if hashlib.sha256(kept[CHECKSUM:]).digest() == kept[:CHECKSUM]:
                rtsys.initialize(target_context)
                return CompileResult._rebuild(target_context, *pickle.loads(kept[CHECKSUM:]))
        clock.compilations += 1
        self._say(COMPILING.format("this machine"), SAME_WAIT)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep the code, if that is possible."""
        if cres.library.has_dynamic_globals:
            return  # it holds addresses in this process
        code = serialize.dumps(cres._reduce())
        temporary = self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(hashlib.sha256(code).digest() + code)
            temporary.replace(self._path(sig, cres.target_context))
        except OSError as error:
            with suppress(OSError):
                temporary.unlink()
            cause = f"{self.folder.parent}: cannot keep the compiled kernels: {error.strerror}"
            self._say(f"{cause}. Set NUMBA_CACHE_DIR to a folder that can be written.", math.inf)

    def _path(self, signature: Any, context: Any) -> Path:
        machine = numba.__version__, context.codegen().magic_tuple(), _config.BOUNDSCHECK
        key = repr(([_layout(argument) for argument in signature], machine))
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.kernel"

    def _say(self, message: str, quiet: float) -> None:
        if time.monotonic() >= self._said.get(message, -math.inf):
            self._said[message] = time.monotonic() + quiet
            log.info(message)


def _layout(kind: Any) -> Any:
    """A type in full. Its name leaves out where a named tuple is defined, and its fields."""
    if not hasattr(kind, "types"):
        return str(kind)
    home = getattr(kind, "instance_class", tuple).__module__
    return str(kind), home, getattr(kind, "fields", ()), [_layout(part) for part in kind.types]


class _Stopwatch(event.Listener):
    """Stops the clock while a thread holds Numba's lock, as it does to compile or to load."""

    def on_start(self, _: Any) -> None:
        clock.stop()

    def on_end(self, _: Any) -> None:
        clock.start()


event.register("numba:compiler_lock", _Stopwatch())
