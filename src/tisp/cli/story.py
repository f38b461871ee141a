"""`tisp story`."""

from typing import Annotated

from typer import Option

from tisp import solving
from tisp.certificate import stating
from tisp.cli import arguments, files, terminal
from tisp.errors import GameError
from tisp.model.checks import check_whole
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution


def story(
    source: files.GameOrSolution,
    horizon: arguments.Horizon = None,
    parameters: arguments.Parameters = None,
    equilibrium: arguments.Equilibrium = None,
    scenes: Annotated[
        int, Option(metavar="N", help="The most scenes; fewer are merged more freely.")
    ] = 10,
) -> None:
    """Tell the whole course of play: who does what, and what is believed after it."""
    from tisp.reading.figures import THOROUGH, Figures
    from tisp.reading.story import Story

    check_whole("--scenes", scenes, 1, 100_000)
    opened = files.open_game_or_solution(source, horizon, parameters, equilibrium)
    solution = opened if isinstance(opened, Solution) else solving.solve(opened)
    if isinstance(game := solution.game, SimulatedGame):
        raise GameError(
            f"{source}: a story needs the game's tables; `tisp show` reaches any history"
        )
    told = Story(figures := Figures(solution, THOROUGH), scenes)
    values = ", ".join(map("{} {}".format, solution.values, figures.player_values()))
    terminal.say(
        f"{game.name}: {stating.stated_epsilon(solution.certificate)}. Values: {values}.", "bold"
    )
    if not solution.converged:
        terminal.say("The tolerance is not shown to be met, so this may be no equilibrium.")
    terminal.say()
    for passage in told.passages:
        terminal.say(passage.heading, "bold")
        for sentence in passage.sentences:
            terminal.say(f"  {sentence}")
    if remarks := told.remarks():
        terminal.say()
        terminal.say(" ".join(remarks))
