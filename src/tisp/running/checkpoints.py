"""How an engine keeps finished pieces of work. `checkpoint_folder` puts them on disk."""

from collections.abc import Callable

from tisp.strategy.profile import Arrays


class Checkpoints:
    """Keeps nothing."""

    def load(self, name: str) -> Arrays | None:
        """A piece that an earlier run finished."""
        return None

    def save(self, name: str, arrays: Arrays) -> None:
        """Keep a finished piece."""

    def keep(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """The piece from an earlier run, or else computed and saved."""
        if (arrays := self.load(name)) is None:
            self.save(name, arrays := compute())
        return arrays
