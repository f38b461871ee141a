"""The table of methods. `solve` takes a name from it, or an object of settings, as its `method`."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pkgutil import resolve_name

from tisp.errors import GameError
from tisp.model.game import Game
from tisp.solvers.exact.settings import Exact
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
    "Exact",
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


SAMPLED = "learned.engine:solve_sampled"  # the engine of every model-free run
ENDLESS = "endless.engine:solve_endless"  # and that of every game with no last round

# Each method's settings, and its engine in `tisp.solvers`, which is imported only when it runs.
METHODS: dict[str, tuple[Callable[[], Method], str]] = {
    "auto": (Auto, "auto:solve_auto"),
    "exact": (Exact, "exact.engine:solve_exact"),
    "graph": (Graph, "graph.engine:solve_graph"),
    "tree": (Tree, "tree.engine:solve_tree"),
    "grid": (Grid, "grid.finishing:grid_then_tree"),
    "pg": (PolicyGradient, "grid.engine:solve_grid"),
    "pg-minus": (partial(PolicyGradient, belief_term=False), "grid.engine:solve_grid"),
    "cfr": (RegretMatching, "grid.engine:solve_grid"),
    "lp": (LinearProgram, "lp.engine:solve_lp"),
    "bpg": (BeliefSelfPlay, SAMPLED),
    "bi": (BeliefInduction, SAMPLED),
    "rnn": (Recurrent, SAMPLED),
}
BY_NAME = {name: settings for name, (settings, _) in METHODS.items()}


def run(task: Task, method: Method) -> Outcome:
    """Hand the task to the method's engine, if the method suits the game."""
    require_suited(task.game, method)
    if method.model_free:
        require_jax()
    engine = SAMPLED if method.model_free else METHODS[method.name][1]
    engine = ENDLESS if task.game.endless else engine
    return resolve_name(f"tisp.solvers.{engine}")(task, method)


def require_suited(game: Game, method: Method) -> None:
    """Say why the method cannot take the game, if it cannot."""
    if game.endless and not method._endless:
        raise GameError(
            f"{method.name}: it needs a last round, and this game's horizon is infinite; "
            "use 'auto' or 'graph', or give it one with --horizon N"
        )
    if objection := method.objection(game):
        raise GameError(objection)


def require_jax() -> None:
    """Say how to install what training needs, if it is missing."""
    if not (find_spec("jax") and find_spec("optax")):
        raise GameError(
            'the model-free methods need JAX: run pip install "tisp-solver[learn]", '
            'or pip install ".[learn]" in a checkout'
        )
