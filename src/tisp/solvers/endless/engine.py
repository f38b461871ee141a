"""The engine of `auto` and `graph` where there is no last round.

Searches take turns by the work that they count, so the result does not depend on the machine.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from tisp.errors import GameError
from tisp.progress import progress
from tisp.solvers.endless import zero_sum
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

Lane: TypeAlias = Iterator[int | Profile]  # its work, and what it finds


def solve_endless(task: Task, method: Method) -> Outcome:
    """The first profile that is proven to meet the tolerance, or else the best."""
    game = task.game
    if task.workers.remote:
        raise GameError(f"{method.name}: with no last round it runs on one machine")
    if game.correlated:
        game.last_round("a game with correlated types")
    best = Best(task)
    with task.budget.stoppable(), np.errstate(all="ignore"):  # the certificate has the last word
        if max(game.type_counts) == 1:
            solve_without_types(task, best)
        else:
            take_turns(task, best, _lanes(task))
    return best.outcome()


def _lanes(task: Task) -> dict[Lane, float]:
    """Each with the work that it is taken to have done."""
    game = task.game
    lanes: dict[Lane, float] = {from_libraries(game, task.seed): -HEAD_START}
    if len(game.prior) == 3 and (pair := Pair.of(game, np.ones(3))):
        finest = min(task.relative.min() / game.duration / 10, 1e-11)
        lanes[from_staircases(game, pair, finest)] = 0
    if zero_sum.fits(game):
        lanes[zero_sum.from_programmes(game, task.tolerance.min())] = HEAD_START * (len(lanes) - 1)
    return lanes


def take_turns(task: Task, best: Best, lanes: dict[Lane, float]) -> None:
    """The lane that has worked least goes next."""
    effort = EFFORT * INSISTING**task.insist if task.budget.limit == np.inf else np.inf
    effort *= np.clip(task.game.duration / PATIENT, 1, MOST_PATIENCE)
    spent = 0
    while lanes and not best.solved and spent < effort:
        task.budget.check()
        progress("Closing loops", max(spent / effort, task.budget.seconds / task.budget.limit), 1)
        event = next(lane := min(lanes, key=lanes.__getitem__), None)
        if event is None:
            del lanes[lane]
            if len(lanes) == 1:  # the value is known, and the libraries have had their chance
                effort = min(effort, spent + HEAD_START)
        elif isinstance(event, Profile):
            best.offer(event)
        else:
            lanes[lane], spent = lanes[lane] + event, spent + event
