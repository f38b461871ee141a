"""What tisp raises and warns."""

from collections.abc import Iterable
from difflib import get_close_matches


class GameError(ValueError):
    """Bad input: a game, a file, a setting or a move that the rules do not allow."""


class SimulatorError(GameError):
    """A simulator raised, or gave an answer that breaks the protocol."""


class GameWarning(UserWarning):
    """A file gives a valid game, but probably not the one that was meant."""


class ConvergenceWarning(UserWarning):
    """A solve returned its best profile without showing that it meets the tolerance."""


def unknown(kind: str, name: object, known: Iterable[str]) -> GameError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    choices = list(known)
    if nearest := get_close_matches(str(name), choices, n=1):
        return GameError(f"unknown {kind} {name!r}; did you mean {nearest[0]!r}?")
    listed = ", ".join(map(repr, choices[:8])) + (", ..." if len(choices) > 8 else "")
    return GameError(f"unknown {kind} {name!r}; expected {listed or 'none'}")
