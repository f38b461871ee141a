"""Exchange with OpenSpiel and PettingZoo, which the extra `interop` installs.

It may import `solving` and the layers below it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from tisp.errors import GameError
from tisp.model.game import Game
from tisp.simulators.protocol import Outline, Simulator
from tisp.solution.record import Solution

if TYPE_CHECKING:
    from tisp.interop._open_spiel import SpielGame, SpielPolicy
    from tisp.interop._petting_zoo import ZooEnvironment

__all__ = ["from_pettingzoo", "to_openspiel", "to_openspiel_policy", "to_pettingzoo"]


def to_openspiel(game: Game) -> "SpielGame":
    """The game as a turn-based `pyspiel.Game`, whose returns are the discounted totals."""
    with _extra("OpenSpiel"):
        from tisp.interop._open_spiel import SpielGame
    return SpielGame(_expect(game, Game, "a Game"))


def to_openspiel_policy(solution: Solution) -> "SpielPolicy":
    """The solution as an OpenSpiel `Policy`, whose attribute `game` is its OpenSpiel game."""
    with _extra("OpenSpiel"):
        from tisp.interop._open_spiel import SpielPolicy
    return SpielPolicy(_expect(solution, Solution, "a Solution")._profile)


def to_pettingzoo(game: Game | Simulator | Solution) -> "ZooEnvironment":
    """A game, a simulator or a solution's game, as a `ParallelEnv` that also has `sub_reset`."""
    with _extra("PettingZoo"):
        from tisp.interop._petting_zoo import ZooEnvironment
    game = game.game if isinstance(game, Solution) else game
    simulator = game.simulator() if isinstance(game, Game) else game
    return ZooEnvironment(_expect(simulator, Simulator, "a Game, a simulator or a Solution"))


def from_pettingzoo(env: Any, outline: Outline | None = None) -> Simulator:
    """A parallel environment with `sub_reset` as a simulator. `outline` defaults to its own."""
    from tisp.interop._zoo_simulator import ZooSimulator

    return ZooSimulator(env, outline)


def _expect(value: Any, kind: Any, wanted: str) -> Any:
    if not isinstance(value, kind):
        raise GameError(f"expected {wanted}, got {type(value).__name__}")
    return value


@contextmanager
def _extra(library: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        advice = "pip install 'tisp-solver[interop]'"
        raise ModuleNotFoundError(f"this needs {library}: {advice}", name=error.name) from error
