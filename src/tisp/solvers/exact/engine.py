"""The exact engine: find equilibria, and put them in the order of the default rule."""

from collections.abc import Iterator
from itertools import islice

from tisp.errors import GameError
from tisp.model.game import Game
from tisp.solvers.exact import choosing, one_round
from tisp.solvers.exact.effort import THOROUGH, Effort
from tisp.solvers.exact.found import Findings, Found
from tisp.solvers.exact.settings import Exact
from tisp.solvers.exact.signalling import Signalling
from tisp.solvers.task import Outcome, Task
from tisp.solvers.wishes import TEST_NAMES, Wishes, described

MOST_OTHERS = 99


def find(task: Task, wishes: Wishes, every: bool, units: float | None = None) -> Findings | None:
    """The best come first. None if the game has another form, or is too large.

    Without a number of `units` it is thorough, and uses all of a time limit.
    """
    game, timed = task.game, task.budget.limit < float("inf")
    effort = Effort(units or (float("inf") if timed else THOROUGH), task.budget)
    findings = Findings([], False, False)
    with task.budget.stoppable():
        if signalling := Signalling.of(game):
            findings = choosing.search(signalling, wishes, effort, every)
            findings = findings._replace(complete=findings.complete and not signalling.omission)
        elif one_round.suits(game):
            findings = one_round.search(game, wishes, effort)
        else:
            return None
    findings.found.sort(key=lambda found: _merit(game, wishes, found), reverse=True)
    return findings


def favoured(game: Game) -> list[int]:
    """The informed player; or both, if both have types or neither has."""
    return [i for i, count in enumerate(game.type_counts) if count > 1] or [0, 1]


def _merit(game: Game, wishes: Wishes, found: Found) -> tuple:
    preferred = found.values[game.player_index(wishes.prefer)] if wishes.prefer else 0
    players, units = favoured(game), game.payoff_range
    shares = [found.values[i] / units[i] for i in players]
    informed = found.values[players[0]] if len(players) == 1 else round(sum(shares), 12)
    return preferred, found.test, informed, found.pure, sum(found.values)


def outcomes(findings: Findings) -> Iterator[Outcome]:
    """One for each connected set. Those that only swap equal messages come last."""
    profiles = [(found, found.profiles()) for found in findings.found if not found.again]
    for count in (1, None):
        for found, own in profiles:
            for profile in islice(own, count):
                yield Outcome(profile, method=Exact(), traits=found.traits)


def chosen(findings: Findings, wishes: Wishes) -> Outcome:
    """The best, with a note on the choice. With restarts, the others that pay differently too."""
    distinct: dict[object, Found] = {}
    for found in findings.found:
        distinct.setdefault(found.values, found)
    best, *rest = islice(distinct.values(), 1 + MOST_OTHERS)
    first, *others = (
        Outcome(next(each.profiles()), method=Exact(), traits=each.traits)
        for each in [best, *rest * (wishes.restarts > 0)]
    )
    notes = [described(best.kind, best.test)] if best.kind else []
    if wishes.refine and not best.kind:
        notes.append(
            f"No belief follows an action, so every equilibrium passes {TEST_NAMES[wishes.test]}."
        )
    if not findings.settled:
        notes.append("The search was cut short, so a better equilibrium may exist.")
    if len(findings.found) > 1 and not others:
        notes.append("Other equilibria exist; `tisp equilibria` lists them.")
    elif findings.complete and not (others or wishes.demands):
        swaps = ", up to the names of equal messages" * any(islice(best.profiles(), 1, 2))
        notes.append(f"Every equilibrium has these actions on its path{swaps}.")
    return Outcome(
        first.profile,
        None,
        method=Exact(),
        traits=first.traits,
        others=tuple(others),
        notes=tuple(notes),
    )


def solve_exact(task: Task, method: Exact, wishes: Wishes | None = None) -> Outcome:
    """`exact`."""
    wishes = wishes or Wishes()
    if (findings := find(task, wishes, every=wishes.restarts > 0)) is None:
        raise GameError(
            "exact: it takes only small signalling games and one-round games; use 'auto'"
        )
    if not findings.found:
        raise GameError("exact: it found no equilibrium within its limits; use 'auto'")
    return chosen(findings, wishes)
