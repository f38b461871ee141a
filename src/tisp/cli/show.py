"""`tisp show`."""

from typing import Annotated

from typer import Argument, Option

from tisp import words
from tisp.cli import arguments, factories, files, terminal
from tisp.cli.summary import position_record, print_summary, summary_record
from tisp.errors import GameError
from tisp.formats.text.source import within
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution
from tisp.strategy.position import Position

HISTORY = "One argument for each round: FIRST,SECOND or FIRST,SECOND,NEXT_STATE."


def show(
    file: arguments.SolutionFile,
    history: Annotated[list[str] | None, Argument(metavar="[ROUND]...", help=HISTORY)] = None,
    start: Annotated[
        str | None, Option(metavar="STATE", help="The start state, where there are several.")
    ] = None,
    simulator: Annotated[
        str | None,
        Option(metavar="MODULE:FACTORY", help="The simulator, where it decides what is legal."),
    ] = None,
    parameters: arguments.Parameters = None,
    json: arguments.Json = False,
    equilibrium: arguments.Equilibrium = None,
) -> None:
    """Print the beliefs and strategies after a history; without one, the summary."""
    solution = files.open_solution(file, equilibrium)
    if simulator is not None and isinstance(solution.game, SimulatedGame):
        solution.game.attach(factories.open_simulator(simulator, None, parameters))
    if not history and start is None:
        return terminal.print_json(summary_record(solution)) if json else print_summary(solution)
    with within("--start"):
        position = solution.start(start)
    for number, text in enumerate(history or [], 1):
        with within(f"round {number}"):
            position = position.after(*_move(solution, position, text))
    if json:
        return terminal.print_json(position_record(solution, position))
    return print_position(solution, position)


def _move(solution: Solution, position: Position, text: str) -> list[str]:
    """Names may hold commas, so the text is first matched against the legal moves."""
    if position.finished:
        raise GameError(f"the game is over after round {position.round}")
    game, parts = solution.game, _parts(text)
    firsts, seconds = position._actions()
    for first in [] if isinstance(game, SimulatedGame) else firsts:
        for second in seconds:
            pair = _parts(f"{first},{second}")
            if parts[: len(pair)] == pair:
                for state in [[], *([state] for state in position.next_states(first, second))]:
                    if parts == _parts(",".join([first, second, *state])):
                        return [first, second, *state]
    if len(parts) < 2:
        raise GameError(f"expected both players' actions, such as '{firsts[0]},{seconds[0]}'")
    return [part.strip() for part in text.split(",", 2)]


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def print_position(solution: Solution, position: Position) -> None:
    """Where play stands, what each player believes, and what each type does."""
    game = solution.game
    stage = f"Round {position.round + 1} of {game.horizon}"
    place = words.history(position.history, isinstance(game, SimulatedGame) or len(game.states) > 1)
    terminal.say(f"{'The end' if position.finished else stage}, {place}", "bold")
    terminal.table(
        ["type", "belief", "strategy"],
        (
            [
                words.who(player.name, kind),
                f"{belief:.3f}",
                "" if position.finished else words.chances(position.policy(player.name, kind)),
            ]
            for player in game.players
            for kind, belief in position.belief(player.name).items()
        ),
    )
