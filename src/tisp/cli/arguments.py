"""The arguments that several commands take, and how they become a game."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tisp.errors import GameError, unknown
from tisp.formats.load import load_game
from tisp.formats.numerals import number
from tisp.formats.text import within
from tisp.games import BUILT_IN
from tisp.methods import BY_NAME
from tisp.model.game import Game

GameName = Annotated[
    str,
    Argument(
        metavar="GAME", help=f"A game file, MODULE:FACTORY, or one of: {', '.join(BUILT_IN)}."
    ),
]
SolutionFile = Annotated[
    Path, Argument(metavar="SOLUTION", help="A file that `tisp solve --out` wrote.")
]
Horizon = Annotated[int | None, Option(metavar="N", help="Rounds, in place of the game's own.")]
Parameters = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="A parameter of a built-in game or a factory."),
]
MethodName = Annotated[str, Option(metavar="M", help=f"One of: auto, {', '.join(BY_NAME)}.")]
Tolerance = Annotated[float | None, Option(metavar="X", help="The ε wanted, in payoff units.")]
TimeLimit = Annotated[
    float | None, Option(metavar="S", help="Seconds of search; the best profile so far is kept.")
]
Seed = Annotated[int, Option(metavar="N", help="Fixes every random choice.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]

TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def open_game(name: str, horizon: int | None = None, parameters: list[str] | None = None) -> Game:
    """The game that the arguments GAME, --horizon and --set describe."""
    from tisp.cli import simulators

    if simulators.FACTORY.fullmatch(name) and not Path(name).exists():
        return simulators.open_game(name, horizon, parameters)
    if name in BUILT_IN:
        with within(name):
            game = BUILT_IN[name](**keywords(BUILT_IN[name], parameters or []))
    elif not Path(name).suffix and not Path(name).exists():
        raise unknown("game file or built-in game", name, BUILT_IN)
    elif parameters:
        raise GameError(f"--set: {name} is a file, and only built-in games have parameters")
    else:
        game = load_game(name)
    return game if horizon is None else game.with_horizon(horizon)


def keywords(factory: Callable[..., Any], parameters: list[str]) -> dict[str, Any]:
    """KEY=VALUE texts as arguments of `factory`, each of the same kind as its default."""
    known, values = inspect.signature(factory).parameters, {}
    for parameter in parameters:
        key, equals, text = (part.strip() for part in parameter.partition("="))
        key = key.replace("-", "_")
        with within(f"--set {parameter}"):
            if not equals:
                raise GameError("expected KEY=VALUE")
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
