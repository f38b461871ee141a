"""The method `exact`."""

from dataclasses import dataclass

from tisp.solvers.method import Method


@dataclass(frozen=True, kw_only=True)
class Exact(Method):
    """The equilibria of a signalling game or a one-round game, in rational arithmetic."""

    _name, _tolerance = "exact", 1e-8

    def objection(self, game: object) -> None:
        """Its engine judges the form of a game."""
