"""Further tries at a game with the graph engine, each with another taste in equilibria."""

import numpy as np

from tisp.certificate.graph import measure
from tisp.solvers.graph.choosy import Choosy
from tisp.solvers.graph.engine import Search
from tisp.solvers.graph.settings import Graph
from tisp.solvers.task import Outcome, Task
from tisp.solvers.wishes import Wishes
from tisp.strategy.graph import GraphProfile

LEAST_WORK, HEAD_STARTS = 50_000, 4  # that a try may take: so much, and so many head starts
DEMANDING = 20  # how many times more the first may take, if an equilibrium must meet demands
MOST_ADOPTED, WORK_A_NODE = 300_000, 500  # nodes of an answer whose beliefs are to be mended


class Tries:
    """The first two favour the preferred player."""

    def __init__(self, task: Task, wishes: Wishes) -> None:
        self.task, self.wishes, self.search = task, wishes, Search(task)

    def run(self, lap: int, answer: Outcome | None = None) -> Outcome | None:
        """An uncertified profile. Of an `answer`, it keeps what passes the test."""
        task, wishes, search = self.task, self.wishes, self.search
        library = Choosy(search.problem, lap, task, wishes)
        if wishes.prefer is not None and lap < 2:
            favour = task.game.owners == task.game.player_index(wishes.prefer)
            library.taste = library.taste._replace(favour=favour.astype(np.float64))
        left = LEAST_WORK + HEAD_STARTS * search.head_start
        left *= DEMANDING if wishes.demands and lap == 0 else 1
        if answer is not None:
            graph = answer.profile
            small = isinstance(graph, GraphProfile) and len(graph.states) <= MOST_ADOPTED
            if not (isinstance(graph, GraphProfile) and small and (measured := measure(graph))):
                return None
            library.adopt(graph, graph.stating(measured.rows).beliefs)
            left += WORK_A_NODE * len(graph.states)
        steps = library.solve()
        with (
            task.budget.stoppable(),
            np.errstate(all="ignore"),
        ):  # the certificate has the last word
            try:
                while search.fits and left > 0 and library.nodes.bytes < search.memory:
                    task.budget.check()
                    left -= next(steps)
            except StopIteration as finished:
                return finished.value and Outcome(
                    finished.value, method=Graph(), traits=library.traits
                )
        return None
