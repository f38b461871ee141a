"""`tisp simulate`."""

import math
from dataclasses import asdict
from typing import Annotated

from typer import Option

from tisp import words
from tisp.cli import arguments, files, terminal
from tisp.questions import simulating
from tisp.questions.simulating import Estimate


def simulate(
    file: arguments.SolutionFile,
    episodes: Annotated[int, Option(metavar="N", help="Games to play.")] = 10_000,
    seed: arguments.Seed = 0,
    json: arguments.Json = False,
    equilibrium: arguments.Equilibrium = None,
    simulator: arguments.SimulatorName = None,
    parameters: arguments.Parameters = None,
) -> None:
    """Play a solution against itself, and report mean payoffs with 95% intervals."""
    solution = files.attach(files.open_solution(file, equilibrium), simulator, parameters)
    simulation = simulating.simulate(solution, episodes, seed)
    if json:
        return terminal.print_json(asdict(simulation))
    rows = []
    for player, grain in zip(solution.game.players, solution.game.payoff_grain, strict=True):
        name, found = player.name, simulation.type_values[player.name]
        rows.append([name, *_cells(simulation.values[name], solution.values[name], grain)])
        for kind in player.types if len(player.types) > 1 else ():
            value = solution.type_values[name][kind]
            rows.append([words.who(name, kind), *_cells(found.get(kind), value, grain)])
    terminal.say(f"{solution.game.name}: {episodes:,} episodes", "bold")
    source = "certified value" if solution.certificate.exact else "solver's estimate"
    if solution.certificate.estimated:
        terminal.say("They were played in the estimated model, not in the simulator.")
        source = "model's value"
    return terminal.table(["player", "episodes", "mean payoff", "95% interval", source], rows)


def _cells(estimate: Estimate | None, value: float, grain: float) -> list[str]:
    if estimate is None:
        return ["too few", "", "", words.amount(value, grain)]
    ends, figures = (estimate.low, estimate.high), 6
    if (width := estimate.high - estimate.low) > 0:  # digits far below the interval are noise
        figures = min(figures, 3 + max(0, math.ceil(math.log10(max(map(abs, ends)) / width))))
    low, high = words.interval(*ends, figures)
    mean, solved = f"{estimate.mean:.{figures}g}", words.amount(value, grain)
    return [f"{estimate.episodes:,}", mean, f"{low} to {high}", solved]
