"""The engine of `auto` and `graph` where there is no last round.

Searches take turns by the work that they count, so the result does not depend on the machine.
"""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from tisp.errors import GameError
from tisp.progress import progress
from tisp.solvers.endless import cells, threats, zero_sum
from tisp.solvers.endless.best import Best
from tisp.solvers.endless.loops import from_libraries
from tisp.solvers.endless.stairs import from_staircases
from tisp.solvers.endless.stationary import solve_without_types
from tisp.solvers.graph.scenes import Pair
from tisp.solvers.method import Method
from tisp.solvers.task import Outcome, Task
from tisp.strategy.profile import Profile

EFFORT, INSISTING = 4e6, 3  # in pivots, without a time limit; times more with a named tolerance
PATIENT, MOST_PATIENCE = 50, 10  # effort grows with a longer duration, up to so many times
HEAD_START = 4e5  # of the libraries, whose equilibria are the plainest

Lane: TypeAlias = Iterator[int | Profile | Outcome]  # its work, and what it finds


def solve_endless(task: Task, method: Method) -> Outcome:
    """The first profile that is proven to meet the tolerance, or else the best."""
    game = task.game
    if task.workers.remote:
        raise GameError(f"{method.name}: with no last round it runs on one machine")
    if game.correlated:
        game.last_round("a game with correlated types")
    best = Best(task)
    effort = EFFORT * INSISTING**task.insist if task.budget.limit == np.inf else np.inf
    effort *= np.clip(game.duration / PATIENT, 1, MOST_PATIENCE)
    with task.budget.stoppable(), np.errstate(all="ignore"):  # the certificate has the last word
        if max(game.type_counts) == 1:
            solve_without_types(task, best)
        else:
            take_turns(task, best, _lanes(task), effort)
    return best.outcome()


def _lanes(task: Task) -> dict[Lane, float]:
    """Each with the work that it is taken to have done."""
    game = task.game
    early = HEAD_START * (game.hidden is None)  # hidden actions seldom let beliefs recur
    lanes: dict[Lane, float] = {from_libraries(game, task.seed): -early}
    if len(game.prior) == 3 and (pair := Pair.of(game, np.ones(3))):
        finest = min(task.relative.min() / game.duration / 10, 1e-11)
        if early or not game.zero_sum:
            lanes[from_staircases(game, pair, finest)] = 0
    late = early * (len(lanes) - 1)
    if zero_sum.fits(game):
        lanes[zero_sum.from_programmes(game, task.tolerance.min())] = late
    elif cells.fits(game):
        lanes[cells.from_points(game)] = late
    if threats.fits(game):
        lanes[threats.from_threats(game, task.seed)] = late
    return lanes


def take_turns(
    task: Task, best: Best, lanes: Mapping[Lane, float], effort: float, seconds: float = np.inf
) -> None:
    """The lane that has worked least goes next, up to an `effort` or until the clock says so."""
    budget, done, spent = task.budget, dict(lanes), 0
    while done and not best.solved and spent < effort and budget.seconds < seconds:
        budget.check()
        progress("Closing in", max(spent / effort, budget.seconds / budget.limit), 1)
        event = next(lane := min(done, key=done.__getitem__), None)
        if event is None:
            del done[lane]
            if len(done) == 1:  # the libraries have had their chance
                effort = min(effort, spent + HEAD_START)
        elif isinstance(event, Profile | Outcome):
            best.offer(event)
        else:
            done[lane], spent = done[lane] + event, spent + event
