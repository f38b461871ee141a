"""Choosing among equilibria.

The rule: the preferred player's best, if one was named; then one that passes D1, or else the
intuitive criterion; then the informed player's best; then a pure one.
"""

from dataclasses import replace

from tisp import methods
from tisp.errors import GameError
from tisp.methods import Exact, Graph, Grid, Method
from tisp.model.game import Game
from tisp.model.symmetry import asymmetry
from tisp.solvers.exact import one_round
from tisp.solvers.exact.effort import CHEAP, SLIGHT
from tisp.solvers.exact.signalling import Signalling
from tisp.solvers.method import Auto
from tisp.solvers.task import Outcome, Task
from tisp.solvers.wishes import Wishes

FEW_MOVES = 24  # the actions of all types together, in a round that is worth listing unasked


def select(task: Task, method: Method, wishes: Wishes) -> Outcome:
    """The method's answer, or where there is a choice the one that the wishes and the rule pick."""
    check_wishes(task, method, wishes)
    automatic = isinstance(method, Auto) and (wishes.asked or _unasked_effort(task.game))
    if automatic or isinstance(method, Exact) or wishes.demands:
        from tisp.solvers.exact.engine import chosen, find, solve_exact

        if isinstance(method, Exact):
            return solve_exact(task, method, wishes)
        units = None if wishes.asked else _unasked_effort(task.game)
        findings = find(task, wishes, wishes.restarts > 0, units)
        if findings and findings.found:
            outcome = chosen(findings, wishes)
            note = "Chose exact: the game is small enough for rational arithmetic."
            certificate = task.certified(outcome)
            outcome = replace(outcome, certificate=certificate, notes=(note, *outcome.notes))
            if task.met(outcome) or wishes.demands:
                return outcome
        elif findings and findings.complete:
            raise GameError(wishes.unmet(proven=True))
    if not wishes.asked:
        return methods.run(task, method)
    from tisp.solving.candidates import best_candidate

    return best_candidate(task, method, wishes)


def _unasked_effort(game: Game) -> int:
    """The exact work that the rule is worth with no wishes. A zero-sum round pays all the same."""
    if game.endless:
        return 0
    if Signalling.of(game):
        return CHEAP
    few = game.options[game.start.argmax()].sum() <= FEW_MOVES
    return SLIGHT if few and not game.zero_sum and one_round.suits(game) else 0


def check_wishes(task: Task, method: Method, wishes: Wishes) -> None:
    """Refuse those that the game or the method rules out."""
    if wishes.prefer is not None:
        if not wishes.restarts:
            raise GameError("prefer: there is nothing to choose from without restarts")
        task.game.player_index(wishes.prefer)
    for key in wishes.asked:
        task.game.last_round(f"`{key}`")
        if not isinstance(method, Auto | Exact | Graph) and (
            key in wishes.demands or type(method) is not Grid
        ):
            raise GameError(f"{key}: the method {method.name!r} cannot do that; use 'auto'")
    if wishes.symmetric and (cause := asymmetry(task.game)):
        raise GameError(f"symmetric: the game is not symmetric, since {cause}")
