"""`tisp show`."""

from typing import Annotated

from typer import Argument, Option

from tisp import words
from tisp.cli import arguments, files, rounds, terminal
from tisp.cli.summary import position_record, print_summary, strategy_words, summary_record
from tisp.formats.text.source import within
from tisp.model.turns import told
from tisp.solution.record import Solution
from tisp.strategy.position import Position


def show(
    file: arguments.SolutionFile,
    history: Annotated[list[str] | None, Argument(metavar="[ROUND]...", help=rounds.HELP)] = None,
    start: Annotated[
        str | None, Option(metavar="STATE", help="The start state, where there are several.")
    ] = None,
    simulator: arguments.SimulatorName = None,
    parameters: arguments.Parameters = None,
    json: arguments.Json = False,
    equilibrium: arguments.Equilibrium = None,
) -> None:
    """Print the beliefs and strategies after a history; without one, the summary."""
    solution = files.attach(files.open_solution(file, equilibrium), simulator, parameters)
    if not history and start is None:
        return terminal.print_json(summary_record(solution)) if json else print_summary(solution)
    with within("--start"):
        position = solution.start(start)
    position = rounds.follow(solution.game, position, history or [])
    if json:
        return terminal.print_json(position_record(solution, position))
    return print_position(solution, position)


def print_position(solution: Solution, position: Position) -> None:
    """Where play stands, what each player believes, and what each type does."""
    game = solution.game
    stage = f"Round {position.round + 1} of {game.horizon}"
    place = told(game, position.history)
    terminal.say(f"{'The end' if position.finished else stage}, {place}", "bold")
    terminal.table(
        ["type", "belief", "strategy"],
        (
            [
                words.who(player.name, kind),
                f"{belief:.3f}",
                strategy_words(position, player.name, kind),
            ]
            for player in game.players
            for kind, belief in position.belief(player.name).items()
        ),
    )
