"""A symmetric equilibrium of a longer game without types, by backward induction."""

import numpy as np

from tisp.model.public_tree import Branches, reachable_states
from tisp.solvers.exact.effort import THOROUGH, Effort, Exhausted
from tisp.solvers.exact.one_round import Stage, equilibria, is_pure
from tisp.solvers.task import Task
from tisp.solvers.wishes import Wishes
from tisp.strategy.graph import GraphProfile, Round


def symmetric_rounds(task: Task, wishes: Wishes) -> GraphProfile | None:
    """Each round takes its best symmetric equilibrium. None if it has types, or there is none."""
    game = task.game
    if game.type_counts != (1, 1) or not game.plain or game.horizon == np.inf:
        return None
    branches, moves, rounds = Branches.of(game), game.transitions, list[Round]()
    values, later = np.zeros(len(game.states) + 1), np.zeros(0, np.int64)  # the last is of the end
    for states in reversed(reachable_states(game)):
        sums = np.bincount(moves.rows, moves.chance * values[moves.target], game.legal.size)
        onward, policies = game.discount * sums.reshape(game.legal.shape), []
        for state in states.tolist():
            stage = Stage.of(game, state, game.payoffs[state] + onward[state, :, :, None])
            try:
                pairs = equilibria(stage, True, Effort(THOROUGH, task.budget))
                pair = next(each for each in pairs if is_pure(each) or not wishes.pure)
            except (Exhausted, StopIteration):
                return None
            values[state] = stage.values(pair)[0]
            policies.append(stage.policy(pair, game.options.shape[2]))
        children = (
            later.searchsorted(branches.target[branches.below(states)[1]]) if rounds else later
        )
        rounds.append((states, np.array(policies), np.ones((len(states), 2)), children))
        later = states
    return GraphProfile.by_rounds(game, rounds[::-1])
