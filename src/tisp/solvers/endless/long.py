"""Long finite games with one informed player: a proven ε where no exact equilibrium was found."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tisp.model.public_tree import Branches, start_states
from tisp.running.checkpoints import Checkpoints
from tisp.solvers.endless import cells
from tisp.solvers.endless.best import Best
from tisp.solvers.endless.engine import Lane, take_turns
from tisp.solvers.endless.stairs import from_staircases
from tisp.solvers.graph.scenes import Pair
from tisp.solvers.task import Outcome, Task

EFFORT, SHARE = 1.5e6, 0.8  # of the search: in pivots, or of the time that is left
USEFUL, UNSEEN = 0.1, 10  # a bound is worth having: in payoff ranges; or times a sampled gain
NOTE = "Chose graph: no exact equilibrium was found, and this profile has the least proven ε."


def with_proof(task: Task, grid: Callable[[], Outcome]) -> Outcome:
    """Thinned staircases or cells, unless the `grid`'s profile seems to be far better."""
    game, budget, lanes = task.game, task.budget, dict[Lane, float]()
    if len(game.prior) == 3 and (pair := Pair.of(game, np.ones(3))):
        lanes[from_staircases(game, pair, 1e-8)] = 0
    if cells.fits(game):
        lanes[cells.from_points(game)] = 0
    if (
        game.zero_sum
        or not lanes
        or Branches.of(game).size(start_states(game), game.horizon) <= task.walkable
    ):
        return grid()
    best, until = (
        Best(replace(task, checkpoints=Checkpoints())),
        budget.seconds + SHARE * budget.left,
    )
    with budget.stoppable(), np.errstate(all="ignore"):
        take_turns(task, best, lanes, EFFORT if until == np.inf else np.inf, until)
    if best.found is None:
        return grid()
    proven, most = (
        replace(best.found, notes=(NOTE,)),
        task.certified(best.found).epsilon_at_most or 0,
    )
    if most <= USEFUL * game.payoff_range.min():
        return proven
    rough = grid()
    found = task.certified(rough)
    better = most <= found.epsilon_at_least * (1 if found.exact else UNSEEN)
    return proven if better else replace(rough, certificate=found)
