"""`auto`: the graph engine first, then the tree where it fits, or else the grid."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tisp.certificate.gains import GAIN
from tisp.certificate.graph import measure
from tisp.errors import GameError
from tisp.running.checkpoints import Checkpoints
from tisp.solvers.graph.engine import Search
from tisp.solvers.graph.settings import Graph
from tisp.solvers.grid.settings import Grid
from tisp.solvers.lp.settings import LinearProgram
from tisp.solvers.method import Auto, Method
from tisp.solvers.task import Outcome, Task
from tisp.solvers.tree.settings import Tree
from tisp.solvers.tree.size import Size
from tisp.strategy.graph import GraphProfile

FEW_STATES = 50  # the most of a tree that the graph engine is sooner done with
QUICK_NODES = 20_000  # the largest tree that has a quick try, before a long search for a graph
LP_NODES = 100_000  # the largest that `lp` takes over from it
QUICK_EFFORT, QUICK_SWEEPS = 3e5, (60, 300)  # of that try: nodes swept, within so many sweeps
SMALL_NODES, WORK_A_NODE = 2000, 50  # a larger tree lets the graph work so much first
GRAPH_SHARE, ZERO_SUM_SHARE = 0.8, 0.5  # of a time limit; the others do well in zero-sum games
TREMBLES = np.array([1e-3, 1e-4, 1e-6, 1e-7, 1e-8, 1e-10])  # chances below these may be dropped


def solve_auto(task: Task, method: Auto) -> Outcome:
    """The first profile that meets the tolerance, or else the best."""
    tried = _unshared(task)
    if tried and (task.met(tried[0]) or task.budget.spent):
        return tried[0]
    budget, graph = task.budget, Search(task)
    graph.run(graph.head_start)
    if graph.solved:
        return _graph(graph)
    size, timed = Size.of(task.game), budget.limit < np.inf
    quick = size.nodes <= QUICK_NODES and not graph.pair
    graph.run(WORK_A_NODE * (size.nodes - SMALL_NODES) * quick)
    if quick and not graph.solved and not budget.spent:
        sweeps = int(np.clip(QUICK_EFFORT / size.nodes, *QUICK_SWEEPS))
        tried.append(_tree(replace(task, checkpoints=Checkpoints()), size, sweeps))
        if not task.met(tried[-1]) and len(tried) == 1:
            tried += _programmes(task, f"the game is zero-sum, and {size}")
        if task.met(tried[-1]):
            return tried[-1]
    share = ZERO_SUM_SHARE if task.game.zero_sum else GRAPH_SHARE
    graph.run(np.inf if timed else graph.effort, share * budget.limit)
    if graph.solved:
        return _graph(graph)
    if not size.comfortable(budget.left) and not (budget.spent and graph.fits):
        from tisp.solvers.endless.long import with_proof

        rough = with_proof(task, lambda: _grid(task, size))
        if timed and not task.using(Grid()).met(rough):
            graph.run(np.inf)
        return _graph(graph) if graph.solved else rough
    tried += [] if budget.spent else [_tree(task, size)]
    if not quick and size.nodes <= LP_NODES and not any(map(task.met, tried)):
        tried += _programmes(task, f"the game is zero-sum, and {size}")
    tried += [] if tried and task.met(tried[-1]) else [_graph(graph)]
    tried = [replace(each, certificate=task.certified(each)) for each in tried]
    best = min(reversed(tried), key=lambda each: task.excess(task.certified(each)))
    stop = f"Stopped by {budget.stopped}; this is the best profile found."
    unsaid = budget.stopped and not task.met(best) and stop not in best.notes
    return replace(best, notes=(*best.notes, stop)) if unsaid else best


def _unshared(task: Task) -> list[Outcome]:
    """A first try at a large zero-sum tree in which no state recurs, as a graph gains nothing."""
    game = task.game
    if len(game.states) <= FEW_STATES or game.type_counts == (1, 1) or not game.zero_sum:
        return []
    if (size := Size.of(game)).nodes > len(game.states):
        return []
    reason = f"the game is zero-sum, no state recurs, and {size}"
    if (found := _programmes(task, reason)) or not size.comfortable(task.budget.left):
        return found
    return [_tree(task, size, reason=reason)]


def _programmes(task: Task, reason: str) -> list[Outcome]:
    """`lp` with `off_path`, if that takes the game."""
    exact = LinearProgram(off_path=True)
    if exact.objection(task.game) is None and not task.budget.spent:
        from tisp.solvers.lp.engine import solve_lp

        with suppress(GameError):  # HiGHS gives up on some payoffs that the others manage
            found = _chose(exact, reason, solve_lp(task, exact))
            return [replace(found, certificate=task.certified(found))]
    return []


def _graph(search: Search) -> Outcome:
    return _chose(Graph(), "it solves each subgame once", search.outcome())


def _grid(task: Task, size: Size) -> Outcome:
    from tisp.solvers.grid.engine import solve_grid

    hurried = " in the time left" * size.comfortable(np.inf)
    reason = f"no small graph was found, and {size}, too many for 'tree'{hurried}"
    return _chose(Grid(), reason, solve_grid(task.using(Grid()), Grid()))


def _chose(method: Method, reason: str, outcome: Outcome) -> Outcome:
    return replace(
        outcome, method=method, notes=(f"Chose {method.name}: {reason}.", *outcome.notes)
    )


def _tree(task: Task, size: Size, sweeps: int | None = None, reason: str = "") -> Outcome:
    from tisp.solvers.tree.engine import solve_tree

    found = rounded(task, solve_tree(task, Tree(), sweeps=sweeps))
    return _chose(Tree(), reason or f"no small graph was found, and {size}", found)


def rounded(task: Task, outcome: Outcome) -> Outcome:
    """A tree's profile without its trembles, if that still meets the tolerance.

    After an action that is no longer played, it states the belief that the trembles gave.
    """
    tree, owners = outcome.profile, np.eye(2)[task.game.owners]
    assert isinstance(tree, GraphProfile)
    measured = measure(tree)
    assert measured
    gains = measured.results[:, GAIN] * measured.rows.possible
    if (gains > task.tolerance[task.game.owners]).any():
        return outcome
    tree = tree.stating(measured.rows)
    for least in TREMBLES[task.relative.min() >= TREMBLES**2]:
        policies, beliefs = (part * (part >= least) for part in (tree.policies, tree.beliefs))
        policies /= policies.sum(axis=2, keepdims=True)
        beliefs /= beliefs @ owners @ owners.T
        certificate = task.certify(exact := replace(tree, policies=policies, beliefs=beliefs))
        if task.excess(certificate) <= 1:
            return replace(outcome, profile=exact, certificate=certificate)
    return replace(outcome, certificate=task.certify(outcome.profile))
