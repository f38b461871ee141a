"""`grid`, with `tree` to fall back on.

In a general-sum game, neighbouring points can settle on different equilibria. Their mixture is not
one, and no refinement cures that. Even points, which were asked for, are never finished.
"""

from dataclasses import replace

from tisp.certificate import stating
from tisp.solvers.grid.engine import solve_grid
from tisp.solvers.grid.settings import Grid
from tisp.solvers.task import Outcome, Task
from tisp.solvers.tree.engine import solve_tree
from tisp.solvers.tree.settings import Tree
from tisp.solvers.tree.size import Size

GRID_SHARE = 0.6  # of a time limit, after which the grid begins no pass if the tree can finish


def grid_then_tree(task: Task, method: Grid) -> Outcome:
    """Where the points give up short of the tolerance, a tree that fits has a try.

    Neighbouring points can settle on different equilibria, whose mixture is none. The true one then
    lies on a branch that backward induction never visits, so no refinement finds it.
    """
    budget = task.budget
    fits = Size.of(task.game).comfortable((1 - GRID_SHARE) * budget.limit)
    rough = solve_grid(task, method, GRID_SHARE * budget.limit if fits else budget.limit)
    if not rough.unfinished or not fits or budget.spent:
        return rough
    before = rough.certificate or task.certify(rough.profile)
    finished = solve_tree(task, Tree())
    after = task.certify(finished.profile)
    if task.excess(after) >= task.excess(before):
        notes = (*rough.notes, "'tree' had a try, and found nothing better.")
        return replace(rough, certificate=before, notes=notes)
    note = f"Their play has {stating.stated_epsilon(before)}, so 'tree' finished the solution."
    return replace(finished, certificate=after, notes=(*rough.notes, note, *finished.notes))
