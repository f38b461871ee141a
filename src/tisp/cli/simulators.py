"""MODULE:FACTORY as an argument, and `tisp check-simulator`."""

import re
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit

from tisp.cli import arguments, terminal
from tisp.errors import GameError
from tisp.formats.text import within
from tisp.model.conformance import check_simulator as faults_of
from tisp.model.game import Game
from tisp.model.simulated import SimulatedGame
from tisp.model.simulator import Simulator

FACTORY = re.compile(r"(.+\.py|[A-Za-z_][\w.]*):([A-Za-z_]\w*)")
FAULTY = 3


def check_simulator(
    factory: Annotated[
        str, Argument(metavar="MODULE:FACTORY", help="A function or class that makes it.")
    ],
    horizon: arguments.Horizon = None,
    parameters: arguments.Parameters = None,
) -> None:
    """Test that a simulator keeps to the protocol."""
    simulator = open_simulator(factory, horizon, parameters)
    faults = faults_of(simulator)
    for fault in faults or [f"{simulator.outline.name}: the samples showed no fault."]:
        terminal.say(fault)
    if faults:
        raise Exit(FAULTY)


def open_game(name: str, horizon: int | None, parameters: list[str] | None) -> Game:
    """The game that MODULE:FACTORY makes, or that of the simulator it makes."""
    made = _make(name, horizon, parameters)
    with within(name):
        return made if isinstance(made, Game) else SimulatedGame.of(made)


def open_simulator(name: str, horizon: int | None, parameters: list[str] | None) -> Simulator:
    """The simulator that MODULE:FACTORY makes, or that of the game it makes."""
    made = _make(name, horizon, parameters)
    return made.simulator() if isinstance(made, Game) else made


def _make(name: str, horizon: int | None, parameters: list[str] | None) -> Game | Simulator:
    """Call the factory. A simulator's horizon is the factory's own parameter `horizon`."""
    with within(name):
        factory = find_factory(name)
        given = arguments.keywords(factory, parameters) if parameters else {}
        made = _guarded("the factory", lambda: factory(**given))
        if horizon is None:
            return made
        if isinstance(made, Game):
            return made.with_horizon(horizon)
        given |= arguments.keywords(factory, [f"horizon={horizon}"])
        return _guarded("the factory", lambda: factory(**given))


def find_factory(name: str) -> Callable[..., Any]:
    """MODULE is a module's name, looked for in the current folder first, or a Python file."""
    if not (match := FACTORY.fullmatch(name)):
        raise GameError("expected MODULE:FACTORY, such as my_game:make or my_game.py:make")
    module, folder = match[1], Path.cwd()
    if module.endswith(".py"):
        if not (file := Path(module)).is_file():
            raise GameError(f"there is no file {file}")
        module, folder = file.stem, file.resolve().parent
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    factory = getattr(_guarded("importing it", lambda: import_module(module)), match[2], None)
    if not callable(factory):
        raise GameError(f"the module has no function or class {match[2]!r}")
    return factory


def _guarded(what: str, call: Callable[[], Any]) -> Any:
    try:
        return call()
    except GameError:
        raise
    except Exception as error:
        raise GameError(f"{what} raised {type(error).__name__}: {error}") from error
