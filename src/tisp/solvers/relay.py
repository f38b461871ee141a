"""Where the two engines meet: each takes over when the other stalls."""

from collections.abc import Iterator
from dataclasses import replace

from tisp.certificate import stating
from tisp.model.game import Game
from tisp.running.budget import Budget
from tisp.solvers.grid.settings import Grid
from tisp.solvers.task import Guess, Outcome, Task
from tisp.solvers.tree.engine import solve_tree
from tisp.solvers.tree.settings import Tree
from tisp.solvers.tree.size import Size

GRID_SHARE = 0.6  # of a time limit, after which the grid begins no pass if the tree can finish


def tree_with_guesses(task: Task, method: Tree) -> Outcome:
    """`tree`, which turns to the grid for guesses."""
    return solve_tree(task, method, _warm_starts)


def grid_then_tree(task: Task, method: Grid) -> Outcome:
    """`grid`. Where its points give up short of the tolerance, a tree that fits goes on from there.

    Neighbouring points can settle on different equilibria, whose mixture is none. The true one then
    lies on a branch that backward induction never visits, so no refinement finds it.
    """
    from tisp.solvers.grid.engine import solve_grid

    budget = task.budget
    fits = Size.of(task.game).comfortable((1 - GRID_SHARE) * budget.limit)
    rough = solve_grid(task, method, GRID_SHARE * budget.limit if fits else budget.limit)
    if rough.mu is None or not fits or budget.spent:
        return rough
    before = rough.certificate or task.certify(rough.profile)
    finished = solve_tree(task, Tree(), _warm_starts, Guess(rough.profile, rough.mu))
    after = task.certify(finished.profile)
    if task.excess(after) >= task.excess(before):
        notes = (*rough.notes, "'tree' went on from there, and found nothing better.")
        return replace(rough, certificate=before, notes=notes)
    note = f"Their play has {stating.stated_epsilon(before)}, so 'tree' finished the solution."
    return replace(finished, certificate=after, notes=(*rough.notes, note, *finished.notes))


def _warm_starts(game: Game, goal: float, nodes: int, budget: Budget) -> Iterator[Guess | int]:
    """Most runs of `tree` need no guess, and are spared importing the grid."""
    from tisp.solvers.grid.warm_starts import warm_starts

    return warm_starts(game, goal, nodes, budget)
