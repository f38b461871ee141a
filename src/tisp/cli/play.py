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
from tisp.questions.playing import Played
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution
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
    episode = playing.play_watched(solution, player, person.choose, (type, seed), person.watch)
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
        self.kind: str | None = None
        self.last: Played | None = None

    def introduce(self, kind: str) -> None:
        """Say who the person is, at the start and whenever the type has changed."""
        who = words.who(self.own.name, kind)
        if self.kind is None:
            terminal.say(f"{self.solution.game.name}: you are {who}.", "bold")
            terminal.say("Payoffs stay hidden until the end.")
            if (game := self.solution.game).endless:
                terminal.say(f"Each round is the last with a chance of {1 - game.discount:.3g}.")
                terminal.say("End the input (Ctrl-D) to leave sooner.")
        elif kind != self.kind:
            terminal.say(f"You are now {who}.")
        self.kind = kind

    def watch(self, played: Played) -> None:
        """Narrate what the person sees of a round."""
        game, (position, kind, actions) = self.solution.game, played
        self.introduce(kind)
        own, reply = actions[self.side], actions[1 - self.side]
        if not game.plain and game.unseen[game.states.index(position.state), 1 - self.side]:
            reply = "(hidden)"
        sides = {self.side: f"you: {own}", 1 - self.side: f"{self.other.name}: {reply}"}
        if moves := [text for i, text in sides.items() if i in movers(game, position.state)]:
            terminal.say(f"Round {position.round + 1}: {'; '.join(moves)}.")
        if position.policy(self.own.name, kind)[own] < words.LEAST_CHANCE:
            terminal.say(f"The solution would not have played {own} there.")
        self.last = played

    def choose(self, turn: Turn) -> str:
        """Ask until the answer is a legal action."""
        game, last = self.solution.game, self.last
        position = (
            self.solution.start(turn.state)
            if last is None
            else last.position.after(*last.actions, turn.state)
        )
        self.introduce(turn.type)
        terminal.say()
        if isinstance(game, SimulatedGame):
            features = zip(game.outline.features, game.features_of(turn.state), strict=True)
            state = "".join(f", {name} {number:.4g}" for name, number in features)
        else:
            state = f", in {turn.state}" * (len(game.states) > 1)
        terminal.say(words.stage(turn.round, game.horizon) + state, "bold")
        if len(position.possible(self.other.name)) > 1:
            terminal.say(f"You should believe: {words.chances(turn.belief)}")
        if len(position.possible(self.own.name)) > 1:
            belief = words.chances(position.belief(turn.player))
            terminal.say(
                f"{'An outsider' if game.correlated else self.other.name} believes: {belief}"
            )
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
