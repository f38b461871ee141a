"""Choosing the method and its settings."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, fields, replace
from typing import Any

from tisp.errors import unknown
from tisp.methods import BY_NAME, Method
from tisp.model.game import Game
from tisp.running.checkpoints import Checkpoints
from tisp.solvers.task import Outcome, Task


@dataclass(frozen=True)
class Plan:
    """The game to hand to an engine, with the method, and notes on what was chosen."""

    game: Game
    method: Method
    notes: tuple[str, ...]

    def keeping(
        self, checkpoints: Checkpoints, run: dict[str, Any]
    ) -> AbstractContextManager[Checkpoints]:
        """Where the run keeps its finished pieces."""
        return nullcontext(checkpoints)

    def judged(self, task: Task, outcome: Outcome) -> tuple[Task, Outcome]:
        """What the certificate is to be about."""
        return task, outcome


def choose(game: Game, method: str | Method, settings: dict[str, Any]) -> Plan:
    """The plan for a game with tables."""
    notes: tuple[str, ...] = ()
    if method == "auto":
        method, reason = _automatic(settings)
        notes = (f"Chose {method}: {reason}.",) * bool(reason)
    return Plan(game, configured(method, settings, sampled=False), notes)


def configured(method: str | Method, settings: dict[str, Any], sampled: bool) -> Method:
    """The method with the user's settings, and with `sampled` if it has that one."""
    if not isinstance(method, Method):
        if not isinstance(method, str) or method not in BY_NAME:
            raise unknown("method", method, BY_NAME)
        method = BY_NAME[method]()
    known = [field.name for field in fields(method)]
    for key in settings.keys() - known:
        raise unknown(f"setting of {method.name}:", key, known)
    return replace(method, **settings, **({"sampled": sampled} if "sampled" in known else {}))


def _automatic(settings: dict[str, Any]) -> tuple[str, str]:
    if settings.get("as_published"):
        return "pg", "it is the paper's own method"
    if settings.get("points"):
        return "grid", "a number of belief points was given"
    return "auto", ""
