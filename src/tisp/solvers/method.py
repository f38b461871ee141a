"""What every method offers: its settings, and whether it suits a game.

Its engine is a function from a `Task` and these settings to an `Outcome`. The table in
`tisp.methods` pairs the two, so that settings load without their engines.
"""

from dataclasses import dataclass
from typing import ClassVar

from tisp.model.game import Game

MAX_SAMPLES, MAX_WIDTH = 10**10, 4096
EVERY_KEY = ("allowed", "prior", "next by type", "becomes", "hidden")


@dataclass(frozen=True, kw_only=True)
class Method:
    """What all settings share."""

    _name: ClassVar[str]
    _tolerance: ClassVar[float]  # the default, as a share of each player's payoff range
    model_free: ClassVar[bool] = False  # whether it learns from a simulator, and reads no tables
    _keys: ClassVar[tuple[str, ...]] = ()  # the `Game.wider_keys` that it takes
    _endless: ClassVar[bool] = False  # whether it takes a game with no last round

    @property
    def name(self) -> str:
        """The method's name on the command line."""
        return self._name

    def objection(self, game: Game) -> str | None:
        """Why it cannot take the game, if it cannot."""
        for key in game.wider_keys:
            if key not in self._keys:
                return f"{self.name}: it cannot take a game with `{key}`; use 'auto' or 'tree'"
        return None


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """`graph`, then `tree` or `grid`."""

    _name, _tolerance, _keys = "auto", 1e-8, EVERY_KEY
    _endless = True
