"""Backward induction as a first guess for Newton's method on a large tree.

A node sees only the slope of its children's values, so it walks blindly over their steps. The grid
sees the whole staircase. Once it is fine enough for its barrier, its mixture play lies so near the
tree's solution that a few plain steps arrive there.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count

from tisp.budget import Budget
from tisp.methods import Grid
from tisp.model.game import Game
from tisp.model.mesh import TooManyCells
from tisp.solvers.grid.passes import FIRST_BARRIER, first_layers, solve_pass
from tisp.solvers.grid.refinement import find_faults, refine
from tisp.solvers.task import Guess, Task
from tisp.strategy.layers import Layer, reachable_states
from tisp.strategy.mixture import MixtureProfile

MOST_TYPES = 5  # of both players; with more, no grid is fine enough
NODES_A_POINT, LEAST_ROOM = 16, 3000  # the points at which the first guess's barrier stops falling
LEAST_POINTS = 100  # for each round and state, that the room must allow
POINT_WORK = 10  # what solving a point costs, in nodes swept
LAST_PASSES = 8  # at most, at the barrier of a guess
GUESSES = 4


def sketches(game: Game, goal: float, nodes: int, budget: Budget) -> Iterator[Guess]:
    """Ever better guesses at the barrier `goal`, or as near to it as a tree of `nodes` is worth."""
    room = max(LEAST_ROOM, nodes // NODES_A_POINT)
    places = sum(map(len, reachable_states(game)))
    if sum(game.type_counts) > MOST_TYPES or LEAST_POINTS * places > room:
        return
    task = Task(game, game.payoff_range, False, budget, 0)
    starts, mu, passes = first_layers(task, Grid()), FIRST_BARRIER, count(1)
    coarseness = 1.0  # the score that an edge may keep, as a multiple of μ
    with suppress(TooManyCells):
        for _ in range(GUESSES):
            work = held = 0
            while True:
                layers = solve_pass(task, Grid(), starts, mu, next(passes))
                budget.check()
                work += POINT_WORK * _points(layers)
                faults = list(find_faults(game, layers, everywhere=True))
                starts = refine(layers, faults, coarseness * mu)
                if mu > goal and not held and _points(layers) < room:
                    mu = max(goal, 0.75 * mu)
                elif (held := held + 1) == LAST_PASSES or all(
                    (fault.scores < coarseness * mu).all() for fault in faults
                ):
                    break
            yield Guess(MixtureProfile(game, layers), mu, work)
            room, coarseness = 3 * room, coarseness / (2 if mu > goal else 4)


def _points(layers: Sequence[Layer]) -> int:
    return sum(len(layer.states) * len(layer.mesh.points) for layer in layers)
