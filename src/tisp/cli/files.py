"""Opening the game or the solution that an argument names."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from tisp.cli import factories, terminal
from tisp.errors import GameError, unknown
from tisp.formats.load import load_game, load_solution
from tisp.formats.text.source import within
from tisp.games import BUILT_IN
from tisp.model.game import Game
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution

GameOrSolution = Annotated[
    str, Argument(metavar="GAME|SOLUTION", help="A game file, a built-in game or a solution file.")
]


def open_game(name: str, horizon: int | None = None, parameters: list[str] | None = None) -> Game:
    """The game that the arguments GAME, --horizon and --set describe."""
    if factories.FACTORY.fullmatch(name) and not Path(name).exists():
        return factories.open_game(name, horizon, parameters)
    if name in BUILT_IN:
        with within(name):
            game = BUILT_IN[name](**factories.keywords(BUILT_IN[name], parameters or []))
    elif not Path(name).suffix and not Path(name).exists():
        raise unknown("game file or built-in game", name, BUILT_IN)
    else:
        game = load_game(name, dict(map(factories.setting, parameters or [])))
    return game if horizon is None else game.with_horizon(horizon)


def open_solution(file: str | Path, equilibrium: int | None) -> Solution:
    """The solution that the arguments SOLUTION and --equilibrium describe."""
    first = load_solution(file)
    if equilibrium is None or equilibrium == 1:
        return first
    count = 1 + len(first.others)
    if not 1 <= equilibrium <= count:
        held = "one equilibrium" if count == 1 else f"equilibria 1 to {count}"
        raise GameError(f"--equilibrium: {file} holds {held}, and no number {equilibrium}")
    return first.others[equilibrium - 2]


def attach(solution: Solution, simulator: str | None, parameters: list[str] | None) -> Solution:
    """The solution, with the simulator that the arguments --simulator and --set describe."""
    if simulator is None:
        if parameters:
            raise GameError("--set: it passes parameters to a --simulator, and none was named")
    elif isinstance(game := solution.game, SimulatedGame):
        game.attach(factories.simulator_lasting(simulator, game.horizon, parameters))
    else:
        terminal.warn("The solution has tables, so its --simulator is not used.")
    return solution


def open_game_or_solution(
    name: str,
    horizon: int | None,
    parameters: list[str] | None,
    equilibrium: int | None,
    simulator: str | None = None,
) -> Game | Solution:
    """A solution file may have any name, so it is known by its first bytes."""
    if name in BUILT_IN or not _holds_solution(Path(name)):
        if equilibrium is not None:
            raise GameError(f"--equilibrium: {name} is a game, and only a solution has equilibria")
        if simulator is not None:
            raise GameError(f"--simulator: {name} is a game, and only a solution needs one")
        return open_game(name, horizon, parameters)
    if horizon is not None or (parameters and simulator is None):
        raise GameError(f"{name} is a solution, so --horizon and --set cannot change its game")
    return attach(open_solution(name, equilibrium), simulator, parameters)


def _holds_solution(path: Path) -> bool:
    from tisp.storage.archive import HEADER

    try:
        with path.open("rb") as file:
            start = file.read(64)
    except (OSError, ValueError):
        start = b""
    return path.suffix.lower() == ".tisp" or (start[:2] == b"PK" and HEADER.encode() in start)
