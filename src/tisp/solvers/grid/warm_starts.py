"""Backward induction as a first guess for Newton's method on a large tree.

A node sees only the slope of its children's values, so it walks blindly over their steps. The grid
sees the whole staircase. Once it is fine enough for its barrier, its mixture play lies so near the
tree's solution that a few plain steps arrive there.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice

from tisp.beliefs.mesh import TooManyCells
from tisp.model.game import Game
from tisp.model.public_tree import reachable_states
from tisp.running.budget import Budget
from tisp.solvers.grid.passes import FALLBACK, FIRST_BARRIER, first_layers, solve_pass
from tisp.solvers.grid.refinement import find_faults, refine
from tisp.solvers.grid.settings import Grid
from tisp.solvers.task import Guess, Task
from tisp.strategy.points.mixture import MixtureProfile

MOST_TYPES = 5  # of both players; with more, no grid is fine enough
NODES_A_POINT, LEAST_ROOM, MOST_ROOM = 16, 3000, 500_000  # the room is in points, of all rounds
LEAST_POINTS = 100  # for each round and state, that the room must allow
POINT_WORK = 10  # what solving a point costs, in nodes swept
LAST_PASSES = 8  # at one barrier, once the room is full
MOST_PASSES = 150  # for one guess
GUESSES = 4  # each has three times the room of the one before


def warm_starts(game: Game, goal: float, nodes: int, budget: Budget) -> Iterator[Guess | int]:
    """Ever better guesses at the barrier `goal`, or as near to it as a tree of `nodes` is worth.

    Each fills its room: the edges' scores, and a sample of ε, both overlook a few rare histories.
    """
    first = min(max(LEAST_ROOM, nodes // NODES_A_POINT), MOST_ROOM)
    places = sum(map(len, reachable_states(game)))
    if not 2 < sum(game.type_counts) <= MOST_TYPES or LEAST_POINTS * places > first:
        return
    task = Task(game, game.payoff_range, False, budget, 0)
    starts, mu, passes = first_layers(task, Grid()), FIRST_BARRIER, count(1)
    with suppress(TooManyCells):
        for room in (first * 3**n for n in range(GUESSES) if first * 3**n <= MOST_ROOM):
            points = full = 0
            for number in islice(passes, MOST_PASSES):
                mu = mu if full or not points else max(goal, 0.75 * mu)
                layers = solve_pass(task, Grid(), starts, mu, number)
                budget.check()
                points = sum(len(layer.states) * len(layer.mesh.points) for layer in layers)
                yield POINT_WORK * (points + FALLBACK * sum(int(one.fallbacks) for one in layers))
                full += points >= room
                starts = refine(layers, list(find_faults(game, layers, everywhere=True)), mu)
                if full == LAST_PASSES:
                    break
            yield Guess(MixtureProfile(game, layers), mu)
