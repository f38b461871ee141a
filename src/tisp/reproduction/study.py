"""What the experiments share: their size, the results kept so far, and the tables they return."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tisp import words
from tisp.errors import ConvergenceWarning
from tisp.model.game import Game
from tisp.progress import log
from tisp.running.budget import INTERRUPT
from tisp.running.checkpoints import Checkpoints
from tisp.solution.record import Solution
from tisp.solving import solve
from tisp.strategy.profile import Arrays

QUICK_ITERATIONS = 200
PUBLISHED = " as published"


class Table(NamedTuple):
    """Results as text."""

    title: str
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Study:
    """A run of one experiment. A `quick` one has small games and little training."""

    folder: Path  # for pictures
    results: Checkpoints
    quick: bool
    seed: int

    def keep(self, name: str, measure: Callable[[], Mapping[str, ArrayLike]]) -> Arrays:
        """Figures from an earlier run, or else measured now and saved."""

        def measured() -> Arrays:
            log.info("Measuring %s", name)
            return {key: np.asarray(value) for key, value in measure().items()}

        return self.results.keep(name.replace(",", "").replace(" ", "-"), measured)

    def solve(self, game: Game, label: str, **settings: Any) -> Solution:
        """`label` is a method's name, and may end in "as published"."""
        method = label.removesuffix(PUBLISHED)
        settings = {"seed": self.seed, **settings}
        if method != label:
            settings["as_published"] = True
        if self.quick and method != "graph":
            settings["iterations"] = QUICK_ITERATIONS
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            solution = solve(game, method, **settings)
        if any(INTERRUPT in note for note in solution.notes):
            raise KeyboardInterrupt  # half a run is no result
        return solution


def figure(value: float) -> str:
    """A gain to three significant digits, or a tiny one to one, rounded up."""
    if 0 < abs(value) < 1e-3:
        return f"{float(words.at_most(value, 1)):.0e}"
    return f"{float(words.at_most(value)):g}"
