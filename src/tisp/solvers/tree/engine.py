"""The tree engine, from settings to an outcome: one search for each start state and restart."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from tisp import words
from tisp.beliefs.rows import Rows
from tisp.certificate.graph import spread
from tisp.errors import GameError
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.public_tree import Branches, PublicTree, start_states
from tisp.progress import progress
from tisp.running.budget import Budget
from tisp.running.workers import so_far
from tisp.solvers.round.equations import Rules
from tisp.solvers.task import Outcome, Task
from tisp.solvers.tree.centring import OVERHEAD
from tisp.solvers.tree.equilibria import Equilibria, Found
from tisp.solvers.tree.iterate import Iterate
from tisp.solvers.tree.search import Limits, Search
from tisp.solvers.tree.settings import Tree
from tisp.solvers.tree.size import Size
from tisp.strategy.graph import GraphProfile
from tisp.strategy.table import TableProfile

# Without a time limit a search gives up after a fixed amount of work, so that results repeat.
SWEEPS = 200  # of a large tree
EFFORT = 3e6  # nodes swept in a small one, shared among the start states
INSISTING = 3  # how many times more, where the user named a tolerance
FAINT = 1e-100  # stands for a prior of 0


class Job(NamedTuple):
    """One search."""

    restart: int  # 0 for the first search, which is not random
    start: int
    stage: tuple[int, int]  # its place among the jobs, and their number
    lap: int = 0  # how often it has missed before
    share: float = 1.0  # of the time that is left when it begins


@dataclass(frozen=True)
class Problem:
    """What all searches share."""

    game: Game
    branches: Branches
    rules: Rules
    tolerance: Floats  # [J] normalised
    patience: float  # multiplies the effort
    budget: Budget
    seed: int
    sweeps: int | None  # if it is only a quick try


def solve_tree(task: Task, method: Tree, sweeps: int | None = None) -> Outcome:
    """The best profile found, and any other equilibria. `sweeps` makes it a quick try."""
    game = task.game
    preferred = None if method.prefer is None else game.player_index(method.prefer)
    if not (size := Size.of(game)).fits:
        raise GameError(f"tree: {size}, more than this machine's memory holds; use 'grid'")
    equilibria = Equilibria(game, size.nodes)
    for job, found in _searches(task, _problem(task, sweeps), method.restarts):
        equilibria.add(job.restart, job.start, found)
    best, *others = equilibria.choose(preferred)
    hardest = max(best, key=lambda found: float(found.excess))
    measure = "ε" if len(best) == 1 else "ε in the hardest start state"
    task.trace.extend((measure, seconds, amount) for seconds, amount in hardest.trace.tolist())
    notes = [equilibria.describe(method.restarts, 1 + len(others))] * (method.restarts > 0)
    if untouched := sum(len(found.trace) == 0 for found in best):
        notes.append(
            f"Play is uniform in {untouched} of {len(best)} start states: no time was left."
        )
    if task.budget.spent:
        notes.append(f"Stopped by {task.budget.stopped}; this is the best profile found.")
    first, *rest = (_profile(game, each) for each in [best, *others])
    return Outcome(first, notes=tuple(notes), others=tuple(map(Outcome, rest)))


def _faint_prior(game: Game) -> Floats:
    """In a wider game, there may be signals that only a type of prior 0 can give."""
    return game.prior if game.plain else np.maximum(game.prior, FAINT)


def _profile(game: Game, parts: list[Found]) -> GraphProfile:
    """After such a signal, it states the beliefs that the search held."""
    table, prior = TableProfile.join(game, [each.policy for each in parts]), _faint_prior(game)
    if np.array_equal(prior, game.prior):
        return table
    believed = spread(table, Rows.prior(game, prior=prior))
    assert believed
    return table.stating(believed[0])


def _problem(task: Task, sweeps: int | None) -> Problem:
    game, budget, branches = task.game, task.budget, Branches.of(task.game)
    rules = Rules.of(game)
    patience = np.inf if budget.limit < np.inf else INSISTING if task.insist else 1
    return Problem(game, branches, rules, task.relative, patience, budget, task.seed, sweeps)


def _searches(task: Task, problem: Problem, restarts: int) -> Iterator[tuple[Job, Found]]:
    """Every search, loaded from a checkpoint or run. Time that is left goes to those that miss."""
    starts, jobs = start_states(task.game).tolist(), []
    total = (1 + restarts) * len(starts)
    for number, (restart, start) in enumerate(product(range(1 + restarts), starts)):
        job = Job(restart, start, (number, total))
        if (kept := task.checkpoints.load(_name(job))) is None:
            jobs.append(job)
        else:
            yield job, Found(**kept)
    while jobs:
        missed = []
        for job, found in _lap(task, problem, jobs):
            missed += [job._replace(lap=job.lap + 1)] * bool(found.excess > 1)
            yield job, found
        jobs = missed if 0 < task.budget.left < np.inf and not problem.sweeps else []


def _lap(task: Task, problem: Problem, jobs: list[Job]) -> Iterator[tuple[Job, Found]]:
    """Run each job once. Those that were cut short are not kept."""
    budget = task.budget
    met: list[bool] = []

    def timed() -> Iterator[Job]:
        """Searches that end early leave time over, so the more do, the more the next may take."""
        for number, job in enumerate(jobs):
            if budget.spent:
                return  # the searches that other workers have begun still report
            boldness = 1 + 2 * sum(met) / (1 + len(met))
            yield job._replace(share=min(1, boldness * task.workers.slots / (len(jobs) - number)))

    with budget.stoppable():
        for job, found in zip(jobs, task.workers.stream(_search, problem, timed()), strict=False):
            if found.excess <= 1 or (problem.patience < np.inf and not budget.spent):
                task.checkpoints.save(_name(job), found._asdict())
            met.append(bool(found.excess <= 1))
            yield job, found
    for job in jobs[len(met) :]:
        if job.restart == job.lap == 0:
            yield job, _search(problem, job)  # with no time left, it returns uniform play


def _name(job: Job) -> str:
    return f"restart-{job.restart}-state-{job.start}"


def _search(problem: Problem, job: Job) -> Found:
    game, budget = problem.game, problem.budget
    tree = PublicTree.grow(problem.branches, job.start, game.horizon)
    effort = problem.patience * max(SWEEPS * len(tree.state), EFFORT / len(start_states(game)))
    effort = problem.sweeps * (len(tree.state) + OVERHEAD) if problem.sweeps else effort
    limits = Limits(effort, budget.seconds + job.share * budget.left, budget)
    random = np.random.default_rng([problem.seed, job.restart, job.start, job.lap])
    iterate = Iterate(problem.rules, tree, _faint_prior(game), tree.couplings(game))
    search = Search(iterate, problem.tolerance, limits, random)
    trace: list[tuple[float, float]] = []
    units, (place, jobs) = game.payoff_range[game.owners], job.stage

    def found() -> Found:
        excess = np.array(search.excess)
        return Found(search.policy, search.values, excess, np.reshape(trace, (-1, 2)))

    with budget.stoppable():
        for _ in search.sweeps(job.restart > 0):
            epsilon = float((search.gains * units).max())
            if not trace or epsilon != trace[-1][1]:
                trace.append((budget.seconds, epsilon))
                label = f"Solving the tree, ε {words.at_most(epsilon, 2)}"
            progress(label, place + search.progress, jobs)
            so_far(found)
    return found()
