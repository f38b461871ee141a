"""The method `tree`."""

from dataclasses import dataclass

from tisp.errors import GameError
from tisp.model.checks import check_whole
from tisp.solvers.method import EVERY_KEY, Method


@dataclass(frozen=True, kw_only=True)
class Tree(Method):
    """Newton's method on the whole public tree."""

    _name, _tolerance, _keys = "tree", 1e-8, EVERY_KEY
    restarts: int = 0  # further searches from random starts, for other equilibria
    prefer: str | None = None  # the player whose best equilibrium is kept

    def __post_init__(self) -> None:
        check_whole("restarts", self.restarts, 0, 100_000)
        if self.prefer is not None and self.restarts == 0:
            raise GameError("prefer: there is nothing to choose from without restarts")
