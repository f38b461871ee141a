"""A game's equilibria, as a list."""

from dataclasses import dataclass, replace
from itertools import islice

from tisp.errors import GameError
from tisp.methods import Exact
from tisp.solution.record import Solution
from tisp.solvers.method import Auto
from tisp.solvers.task import Outcome, Task
from tisp.solvers.wishes import Wishes
from tisp.solving.conclusion import conclude
from tisp.solving.selection import check_wishes

MOST_LISTED = 2000
RESTARTS = 20  # by default, where no exact list is to be had
LIMITED = "The search reached its limit."


@dataclass(frozen=True)
class Equilibria:
    """One solution for each connected set of outcomes that have the same actions on the path."""

    complete: bool  # whether it is proven to hold every such set that meets the demands
    equilibria: tuple[Solution, ...]  # in the order of the default rule
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Equilibria({len(self.equilibria)} listed, complete={self.complete})"


def listing(task: Task, wishes: Wishes) -> Equilibria:
    """Exact where the game allows it, and otherwise what restarts find."""
    from tisp.solvers.exact.engine import find, outcomes
    from tisp.solvers.exact.signalling import Signalling

    searching = replace(wishes, restarts=wishes.restarts or RESTARTS)
    task.game.last_round("a list of equilibria")
    check_wishes(task, Auto(), searching)
    findings, signalling = find(task, wishes, every=True), Signalling.of(task.game)
    if findings and (findings.found or findings.complete):
        found = list(islice(outcomes(findings), MOST_LISTED + 1))
        complete = findings.complete and len(found) <= MOST_LISTED
        notes = [] if complete else [(signalling and signalling.omission) or LIMITED]
    else:
        from tisp.solving.candidates import best_candidate

        complete = False
        try:
            best = best_candidate(task, Auto(), searching)
        except GameError as error:
            if not wishes.demands:
                raise
            return Equilibria(False, (), (f"{error}.",))
        found = [replace(best, others=(), notes=()), *best.others]
        found = [each for each in found if False not in (each.traits.intuitive, each.traits.d1)]
        notes = [note for note in best.notes if not note.startswith("Chose ")]
        notes.append("Equilibria that pay every type the same count as one.")
    solutions = tuple(_solution(task, each, wishes) for each in found[:MOST_LISTED])
    return Equilibria(complete, solutions, tuple(notes))


def _solution(task: Task, outcome: Outcome, wishes: Wishes) -> Solution:
    method = outcome.method or Exact()
    return conclude(task.using(method), outcome, method.name, {"seed": task.seed} | wishes.asked)
