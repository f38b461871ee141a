"""The table of methods. `solve` takes a name from it, or an object of settings, as its `method`."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pkgutil import resolve_name
from typing import NamedTuple

from tisp.errors import GameError
from tisp.solvers.graph.settings import Graph
from tisp.solvers.grid.settings import Grid, Induction, Learning, PolicyGradient, RegretMatching
from tisp.solvers.learned.settings import Baseline, BeliefInduction, BeliefSelfPlay, Recurrent
from tisp.solvers.lp.settings import LinearProgram
from tisp.solvers.method import Auto, Method
from tisp.solvers.task import Outcome, Task
from tisp.solvers.tree.settings import Tree

__all__ = [
    "Baseline",
    "BeliefInduction",
    "BeliefSelfPlay",
    "Graph",
    "Grid",
    "Induction",
    "Learning",
    "LinearProgram",
    "Method",
    "PolicyGradient",
    "Recurrent",
    "RegretMatching",
    "Tree",
]


class Entry(NamedTuple):
    """Engines are named within `tisp.solvers`, so that each is imported only when it runs."""

    settings: Callable[[], Method]
    on_tables: str | None = None
    on_samples: str | None = None


_TISP = "grid.engine:solve_grid", "learned.engine:learn_at_points"
METHODS = {
    "auto": Entry(Auto, "auto:solve_auto"),
    "graph": Entry(Graph, "graph.engine:solve_graph"),
    "tree": Entry(Tree, "relay:tree_with_guesses"),
    "grid": Entry(Grid, "relay:grid_then_tree"),
    "pg": Entry(PolicyGradient, *_TISP),
    "pg-minus": Entry(partial(PolicyGradient, belief_term=False), *_TISP),
    "cfr": Entry(RegretMatching, *_TISP),
    "lp": Entry(LinearProgram, "lp.sequence_form:solve_lp"),
    "bpg": Entry(BeliefSelfPlay, on_samples="learned.engine:learn_by_self_play"),
    "bi": Entry(BeliefInduction, on_samples="learned.engine:learn_by_induction"),
    "rnn": Entry(Recurrent, on_samples="learned.engine:learn_by_self_play"),
}
BY_NAME = {name: entry.settings for name, entry in METHODS.items()}


def run(task: Task, method: Method) -> Outcome:
    """Hand the task to the method's engine, if the method suits the game."""
    if objection := method.objection(task.game):
        raise GameError(objection)
    if method.model_free:
        require_jax()
    entry = METHODS[method.name]
    engine = entry.on_samples if method.model_free else entry.on_tables
    return resolve_name(f"tisp.solvers.{engine}")(task, method)


def require_jax() -> None:
    """Say how to install what training needs, if it is missing."""
    if not (find_spec("jax") and find_spec("optax")):
        raise GameError(
            'the model-free methods need JAX: run pip install "tisp-solver[learn]", '
            'or pip install ".[learn]" in a checkout'
        )
