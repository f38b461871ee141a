"""`tisp play`."""

import sys
from typing import Annotated

from typer import Exit, Option

from tisp import words
from tisp.cli import arguments, files, terminal
from tisp.errors import GameError
from tisp.formats.text.sheet import Spellings
from tisp.model.turns import movers
from tisp.questions import playing
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution
from tisp.strategy.position import Position
from tisp.strategy.supplied.function import Turn


def play(
    file: arguments.SolutionFile,
    player: Annotated[str, Option("--as", metavar="PLAYER", help="The side that you take.")],
    type: Annotated[
        str | None, Option("--type", metavar="TYPE", help="Your type; by default it is drawn.")
    ] = None,
    hints: Annotated[
        bool, Option("--hints", help="Show what the solution would do in your place.")
    ] = False,
    seed: Annotated[int | None, Option(metavar="N", help="Fixes every random choice.")] = None,
    equilibrium: arguments.Equilibrium = None,
    simulator: arguments.SimulatorName = None,
    parameters: arguments.Parameters = None,
) -> None:
    """Take one side against the solution. Any legal move is allowed, mistakes included."""
    solution = files.attach(files.open_solution(file, equilibrium), simulator, parameters)
    person = _Person(solution, solution.game.player_index(player), hints)
    episode = playing.play(solution, player, person.choose, type, seed)
    person.catch_up(episode.history, episode.types[player])
    terminal.say()
    terminal.say("The game is over.", "bold")
    terminal.table(
        ["player", "payoff", "expected of this type"],
        (
            [
                words.who(name, kind) + " - you" * (name == player),
                solution.game.amount(name, episode.payoffs[name]),
                solution.game.amount(name, solution.type_values[name][kind]),
            ]
            for name, kind in episode.types.items()
        ),
    )


class _Person:
    """Tells a person what has happened, and asks for a move."""

    def __init__(self, solution: Solution, side: int, hints: bool) -> None:
        self.solution, self.side, self.hints = solution, side, hints
        self.own, self.other = solution.game.players[side], solution.game.players[1 - side]
        self.position: Position | None = None

    def catch_up(self, history: tuple[str, ...], kind: str) -> Position:
        """Narrate the rounds since the last choice."""
        if (position := self.position) is None:
            who = words.who(self.own.name, kind)
            terminal.say(f"{self.solution.game.name}: you are {who}.", "bold")
            terminal.say("Payoffs stay hidden until the end.")
            if (game := self.solution.game).endless:
                terminal.say(f"Each round is the last with a chance of {1 - game.discount:.3g}.")
                terminal.say("End the input (Ctrl-D) to leave sooner.")
            position = self.solution.start(history[0])
        for at in range(1 + 3 * position.round, len(history), 3):
            own, moving = history[at + self.side], movers(self.solution.game, position.state)
            sides = {self.side: "you", 1 - self.side: self.other.name}
            if moves := [f"{name}: {history[at + i]}" for i, name in sides.items() if i in moving]:
                terminal.say(f"Round {position.round + 1}: {'; '.join(moves)}.")
            if position.policy(self.own.name, kind)[own] < words.LEAST_CHANCE:
                terminal.say(f"The solution would not have played {own} there.")
            position = position.after(*history[at : at + 3])
        self.position = position
        return position

    def choose(self, turn: Turn) -> str:
        """Ask until the answer is a legal action."""
        game, position = self.solution.game, self.catch_up(turn.history, turn.type)
        terminal.say()
        if isinstance(game, SimulatedGame):
            features = zip(game.outline.features, game.features_of(turn.state), strict=True)
            state = "".join(f", {name} {number:.4g}" for name, number in features)
        else:
            state = f", in {turn.state}" * (len(game.states) > 1)
        terminal.say(words.stage(turn.round, game.horizon) + state, "bold")
        if len(self.other.types) > 1:
            terminal.say(f"You should believe: {words.chances(turn.belief)}")
        if len(self.own.types) > 1:
            belief = words.chances(position.belief(turn.player))
            terminal.say(f"{self.other.name} believes: {belief}")
        if self.hints:
            advice = words.chances(position.policy(turn.player, turn.type))
            terminal.say(f"The solution plays: {advice}")
        menu = {_label(n, turn.actions): action for n, action in enumerate(turn.actions, 1)}
        while True:
            terminal.say("Your move: " + "  ".join(f"[{key}] {menu[key]}" for key in menu))
            if not (line := sys.stdin.readline()):
                if game.endless:
                    raise EOFError
                terminal.warn("The input ended before the game did.")
                raise Exit(1)
            try:
                text = line.strip()
                text = text if text in turn.actions else menu.get(text, text)
                return turn.actions[Spellings(turn.actions).find("action", text)]
            except GameError as error:
                terminal.say(str(error))


def _label(number: int, actions: tuple[str, ...]) -> str:
    """What to type for an action. It must not be mistaken for an action that is named "2"."""
    return f"#{number}" if any(action.strip().isdigit() for action in actions) else str(number)
