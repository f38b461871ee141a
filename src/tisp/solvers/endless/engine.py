"""The engine of `auto` and `graph` where there is no last round."""

import numpy as np

from tisp.errors import GameError
from tisp.solvers.endless.best import Best
from tisp.solvers.endless.stationary import solve_without_types
from tisp.solvers.method import Method
from tisp.solvers.task import Outcome, Task


def solve_endless(task: Task, method: Method) -> Outcome:
    """The first automaton that meets the tolerance, or else the best."""
    game, best = task.game, Best(task)
    if task.workers.remote:
        raise GameError(f"{method.name}: with no last round it runs on one machine")
    if max(game.type_counts) > 1:
        game.last_round("a game with private types")
    with task.budget.stoppable(), np.errstate(all="ignore"):  # the certificate has the last word
        if max(game.type_counts) == 1:
            solve_without_types(task, best)
    return best.outcome()
