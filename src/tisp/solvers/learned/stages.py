"""Sampled `pg` and `cfr`: stages of training, each with twice the effort of the last.

A stage samples every round once, and learns in one of three ways:

- With few states, in passes over those samples, each of which adds belief points where play goes.
- With many states that recur and two types, at three points, if snapping play to them costs little.
- Otherwise in one pass, at points that are fixed in advance. On a line of beliefs these are dense
  enough for a first stage, and one pass keeps the equilibrium that the belief term found.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import count

import numpy as np

from tisp.beliefs.mesh import Mesh, TooManyCells
from tisp.simulators.game import SimulatedGame
from tisp.solvers.grid.layer import SolvedLayer
from tisp.solvers.grid.refinement import refine
from tisp.solvers.grid.settings import Learning
from tisp.solvers.grid.steps import HIGH_BARRIER
from tisp.solvers.induction import induce
from tisp.solvers.learned import points
from tisp.solvers.learned.adapting import Setup
from tisp.solvers.learned.experience import Experience
from tisp.solvers.learned.learners import Schedule
from tisp.solvers.learned.point_networks import MAX_VALUES, LearnedLayer, Lesson
from tisp.solvers.learned.snapping import three_points
from tisp.solvers.learned.training import Training, luck
from tisp.strategy.networks.network import Network
from tisp.strategy.points.layers import NetworkLayer, PointProfile
from tisp.strategy.points.lookup import LookupProfile
from tisp.strategy.points.mixture import MixtureProfile
from tisp.strategy.points.snapped import SnappedProfile
from tisp.strategy.profile import Arrays

WIDTH = 64  # of the hidden layers
WORK, ITERATIONS = 2_000_000, (500, 3000)  # by default: problems × iterations, within these bounds
PASS_ITERATIONS, LAST_ITERATIONS = 300, 1000  # where there are several passes
MOST_PASSES = 30
LEAST_ROUNDS = 6  # a shorter game may spend as many points as one of this length
UNEVEN = 16  # how many times the average round's points one round may come to hold
FINE_ENOUGH = 2e-3  # an error, in payoff ranges, at which the first stage adds no more points
ROOT_SHARE = 0.2  # of the barrier, in the first round, whose values need no smoothing
SNAPPED_BARRIER = 2e-5
SNAPPED_GAIN = 0.05  # what snapping may cost in payoff ranges, unless a barrier would cost more
INSISTING = 4  # stages, with a tolerance and no time limit
MOST_EFFORT = 32


def train(training: Training, method: Learning) -> Iterator[PointProfile]:
    """Each stage's profile, for as long as the caller asks. Only the first may be unfinished."""
    for number, samples in enumerate(_samples(training, method)):
        if profile := _Stage(training, method, number, samples).learn():
            yield profile
        if training.task.budget.spent:
            return


def _samples(training: Training, method: Learning) -> Iterator[int | None]:
    """What each stage may take. Only a tolerance or a time limit calls for more than one."""
    task, usual = training.task, Experience.usual_samples(training.game.playable())
    if not task.insist or method.iterations or method.as_published:
        yield method.samples
        return
    left = method.samples or np.inf
    for number in count() if task.budget.limit < np.inf else range(INSISTING):
        if left < 3 * (samples := usual * min(2**number, MOST_EFFORT)):
            yield int(left)
            return
        left -= samples
        yield samples


class _Stage:
    def __init__(
        self, training: Training, method: Learning, number: int, samples: int | None
    ) -> None:
        self.training, self.method, self.number, self.samples = training, method, number, samples
        self.task, self.game = training.task, training.game
        self.effort = min(2**number, MOST_EFFORT)
        self.before, self.steps = self.game.playable().samples, dict[int, int]()
        self.lesson = cache(self._lesson)

    def learn(self) -> PointProfile | None:
        game, method, last = self.game, self.method, self.lesson(self.game.horizon - 1).experience
        chosen = method.points, method.iterations, method.width, method.barrier
        free = last.listed and not (any(chosen) or method.as_published) and game.horizon > 1
        if free and max(game.type_counts) > 1:
            most, line = points.affordable(game, len(last.states)), sum(game.type_counts) == 3
            if most >= points.GRADED and (self.number or not line):
                held = len(last.states) * len(game.owners) * np.prod(game.legal.shape[1:])
                most = min(most * self.effort, MAX_VALUES // (UNEVEN * int(held)))
                return self._profile(MixtureProfile, self._refined(most))
            snappable = most < points.GRADED and line and game.prior.min() > 0
            if snappable and len(layers := self._snapped()) == game.horizon:
                return SnappedProfile(game, layers)
            if snappable and self.task.budget.spent:
                return self._profile(SnappedProfile, layers)
        layers = self._pass("", self._fixed, again=False)
        return self._profile(LookupProfile if method.as_published else MixtureProfile, layers)

    def _profile(self, kind: type[PointProfile], layers: list[LearnedLayer]) -> PointProfile | None:
        if self.number and len(layers) < self.game.horizon:
            return None
        learned: list[NetworkLayer] = list(layers)
        return kind(self.game, self.training.completed(learned, _untrained(self.game)))

    def _fixed(self, round: int, after: LearnedLayer | None) -> Setup:
        game, method, states = self.game, self.method, len(self.lesson(round).experience.states)
        mesh = points.belief_points(game, method, round, states)
        usual = np.clip(WORK // (states * len(mesh.points)), *ITERATIONS) * self.effort**0.5
        mu = method.barrier or points.barrier(game, after.mesh if after else mesh) / self.effort
        schedule = self._schedule(method.iterations or int(usual), mu)
        # A high barrier would pool the types that the term has parted.
        return Setup(
            mesh, schedule._replace(first_barrier=mu) if schedule.belief_term else schedule
        )

    def _schedule(self, iterations: int, mu: float) -> Schedule:
        """For a start from guesses."""
        term = getattr(self.method, "belief_term", False)
        return Schedule(iterations, term, max(mu, HIGH_BARRIER), mu)

    def _snapped(self) -> list[LearnedLayer]:
        """Too few rounds, if the regrets that snapping leaves add up to too much."""
        game, regrets = self.game, np.zeros(len(self.game.owners))
        meshes = Mesh.single(game.type_counts, game.prior), three_points(game)
        schedule = self._schedule(int(LAST_ITERATIONS * self.effort**0.5), SNAPPED_BARRIER)

        even = points.barrier(game, points.first_points(game))
        most = max(SNAPPED_GAIN, even * points.barrier_cost(game))

        def bearable(layer: LearnedLayer) -> bool:
            regrets[:] = game.discount * regrets + layer.tried.get("regret", np.inf)
            return regrets.max() <= most

        def setup(round: int, _: object) -> Setup:
            return Setup(meshes[round > 0], schedule, snapping=True)

        return self._pass("snapped-", setup, bearable=bearable)

    def _refined(self, most: int) -> list[LearnedLayer]:
        """The pass that seems best. They end when the rounds have `most` points on average."""
        game, mu, least, last = self.game, HIGH_BARRIER, np.inf, False
        root, even = Mesh.single(game.type_counts, game.prior), points.first_points(game)
        schedule = self._schedule(PASS_ITERATIONS, mu)
        best = layers = self._pass(
            "", lambda r, _: Setup(even if r else root, schedule, None, True)
        )
        with suppress(TooManyCells):
            for number in count(2):
                if len(layers) < game.horizon or not all(layer.tried for layer in layers):
                    break
                solved = list(map(_solved, layers))
                faults = list(points.find_faults(game, solved))
                if (error := points.error(game, mu, faults)) < least * (1 + last):
                    best, least = layers, error
                if last or least < FINE_ENOUGH / self.effort:
                    break
                starts = refine(solved, faults, None)
                held = sum(len(start.mesh.points) for start in starts)
                last = held >= most * max(LEAST_ROUNDS, game.horizon - 1) or number >= MOST_PASSES
                before, mu = mu, mu if last else points.next_barrier(game, mu, faults)
                schedule = Schedule(LAST_ITERATIONS if last else PASS_ITERATIONS, False, before, mu)
                setups = [Setup(start.mesh, schedule, start.policy, True) for start in starts]
                rooted = schedule._replace(barrier=max(ROOT_SHARE * mu, points.FINEST_BARRIER))
                setups[0] = setups[0]._replace(schedule=rooted)
                layers = self._pass(f"pass-{number}-", partial(_of_round, setups))
        if layers is not best and (cause := self.task.budget.stopped) and self.number == 0:
            self.training.notes.append(f"Stopped by {cause}; this is the best finished pass.")
        return best

    def _lesson(self, round: int) -> Lesson:
        random = luck(self.task.seed, round, self.number)
        experience = Experience.draw(self.game.playable(), round, self.samples, random)
        width = self.method.width or int(WIDTH * self.effort ** (1 / 3))
        return Lesson(self.game, self.method, experience, width, random)

    def _pass(
        self,
        name: str,
        setup: Callable[[int, LearnedLayer | None], Setup],
        again: bool = True,
        bearable: Callable[[LearnedLayer], bool] = bool,
    ) -> list[LearnedLayer]:
        """The finished rounds, which are the last ones. Samples are kept to be used `again`."""
        task, usual = self.task, Experience.usual_samples(self.game.playable())
        only = self.number == 0 and (self.samples or usual) == (self.method.samples or usual)
        name = name if only else f"stage-{self.number + 1}-{name}"

        def learn(round: int, after: LearnedLayer | None) -> Arrays:
            lesson = self.lesson(round)
            layer = lesson.learn(setup(round, after), after, task.workers, task.budget)
            if not again:
                self.lesson.cache_clear()
            return layer.pack() | {"samples": np.array(lesson.steps)}

        def solve_round(round: int, after: LearnedLayer | None) -> LearnedLayer:
            arrays = task.checkpoints.keep(f"{name}round-{round}", lambda: learn(round, after))
            self.steps[round] = int(arrays["samples"])
            self.game.playable().samples = self.before + sum(self.steps.values())
            if not bearable(layer := LearnedLayer.unpack(self.game, arrays)):
                raise _Unbearable
            return layer

        with suppress(_Unbearable):
            return induce(self.game.horizon, solve_round, task.budget, "Learning rounds")
        return []


class _Unbearable(Exception):
    """Ends a pass that cannot be good enough."""


def _of_round(setups: list[Setup], round: int, after: LearnedLayer | None) -> Setup:
    return setups[round]


def _solved(layer: LearnedLayer) -> SolvedLayer:
    policy, q = layer.tried["policy"], layer.tried["q"]
    return SolvedLayer(layer.mesh, np.arange(len(q)), policy, q, np.zeros((), np.int64))


def _untrained(game: SimulatedGame) -> NetworkLayer:
    mesh = Mesh.coarsest(game.type_counts)
    outputs = mesh.points.size * max(game.playable().widths)
    network = Network.fresh(game.survey.starts, [outputs], np.random.default_rng(0))
    return NetworkLayer(game, mesh, network)
