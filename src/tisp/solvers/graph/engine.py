"""The graph engine: tries at a game take turns in two lanes, until one is certified.

Work is counted and not timed, so the result depends neither on the machine nor on its threads.
"""

import threading
from collections.abc import Iterator
from itertools import count
from operator import attrgetter
from typing import TypeAlias

import numpy as np

from tisp.certificate.record import Certificate
from tisp.compiled import in_threads
from tisp.errors import GameError
from tisp.model.public_tree import start_states
from tisp.progress import progress
from tisp.running.memory import available_memory
from tisp.solvers.graph.curves import Curves, GaveUp
from tisp.solvers.graph.library import Library
from tisp.solvers.graph.problem import Problem
from tisp.solvers.graph.scenes import Pair
from tisp.solvers.graph.settings import Graph
from tisp.solvers.graph.unrolling import unroll
from tisp.solvers.task import Outcome, Task
from tisp.strategy.graph import GraphProfile

# Work is counted in pivots of a staircase, which take about two microseconds.
TURN = 20_000  # of a lane
HEAD_START, HEAD_START_A_PLACE = 1_500, 150  # of one library: at least, and for each place
EFFORT, INSISTING = 1.5e6, 3  # without a time limit; and how many times more with a named tolerance
KEPT_EVERY = 2e6  # work between checkpoints of the library
PATIENCE = 10  # how many times more the first staircases may take, if they keep up with the rounds
MOST_BYTES = 2e9  # for each lane
BYTES_A_PLACE = 1500  # in a library, apart from its arrays

Lane: TypeAlias = Iterator[int | GraphProfile]  # its work, and what it finds


class Search:
    """It can stop, and go on later."""

    def __init__(self, task: Task) -> None:
        self.task, self.problem = task, Problem.of(task)
        self.memory = min(MOST_BYTES, available_memory() / 4)
        self.fits = self.problem.places * BYTES_A_PLACE <= self.memory
        self.pair = Pair.of(task.game, task.game.prior) if len(task.game.prior) == 3 else None
        self.head_start = max(HEAD_START, HEAD_START_A_PLACE * self.problem.places)
        self.effort = 2 * self.head_start + EFFORT * (INSISTING if task.insist else 1)
        self.work = 0.0
        self.best: tuple[GraphProfile, Certificate] | None = None
        self._furthest = self._library = Library(self.problem, 0, task.seed)
        self._climbed, self._climbing = 0.0, False  # the share of the rounds that are traced
        lanes = [self._libraries(0, 2), self._libraries(1, 2)]
        lanes = [self._libraries(0, 1), self._staircases(self.pair)] if self.pair else lanes
        self._lanes = {lane: threading.Lock() for lane in lanes if self.fits}
        if kept := task.checkpoints.load("graph"):
            self._judge(GraphProfile.from_arrays(task.game, kept))

    @property
    def solved(self) -> bool:
        """Whether the best profile meets the tolerance."""
        return self.best is not None and self.task.excess(self.best[1]) <= 1

    def run(self, effort: float, seconds: float = np.inf) -> None:
        """Work until it is solved, the total work is `effort`, or the clock says `seconds`."""
        budget, kept = self.task.budget, self.work
        with budget.stoppable():
            while self._lanes and not self.solved and budget.seconds < seconds:
                patient = self._climbing and effort >= self.effort
                if self.work >= effort * max(1, patient * PATIENCE * self._climbed):
                    return
                budget.check()
                self._take_turn()
                if self.work > kept + KEPT_EVERY:
                    kept = self._keep_library()
                reached = self._furthest.reached / self.task.game.horizon
                progress("Solving the graph", max(reached, self._climbed), 1)
        for lock in list(self._lanes.values()):
            with lock:  # after Ctrl-C a lane may still be ending its turn
                pass
        if not self.solved:
            self._keep_library()

    def _take_turn(self) -> None:
        """One library has a head start, since its equilibria are the plainest.

        In a zero-sum game no curve folds, so after that the staircases go on alone.
        """
        lanes, size = list(self._lanes), min(TURN, self.work / 2)
        if self.work < self.head_start:
            lanes, size = lanes[:1], min(TURN, self.head_start - self.work)
        elif self.pair and self.task.game.zero_sum:
            lanes = lanes[-1:]

        def turn(lane: Lane) -> tuple[float, GraphProfile | None]:
            work = 0
            with self._lanes[lane], np.errstate(all="ignore"):  # the certificate has the last word
                for event in lane:
                    if isinstance(event, GraphProfile):
                        return work, event
                    if (work := work + event) >= size or self.task.budget.stopped:
                        return work, None
            del self._lanes[lane]
            return work, None

        turns = in_threads(turn, lanes)
        self.work += max(work for work, _ in turns)
        for _, found in turns:
            if found and not self.solved and self._judge(found):
                self.task.checkpoints.save("graph", found.to_arrays())

    def _judge(self, found: GraphProfile) -> bool:
        """Keep it if it is the best so far. Return whether the game is solved."""
        try:
            task, certificate = self.task, self.task.certify(found)
        except FloatingPointError:
            return False
        least = task.excess(self.best[1]) if self.best else np.inf
        if certificate.exact and task.excess(certificate) < least:
            self.best = found, certificate
            task.note_progress("ε", certificate.epsilon_at_least)
        return self.solved

    def _libraries(self, first: int, step: int) -> Lane:
        """One lap after another, until one outgrows the memory. Only one lane is checkpointed."""
        kept = self.task.checkpoints.load("library") if first == 0 else None
        for lap in count(int(kept["lap"]) if kept else first, step):
            library = Library(self.problem, lap, self.task.seed)
            if kept:
                library.nodes.restore(kept)
            kept, steps = None, library.solve()
            try:
                while library.nodes.bytes < self.memory:
                    if first == 0:
                        self._library = library
                        self._furthest = max(self._furthest, library, key=attrgetter("reached"))
                    yield next(steps)
                return
            except StopIteration as finished:
                yield finished.value or 1

    def _keep_library(self) -> float:
        if (library := self._library).shelved:
            arrays = library.nodes.to_arrays(library.shelved) | {"lap": np.array(library.lap)}
            self.task.checkpoints.save("library", arrays)
        return self.work

    def _staircases(self, pair: Pair) -> Lane:
        """One variant after another. A zero-sum game's differ only in how they break ties."""
        game = self.task.game
        for variant in (0, 2) if game.zero_sum else count():
            curves, self._climbing = Curves(self.problem, pair, self.memory, variant), variant == 0
            try:
                for work in curves.trace(game.horizon - 1, self.task.checkpoints):
                    self._climbed = len(curves.traced) / game.horizon
                    yield work
                unrolled = unroll(curves, curves.traced, start_states(game), game.prior)
                yield GraphProfile.by_rounds(game, (yield from unrolled))
            except GaveUp:
                continue

    def outcome(self) -> Outcome:
        """The best profile. Without one, play is uniform up to the rounds that were solved."""
        budget, horizon = self.task.budget, self.task.game.horizon
        cut = budget.stopped and not self.solved
        notes = (f"Stopped by {budget.stopped}; this is the best profile found.",) if cut else ()
        if self.best:
            return Outcome(*self.best, notes=notes)
        profile, rounds = self._furthest.unfinished()
        uniform = (
            f"Play is uniform in the first {rounds:,} of {horizon:,} rounds, which are unsolved."
        )
        return Outcome(profile, notes=(*notes, uniform))


def solve_graph(task: Task, method: Graph) -> Outcome:
    """`graph`."""
    if task.workers.remote:
        raise GameError("graph: it runs on one machine; use 'auto', 'tree' or 'grid' on a cluster")
    if not (search := Search(task)).fits:
        places = f"play can reach {search.problem.places:,} pairs of a round and a state"
        raise GameError(f"graph: {places}, more than the memory holds; use 'grid'")
    search.run(search.effort if task.budget.limit == np.inf else np.inf)
    return search.outcome()
