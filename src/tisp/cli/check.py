"""`tisp check`."""

import runpy
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from tisp import words
from tisp.certificate import stating
from tisp.certificate.record import Certificate
from tisp.cli import arguments, files, terminal
from tisp.cli.solve import TOLERANCE_MISSED
from tisp.errors import GameError
from tisp.formats.text.source import within
from tisp.model.game import Game
from tisp.model.turns import told
from tisp.questions import checking
from tisp.strategy.supplied.function import Strategy, Turn, describe

STRATEGY = "A table (.csv, .json), or FILE.py:FUNCTION. The function's default name is `strategy`."


def check(
    source: files.GameOrSolution,
    strategy: Annotated[str, Argument(metavar="STRATEGY", help=STRATEGY)],
    player: Annotated[
        str | None,
        Option("--as", metavar="PLAYER", help="Play only this side; the solution plays the other."),
    ] = None,
    horizon: arguments.Horizon = None,
    parameters: arguments.Parameters = None,
    tolerance: Annotated[
        float | None, Option(metavar="X", help="Exit with status 3 unless ε is proven at most X.")
    ] = None,
    json: arguments.Json = False,
    equilibrium: arguments.Equilibrium = None,
    simulator: arguments.SimulatorName = None,
) -> None:
    """Certify a strategy of your own, from a table or a Python function."""
    if tolerance is not None and not tolerance >= 0:
        raise GameError(f"--tolerance: expected a number of 0 or more, got {tolerance}")
    against = files.open_game_or_solution(source, horizon, parameters, equilibrium, simulator)
    game = against if isinstance(against, Game) else against.game
    if player is not None and against is game:
        raise GameError("--as: give a solution file in place of the game, to play the other side")
    with redirect_stdout(sys.stderr):  # what the user's code prints is no part of the result
        certificate = checking.check(against, _function(game, strategy) or strategy, player)
    if json:
        derived = ("epsilon", "epsilon_at_least", "epsilon_at_most", "exploitability")
        terminal.print_json(
            {key: getattr(certificate, key) for key in derived} | asdict(certificate)
        )
    else:
        _print_certificate(game, certificate)
    proven = certificate.epsilon_at_most
    if tolerance is not None and (proven is None or proven > tolerance):
        raise Exit(TOLERANCE_MISSED)


def _function(game: Game, argument: str) -> Strategy | None:
    """The function that FILE.py or FILE.py:NAME refers to; None for any other argument."""
    file, _, name = (f"{argument}:strategy" if argument.endswith(".py") else argument).rpartition(
        ":"
    )
    if not file.endswith(".py"):
        return None
    with within(file):
        if not Path(file).is_file():
            raise GameError("there is no such file")
        if (folder := str(Path(file).resolve().parent)) not in sys.path:
            sys.path.append(folder)  # it may import the modules beside it
        with _blaming(file):
            function = runpy.run_path(file).get(name)
        if not callable(function):
            raise GameError(f"it defines no function {name!r}")

    def guarded(turn: Turn) -> str | Mapping[str, float]:
        try:
            return function(turn)
        except Exception:
            with within(f"{file}: {describe(game, turn)}"), _blaming(file):
                raise

    return guarded


@contextmanager
def _blaming(file: str) -> Iterator[None]:
    """Report a failure of the user's code as bad input, with its line."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f"line {frame.lineno}: " for frame in frames if frame.filename == file]
        raise GameError(f"{''.join(lines[-1:])}{type(error).__name__}: {error}") from None


def _print_certificate(game: Game, certificate: Certificate) -> None:
    terminal.say(stating.epsilon(certificate), "bold")
    if gains := certificate.start_gains:
        listed = (f"{name} {words.at_most(gain, 6)}" for name, gain in gains.items())
        terminal.say(f"A best reply from the start gains: {', '.join(listed)}")
    terminal.say()
    values, rows = certificate.values, []
    for each in certificate.gains:
        place = told(game, each.history)
        place = "at the start" if certificate.exploits else place
        value = game.amount(each.player, values[each.player][each.type]) if values else "not known"
        gain = "≥ " * (not certificate.exact) + stating.gain(certificate, each.gain, 6)
        rows.append([words.who(each.player, each.type), value, gain, place * (each.gain > 0)])
    terminal.table(["type", "value", "largest gain", "where"], rows)
