"""Calling what makes a game: a built-in one or MODULE:FACTORY, with the parameters of --set."""

import inspect
import re
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from tisp.errors import GameError, unknown
from tisp.formats.text.numerals import number
from tisp.formats.text.source import within
from tisp.model.game import Game
from tisp.simulators.game import SimulatedGame
from tisp.simulators.protocol import Simulator

FACTORY = re.compile(r"(.+\.py|[A-Za-z_][\w.]*):([A-Za-z_]\w*)")


def open_game(name: str, horizon: int | None, parameters: list[str] | None) -> Game:
    """The game that MODULE:FACTORY makes, or that of the simulator it makes."""
    made = _make(name, horizon, parameters)
    with within(name):
        return made if isinstance(made, Game) else SimulatedGame.of(made)


def open_simulator(name: str, horizon: int | None, parameters: list[str] | None) -> Simulator:
    """The simulator that MODULE:FACTORY makes, or that of the game it makes."""
    made = _make(name, horizon, parameters)
    return made.simulator() if isinstance(made, Game) else made


def simulator_lasting(name: str, horizon: int, parameters: list[str] | None) -> Simulator:
    """The same, with a solution's horizon if the factory takes one and the user gave none."""
    simulator = open_simulator(name, None, parameters)
    with within(name):
        free = "horizon" in inspect.signature(find_factory(name)).parameters
    free &= all(setting(each)[0] != "horizon" for each in parameters or [])
    differs = getattr(getattr(simulator, "outline", None), "horizon", horizon) != horizon
    return open_simulator(name, horizon, parameters) if free and differs else simulator


def _make(name: str, horizon: int | None, parameters: list[str] | None) -> Game | Simulator:
    """Call the factory. A simulator's horizon is the factory's own parameter `horizon`."""
    with within(name):
        factory = find_factory(name)
        given = keywords(factory, parameters) if parameters else {}
        made = _guarded("the factory", lambda: factory(**given))
        if horizon is None:
            return made
        if isinstance(made, Game):
            return made.with_horizon(horizon)
        given |= keywords(factory, [f"horizon={horizon}"])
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


TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def setting(parameter: str) -> tuple[str, str]:
    """The key and the value of one --set."""
    key, equals, text = (part.strip() for part in parameter.partition("="))
    if not equals:
        raise GameError(f"--set {parameter}: expected KEY=VALUE")
    return key.replace("-", "_"), text


def keywords(factory: Callable[..., Any], parameters: list[str]) -> dict[str, Any]:
    """KEY=VALUE texts as arguments of `factory`, each of the same kind as its default."""
    known, values = inspect.signature(factory).parameters, {}
    for parameter in parameters:
        key, text = setting(parameter)
        with within(f"--set {parameter}"):
            if key not in known:
                raise unknown("parameter", key, known)
            values[key] = _like(known[key].default, text)
    return values


def _like(default: object, text: str) -> object:
    if isinstance(default, bool):
        if text.lower() not in TRUTHS:
            raise GameError("expected true or false")
        return TRUTHS[text.lower()]
    if isinstance(default, str):
        return text
    value = number(text)
    return int(value) if value.is_integer() and not isinstance(default, float) else value
