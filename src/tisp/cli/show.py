"""`tisp show`."""

from collections.abc import Iterator
from typing import Annotated

from typer import Argument, Option

from tisp import words
from tisp.cli import arguments, files, rounds, terminal
from tisp.cli.summary import position_record, print_summary, strategy_words, summary_record
from tisp.formats.text.source import within
from tisp.model.turns import told
from tisp.reading.course import rounds_chosen
from tisp.reading.figures import Figures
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
        chosen = dict(zip(solution.values, _chosen(position), strict=True))
        marks = {"on_path": position.on_path, "belief_chosen_after_round": chosen}
        return terminal.print_json(position_record(solution, position) | marks)
    return print_position(solution, position)


def print_position(solution: Solution, position: Position) -> None:
    """Where play stands, what each player believes, and what each type does."""
    game, figures = solution.game, Figures(solution)
    stage = words.stage(position.round, game.horizon)
    place = told(game, position.history)
    terminal.say(f"{'The end' if position.finished else stage}, {place}", "bold")
    rows = []
    for player, rival in zip(game.players, game.players[::-1], strict=True):
        possible = position.possible(player.name)
        for kind, belief in figures.belief(position, player.name).items():
            play = strategy_words(figures, position, player.name, kind)
            row = [words.who(player.name, kind), words.chance(belief)]
            if game.correlated:
                view = position.belief(rival.name, given=kind) if kind in possible else {}
                row.append(words.chances(view))
            rows.append([*row, play if kind in possible else "(the rules exclude it)"])
    terminal.table(["type", "belief", *["it believes"] * game.correlated, "strategy"], rows)
    for sentence in _off_the_path(figures, position):
        terminal.say(sentence)


def _off_the_path(figures: Figures, position: Position) -> Iterator[str]:
    from tisp.reading.deterrence import deterring_beliefs, in_words

    game = figures.game
    if not position.on_path:
        yield "This history is off the path of play."
    for i, number in enumerate(_chosen(position)):
        about = f"The belief about {game.players[i].name}"
        if number == position.round:
            yield f"{about} is chosen, not derived: no type in doubt makes that move."
            if number == 1 and not position.finished and (spans := deterring_beliefs(figures)):
                message = game.actions[game.states.index(position.history[0])][i]
                yield in_words(spans[message.index(position.history[1 + i])])
        elif number is not None:
            yield f"{about} follows from one that was chosen, not derived, after round {number}."


def _chosen(position: Position) -> list[int | None]:
    return [None, None] if position.on_path else rounds_chosen(position)
