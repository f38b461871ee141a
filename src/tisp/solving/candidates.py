"""Equilibria of a game that cannot be listed exactly: whatever the engines find, in order."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tisp import methods
from tisp.errors import GameError
from tisp.methods import Graph, Grid, Method, Tree
from tisp.model import Floats
from tisp.model.game import Game
from tisp.running.checkpoints import Checkpoints
from tisp.solvers.auto import QUICK_NODES, rounded
from tisp.solvers.exact.engine import MOST_OTHERS, favoured
from tisp.solvers.exact.stagewise import symmetric_rounds
from tisp.solvers.graph.engine import Search
from tisp.solvers.graph.restarts import Tries
from tisp.solvers.method import Auto
from tisp.solvers.task import Outcome, Task
from tisp.solvers.tree.equilibria import SAME
from tisp.solvers.tree.size import Size
from tisp.solvers.wishes import TEST_NAMES, Wishes
from tisp.strategy.graph import GraphProfile
from tisp.strategy.shape import is_pure, is_symmetric

DEMANDING_TRIES = 12  # of the graph engine, for an equilibrium that meets the demands
MOST_TRIES = 100  # of it, beside the restarts of the tree
WIDER = {
    "prior": "correlated types",
    "next by type": "states that tell of the types",
    "becomes": "private facts that arise during play",
    "hidden": "unseen moves",
}


class _Shaken(Grid):
    """The grid, from random policies."""

    _jitter = 3.0


def best_candidate(task: Task, method: Method, wishes: Wishes) -> Outcome:
    """The first by the rule. With restarts, the rest are its `others`."""
    game = task.game
    if wishes.refine and max(game.type_counts) == 1:
        plain = replace(wishes, refine=None)
        best = best_candidate(task, method, plain) if plain.asked else methods.run(task, method)
        note = f"Nobody has private types, so every equilibrium passes {TEST_NAMES[wishes.test]}."
        return replace(best, notes=(*best.notes, note))
    if wishes.refine and (wider := [key for key in game.wider_keys if key != "allowed"]):
        raise GameError(
            f"refine: the tests cannot be applied to a game with `{wider[0]}` "
            f"({WIDER[wider[0]]}), unless it is a small signalling game"
        )
    found, missed = list[Outcome](), list[Outcome]()
    for outcome in filter(None, _candidates(task, method, wishes)):
        outcome = replace(outcome, certificate=task.certified(outcome), others=())
        if not has_shape(outcome, wishes):
            continue
        (found if task.using(outcome.method or method).met(outcome) else missed).append(outcome)
        if found and not wishes.restarts and _passes(found[-1], wishes):
            break
    if not found and (wishes.pure or wishes.symmetric or not missed):
        raise GameError(wishes.unmet(proven=False))
    found = [each for each in found if _passes(each, wishes)] or found[:1]
    found.sort(key=lambda each: _merit(task, each, wishes), reverse=True)
    distinct = list[Outcome]()
    for each in found:
        same = max(SAME, 10 * (each.method or method)._tolerance)
        if all(abs(_values(task, each) - _values(task, other)).max() > same for other in distinct):
            distinct.append(each)
    best, *others = distinct[: 1 + MOST_OTHERS] or [
        min(missed, key=lambda each: task.excess(task.certified(each)))
    ]
    notes = [note for note in best.notes if "searches found" not in note]
    if wishes.restarts:
        count = f"{len(others) + 1} equilibri{'a' if others else 'um'}" if found else "nothing"
        notes.append(f"{wishes.restarts + 1} searches found {count}.")
    if wishes.refine:
        notes.append(_test_note(best, wishes))
        verdict: dict[str, Any] = {wishes.refine: _passes(best, wishes)}
        best = replace(best, traits=best.traits._replace(**verdict))
    if task.budget.stopped and not any(task.budget.stopped in note for note in notes):
        notes.append(f"Stopped by {task.budget.stopped}; this is the best profile found.")
    return replace(best, notes=tuple(notes), others=tuple(others))


def _candidates(task: Task, method: Method, wishes: Wishes) -> Iterator[Outcome | None]:
    """The likeliest to serve come first. Only one run is checkpointed."""
    loose, game = replace(task, checkpoints=Checkpoints()), task.game
    tries = Tries(loose, wishes) if libraries_take(game) else None
    if wishes.symmetric and (profile := symmetric_rounds(loose, wishes)):
        yield Outcome(profile, method=Graph())
    if wishes.pure and tries:
        yield tries.run(0)
    tree = isinstance(method, Auto) and not wishes.refine and _tree_serves(loose)
    if tree:
        restarts = wishes.restarts or DEMANDING_TRIES
        first = methods.run(task, Tree(restarts=restarts, prefer=wishes.prefer))
        notes = ("Chose tree: it is the one that searches from random starts.", *first.notes)
        trees = [rounded(task, each) for each in (replace(first, notes=notes), *first.others)]
        yield from (replace(each, method=Tree()) for each in trees)
        if not (task.met(trees[0]) or task.budget.spent):
            yield methods.run(loose, method)
    else:
        first = methods.run(task, method)
        if wishes.refine and tries and (mended := tries.run(0, first)):
            yield replace(mended, method=first.method, notes=first.notes)
        yield first
    count = wishes.restarts or DEMANDING_TRIES
    engine = first.method or method
    for lap in range(min(count, MOST_TRIES) if tree else count):
        if task.budget.spent:
            return
        if isinstance(engine, Grid) and not wishes.demands:
            shaken = replace(loose.using(engine), seed=(task.seed + lap + 1) % 2**32)
            yield replace(methods.run(shaken, _Shaken(**vars(engine))), method=engine)
        elif tries:
            yield tries.run(lap)


def libraries_take(game: Game) -> bool:
    """Whether the graph engine can try the game again, with other tastes."""
    return not game.endless and Graph().objection(game) is None


def _tree_serves(task: Task) -> bool:
    """Whether it is small, or fits and the graph engine is not done at once."""
    if (size := Size.of(task.game)).nodes <= QUICK_NODES:
        return True
    if not size.comfortable(task.budget.left):
        return False
    graph = Search(task)
    graph.run(graph.head_start)
    return not graph.solved


def has_shape(outcome: Outcome, wishes: Wishes) -> bool:
    """Whether it is pure and symmetric, as far as those are wished."""
    if not (wishes.pure or wishes.symmetric):
        return True
    graph = outcome.profile
    return (
        isinstance(graph, GraphProfile)
        and (not wishes.pure or is_pure(graph))
        and (not wishes.symmetric or is_symmetric(graph))
    )


def _passes(outcome: Outcome, wishes: Wishes) -> bool:
    return not wishes.refine or bool(getattr(outcome.traits, wishes.refine))


def _values(task: Task, outcome: Outcome) -> Floats:
    """[J] in payoff ranges."""
    values = task.certified(outcome).values
    game = task.game
    if values is None:
        assert outcome.estimate is not None
        return outcome.estimate / game.payoff_range[game.owners]
    return (
        np.array([values[player][kind] for player, kind in game.type_names])
        / game.payoff_range[game.owners]
    )


def _merit(task: Task, outcome: Outcome, wishes: Wishes) -> tuple[float, ...]:
    """Values count to five places, so that noise decides nothing."""
    game, graph = task.game, outcome.profile
    values = np.bincount(game.owners, game.prior * _values(task, outcome))
    preferred = values[game.player_index(wishes.prefer)] if wishes.prefer else 0.0
    pure = isinstance(graph, GraphProfile) and is_pure(graph)
    return round(preferred, 5), round(values[favoured(game)].sum(), 5), pure


def _test_note(outcome: Outcome, wishes: Wishes) -> str:
    name = TEST_NAMES[wishes.test]
    how = f"The test of {name} was applied round by round, against the continuation values"
    return (
        f"{how}." if _passes(outcome, wishes) else f"{how}; no equilibrium was found that passes."
    )
