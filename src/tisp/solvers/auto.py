"""`auto`: the graph engine first, then the tree where it fits, or else the grid."""

from dataclasses import replace

import numpy as np

from tisp.certificate.gains import GAIN
from tisp.certificate.graph import measure
from tisp.running.checkpoints import Checkpoints
from tisp.solvers.graph.engine import Search
from tisp.solvers.graph.settings import Graph
from tisp.solvers.grid.settings import Grid
from tisp.solvers.method import Auto
from tisp.solvers.task import Outcome, Task
from tisp.solvers.tree.settings import Tree
from tisp.solvers.tree.size import Size
from tisp.strategy.graph import GraphProfile

QUICK_NODES, QUICK_SWEEPS = 20_000, 300  # a tree that is tried for a moment, before a long search
GRAPH_SHARE, ZERO_SUM_SHARE = 0.8, 0.25  # of a time limit; the other engines do well if zero-sum
TREMBLES = np.array([1e-3, 1e-4, 1e-6, 1e-7, 1e-8, 1e-10])  # chances below these may be dropped


def solve_auto(task: Task, method: Auto) -> Outcome:
    """The first profile that meets the tolerance, or else the best."""
    game, budget, graph = task.game, task.budget, Search(task)
    graph.run(graph.head_start)
    size, tried = Size.of(game) if not graph.solved else None, list[Outcome]()
    if size and size.nodes <= QUICK_NODES and not graph.has_staircases and not budget.spent:
        tried.append(_tree(replace(task, checkpoints=Checkpoints()), size, QUICK_SWEEPS))
        if task.met(tried[0]):
            return tried[0]
    timed = budget.limit < np.inf
    share = ZERO_SUM_SHARE if game.zero_sum and not graph.has_staircases else GRAPH_SHARE
    graph.run(np.inf if timed else graph.effort, share * budget.limit)
    if size and not graph.solved and not budget.spent:
        if size.comfortable(budget.left):
            tried.append(_tree(task, size))
        else:
            from tisp.solvers.grid.engine import solve_grid

            rough, note = solve_grid(task.using(Grid()), Grid()), f"{size}, too many for 'tree'"
            if timed and not task.using(Grid()).met(rough):
                graph.run(np.inf)
            if not graph.solved:
                return _chose(Grid(), f"no small graph was found, and {note}", rough)
    tried.append(_chose(Graph(), "it solves each subgame once", graph.outcome()))
    tried = [replace(each, certificate=task.certified(each)) for each in reversed(tried)]
    best = min(tried, key=lambda each: task.excess(task.certified(each)))
    if budget.stopped and not task.met(best) and budget.stopped not in " ".join(best.notes):
        best = replace(
            best,
            notes=(*best.notes, f"Stopped by {budget.stopped}; this is the best profile found."),
        )
    return best


def _chose(method: Graph | Grid | Tree, reason: str, outcome: Outcome) -> Outcome:
    return replace(
        outcome, method=method, notes=(f"Chose {method.name}: {reason}.", *outcome.notes)
    )


def _tree(task: Task, size: Size, sweeps: int | None = None) -> Outcome:
    from tisp.solvers.tree.engine import solve_tree

    found = rounded(task, solve_tree(task, Tree(), sweeps=sweeps))
    return _chose(Tree(), f"no small graph was found, and {size}", found)


def rounded(task: Task, outcome: Outcome) -> Outcome:
    """A tree's profile without its trembles, if that still meets the tolerance.

    After an action that is no longer played, it states the belief that the trembles gave.
    """
    tree, owners = outcome.profile, np.eye(2)[task.game.owners]
    assert isinstance(tree, GraphProfile)
    measured = measure(tree)
    assert measured
    if (measured.results[:, GAIN] > task.tolerance[task.game.owners]).any():
        return outcome
    for least in TREMBLES[TREMBLES**2 <= task.relative.min()]:
        policies, beliefs = (part * (part >= least) for part in (tree.policies, measured.beliefs))
        policies /= policies.sum(axis=2, keepdims=True)
        beliefs /= beliefs @ owners @ owners.T
        edges = tree.roots, tree.states, tree.first_child, tree.children
        certificate = task.certify(exact := GraphProfile(task.game, *edges, policies, beliefs))
        if task.excess(certificate) <= 1:
            return replace(outcome, profile=exact, certificate=certificate)
    return replace(outcome, certificate=task.certify(tree))
