"""Play that depends on the state alone, because there are no types."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.tables import payoff_centre
from tisp.model.transitions import END
from tisp.progress import progress
from tisp.solvers.endless.best import Best, by_state
from tisp.solvers.endless.equations import Stages
from tisp.solvers.endless.markov import Sweeps
from tisp.solvers.task import Task

SWEEPS, INSISTING = 3000, 4  # without a time limit; and how many times more for a named tolerance
PATH_WORK = 5  # on paths, for each of those
EXACT = 1e-13  # a smaller error, as a share of the values, is rounding


def stages_of(game: Game) -> Stages:
    """The game in normalised payoffs."""
    moves, (size, rows, columns) = game.transitions, game.legal.shape
    payoffs = (game.payoffs[:, 0, 0] - payoff_centre(game)) / game.payoff_range
    options = game.options[:, 0, :rows], game.options[:, 1, :columns]
    legal, going = np.hstack(options), moves.target != END
    entries = game.discount * moves.chance[going], (moves.rows[going], moves.target[going])
    return Stages(payoffs, legal, sparse.csr_array(entries, (game.legal.size, size)))


def settle(task: Task, search: Sweeps, most: float) -> Iterator[Floats]:
    """Policies [S, A] that are ever nearer to an equilibrium, until only rounding is left."""
    wanted = min(task.relative.min() * (1 - task.game.discount) / 10, 1e-11)
    for sweep, error in enumerate(search.run()):
        if sweep > most or search.knots.work > PATH_WORK * most:
            return
        progress("Solving the states", -np.log(np.clip(error, wanted, 0.999)), -np.log(wanted))
        floor = EXACT * (1 + abs(search.values).max())
        if error <= max(wanted, floor):
            yield search.policy
            if error <= floor:
                return
            wanted = error / 30


def solve_without_types(task: Task, best: Best) -> None:
    """Offer a Markov perfect equilibrium, or the nearest that the search came to one."""
    game, timed = task.game, task.budget.limit < np.inf
    search = Sweeps(stages := stages_of(game), task.seed, task.budget.check)

    def offer(policy: Floats) -> bool:
        both = np.zeros((len(policy), 2, max(game.legal.shape[1:])))
        for player, part in enumerate(np.split(stages.normalised(policy), [stages.split], axis=1)):
            both[:, player, : part.shape[1]] = part
        return best.offer(by_state(game, both))

    try:
        if not best.solved:
            any(
                map(
                    offer,
                    settle(task, search, np.inf if timed else SWEEPS * INSISTING**task.insist),
                )
            )
    finally:
        if not best.solved:
            offer(search.nearest)
