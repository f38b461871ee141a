"""Tying a long finite game into loops.

Far from the last round, the subgames of an equilibrium come to repeat. A node may stand for any
other with its state and belief whose values are within η of its own. That changes what an action is
worth by at most η, so all gains together stay below 2 η / (1 − γ).
"""

from collections.abc import Generator, Iterator
from itertools import count
from typing import Any

import numpy as np

from tisp.certificate.gains import VALUE
from tisp.certificate.graph import measure
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches
from tisp.model.tables import Tables
from tisp.solvers.graph.library import Library
from tisp.solvers.graph.problem import Problem
from tisp.strategy.automaton import Automaton
from tisp.strategy.graph import GraphProfile, Round, distinct

SAME = 2.0**-38  # logarithms of beliefs that round alike to this are equal
FINEST, COARSER = 1e-12, 8  # η at first, in payoff ranges; and how it grows until loops close
LAST_WEIGHTS = 1e-2, 1e-14  # of the last round: a short game shows pure play, a long one any
MORE_ROUNDS = 12
LONGEST = 20_000
TIE = 1e-12  # the gain in a round that counts as none
PLACE_WORK = 300  # of the first library, for each round and state
MOST_BYTES = 3e8  # of a library


class Ledger:
    """Nodes by key, numbered as they are first met."""

    def __init__(self) -> None:
        self._numbers = dict[bytes, int]()

    def __len__(self) -> int:
        return len(self._numbers)

    def enter(self, *columns: Any) -> tuple[Ints, Ints]:
        """Each row's node, and the first row of each node that is new."""
        known, numbers = len(self), self._numbers
        keys = np.column_stack(columns) + 0.0
        found = np.array(
            [numbers.setdefault(key.tobytes(), len(numbers)) for key in keys], np.int64
        )
        every, first = np.unique(found, return_index=True)
        return found, first[every >= known]


def rounds_for(game: Game, weight: float) -> int:
    """So many that the last has no more than this weight, within a limit."""
    return min(int(np.log(weight) / np.log(game.discount)) + MORE_ROUNDS, LONGEST)


def assembled(
    game: Game, roots: Ints, rounds: list[Round], marks: Ints, kind: type[Automaton] = Automaton
) -> Automaton:
    """From nodes in the order of a `Ledger`, without those that repeat another's whole future.

    Nodes with different `marks` differ in what the rules allow, so they stay apart.
    """
    states, policies, beliefs, children = map(np.concatenate, zip(*rounds, strict=True))
    counts = Branches.of(game, kind.merged).count(states)
    below = np.full((len(states), counts.max()), -1)
    exists = np.arange(below.shape[1]) < counts[:, None]
    below[exists] = children
    with np.errstate(divide="ignore"):
        own = np.log(np.hstack([beliefs, policies.reshape(len(states), -1)]))
    first, group = distinct(np.column_stack([states, marks, np.round(own / SAME * 8)]))
    while len(first) < len(states):
        known, (first, group) = (
            len(first),
            distinct(np.column_stack([group, group[below] * exists])),
        )
        if len(first) == known:
            break
    edges = np.append(0, np.cumsum(counts[first])), group[below[first][exists[first]]]
    return kind(game, group[roots], states[first], *edges, policies[first], beliefs[first])


def tied(game: Game, graph: GraphProfile) -> Iterator[Automaton]:
    """The loops of a finite graph, at the least η that closes them."""
    if (measured := measure(graph)) is None:
        return
    rows = np.round(measured.rows.logs / SAME)
    values = measured.results[:, VALUE] * measured.rows.possible / game.payoff_range[game.owners]
    marks = distinct(measured.rows.possible)[1]
    for step in FINEST * COARSER ** np.arange(14.0):
        if found := _tie(game, graph, np.column_stack([rows, np.round(values / step)]), marks):
            yield found
            return


def _tie(game: Game, graph: GraphProfile, keys: Floats, marks: Ints) -> Automaton | None:
    ledger, nodes, rounds = Ledger(), graph.roots, list[Round]()
    kept = [nodes]
    roots, _ = ledger.enter(graph.states[nodes], keys[nodes])
    while len(nodes):
        below = graph.below(nodes)[2]
        if len(below) < graph.branches.count(graph.states[nodes]).sum():
            return None  # the last round has come
        children, fresh = ledger.enter(graph.states[below], keys[below])
        rounds.append((graph.states[nodes], graph.policies[nodes], graph.beliefs[nodes], children))
        kept.append(nodes := below[fresh])
    return assembled(game, roots, rounds, marks[np.concatenate(kept)])


def from_libraries(game: Game, seed: int) -> Iterator[int | Automaton]:
    """Work, and the loops of one library after another. Each may work longer than the last."""
    tie = max(1e-15 * game.duration, TIE)
    parts = Branches.of(game), Tables.of(game, normalised=True), tie
    problems = [Problem(game.with_horizon(rounds_for(game, w)), *parts) for w in LAST_WEIGHTS]
    for lap in count():
        for problem in problems:
            allowed = PLACE_WORK * problem.places * (1 + lap / 4)
            if not (graph := (yield from _solve(Library(problem, lap, seed), allowed))):
                break
            yield from tied(game, graph)


def _solve(library: Library, allowed: float) -> Generator[int, None, GraphProfile | None]:
    steps = library.solve()
    try:
        while allowed > 0 and library.nodes.bytes < MOST_BYTES:
            yield (work := next(steps))
            allowed -= work
    except StopIteration as finished:
        yield 1
        return finished.value
    return None
