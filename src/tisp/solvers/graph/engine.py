"""The graph engine: tries at a game take turns in two lanes, until one is certified.

Work is counted and not timed, so the result depends neither on the machine nor on its threads.
"""

import os
from collections.abc import Iterator
from itertools import count
from typing import TypeAlias

import numpy as np

from tisp.certificate.record import Certificate
from tisp.compiled import in_threads
from tisp.errors import GameError
from tisp.model.public_tree import start_states
from tisp.progress import progress
from tisp.running.memory import available_memory
from tisp.solvers.graph.curves import Curves, GaveUp, Pair
from tisp.solvers.graph.library import Library
from tisp.solvers.graph.problem import Problem
from tisp.solvers.graph.settings import Graph
from tisp.solvers.graph.unrolling import unroll
from tisp.solvers.task import Outcome, Task
from tisp.strategy.graph import GraphProfile

# Work is counted in pivots of a staircase, which take about two microseconds.
TURN = 20_000  # of a lane
HEAD_START, HEAD_START_A_PLACE = 1_500, 60  # for the first library; a place is a round and a state
EFFORT, INSISTING = 1.5e6, 3  # without a time limit; and how many times more with a named tolerance
KEPT_EVERY = 2e6  # work between checkpoints of the library
MOST_BYTES = 2e9
FIRST_ROOM, MOST_ROOM = int(os.environ.get("FR", 8)), 64

Lane: TypeAlias = Iterator[int | GraphProfile]  # its work, and what it finds


class Search:
    """It can stop, and go on later."""

    def __init__(self, task: Task) -> None:
        self.task, self.problem = task, Problem.of(task)
        self.memory = min(MOST_BYTES, available_memory() / 4)  # for each lane
        self.best: tuple[GraphProfile, Certificate] | None = None
        self.work = 0.0
        self.head_start = HEAD_START + HEAD_START_A_PLACE * sum(map(len, self.problem.levels))
        self.effort = self.head_start + EFFORT * (INSISTING if task.insist else 1)
        self._furthest = self._library = Library(self.problem, FIRST_ROOM, 0, task.seed)
        self._climbed, self._climbing = 0, False
        pair = Pair.of(task.game, task.game.prior)
        self.has_staircases = pair is not None
        if pair:
            self._lanes = [self._libraries(0, 1), self._staircases(pair)]
        else:
            self._lanes = [self._libraries(0, 2), self._libraries(1, 2)]
        if kept := task.checkpoints.load("graph"):
            self._judge(GraphProfile.from_arrays(task.game, kept))

    @property
    def solved(self) -> bool:
        """Whether the best profile meets the tolerance."""
        return self.best is not None and self.task.excess(self.best[1]) <= 1

    def run(self, effort: float, seconds: float = np.inf) -> None:
        """Work until it is solved, the total work is `effort`, or the budget's clock says `seconds`."""
        budget, kept = self.task.budget, self.work
        with budget.stoppable():
            while self._lanes and not self.solved and budget.seconds < seconds:
                if self.work >= effort and not (self._climbing and effort >= self.effort):
                    return
                budget.check()
                self._take_turn()
                if self.work > kept + KEPT_EVERY:
                    kept = self._keep_library()
                done = max(self._furthest.reached, self._climbed) / self.task.game.horizon
                progress("Solving the graph", done, 1)
        if not self.solved and self.work:
            self._keep_library()

    def _take_turn(self) -> None:
        """One library has a head start, since its equilibria are the plainest."""
        early = self.work < self.head_start
        size = min(TURN, self.head_start - self.work) if early else min(TURN, self.work / 2)
        lanes = self._lanes[:1] if early else list(self._lanes)

        def turn(lane: Lane) -> tuple[float, GraphProfile | None]:
            work = 0
            for event in lane:
                if isinstance(event, GraphProfile):
                    return work, event
                if (work := work + event) >= size or self.task.budget.stopped:
                    return work, None
            self._lanes.remove(lane)
            return work, None

        turns = in_threads(turn, lanes)
        self.work += max(work for work, _ in turns)
        for _, found in turns:
            if found and not self.solved:
                self._judge(found)
                if self.solved:
                    self.task.checkpoints.save("graph", found.to_arrays())

    def _judge(self, found: GraphProfile) -> None:
        task, certificate = self.task, self.task.certify(found)
        if certificate.exact and (
            not self.best or task.excess(certificate) < task.excess(self.best[1])
        ):
            self.best = found, certificate
            task.note_progress("ε", certificate.epsilon_at_least)

    def _libraries(self, first: int, step: int) -> Lane:
        """Most laps have little room and end soon; each size of room gets about the same work."""
        kept = self.task.checkpoints.load("library") if first == 0 else None
        for lap in count(int(kept["lap"]) if kept else first, step):
            turn = lap // step + 1
            library = Library(
                self.problem, min(FIRST_ROOM * (turn & -turn), MOST_ROOM), lap, self.task.seed
            )
            if first == 0:
                self._library = library
            if kept:
                library.nodes.restore(kept)
                kept = None
            steps = library.solve()
            try:
                while library.nodes.bytes < self.memory:
                    yield next(steps)
                    if first == 0 and library.reached >= self._furthest.reached:
                        self._furthest = library
                return
            except StopIteration as finished:
                yield finished.value or 1

    def _keep_library(self) -> float:
        library = self._library
        if len(library.nodes):
            self.task.checkpoints.save(
                "library", library.nodes.to_arrays() | {"lap": np.array(library.lap)}
            )
        return self.work

    def _staircases(self, pair: Pair) -> Lane:
        """The first try is not cut short by the effort: its room and its trend bound it."""
        game = self.task.game
        for variant in count():
            curves, self._climbing = Curves(self.problem, pair, self.memory, variant), variant == 0
            try:
                for work in curves.trace(game.horizon - 1, self.task.checkpoints):
                    self._climbed = len(curves.traced)
                    self._climbing &= self._climbed * self.effort * 10 > self.work * game.horizon
                    yield work
                rounds = yield from unroll(curves, curves.traced, start_states(game), game.prior)
            except GaveUp:
                if game.zero_sum and variant:
                    return
            else:
                found = GraphProfile.by_rounds(game, rounds)
                del rounds
                yield found

    def outcome(self) -> Outcome:
        """The best profile. Without one, play is uniform up to the rounds that were solved."""
        stopped = self.task.budget.stopped
        notes = [f"Stopped by {stopped}; this is the best profile found."] * bool(
            stopped and not self.solved
        )
        if self.best:
            return Outcome(*self.best, notes=tuple(notes))
        profile, rounds = self._furthest.unfinished()
        uniform = f"No equilibrium was found, so play is uniform in the first {rounds:,} of {self.task.game.horizon:,} rounds."
        return Outcome(profile, notes=(*notes, uniform))


def solve_graph(task: Task, method: Graph) -> Outcome:
    """`graph`."""
    if task.workers.remote:
        raise GameError("graph: it runs on one machine; use 'auto', 'tree' or 'grid' on a cluster")
    search = Search(task)
    search.run(search.effort if task.budget.limit == np.inf else np.inf)
    return search.outcome()
