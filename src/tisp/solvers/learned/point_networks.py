"""TISP from samples: one round's policy and value networks, given those of the round after."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tisp.beliefs.interpolation import locate
from tisp.beliefs.mesh import Mesh
from tisp.errors import GameError
from tisp.model import Floats
from tisp.running.budget import Budget
from tisp.running.workers import Workers
from tisp.simulators.game import SimulatedGame
from tisp.solvers.grid.settings import Learning
from tisp.solvers.learned import learners
from tisp.solvers.learned.adapting import PART, Job, Setup, adapted, evaluated
from tisp.solvers.learned.experience import Experience, Tally
from tisp.solvers.learned.interpolation import Barycentric, InverseDistance, widened
from tisp.solvers.learned.learners import Batch
from tisp.solvers.learned.regression import Features, regress
from tisp.solvers.learned.snapping import Snapping
from tisp.strategy.networks.network import Network
from tisp.strategy.points.layers import NetworkLayer
from tisp.strategy.profile import Arrays

MAX_VALUES = 50_000_000  # of what follows each move, in one round
ROUGH_POINTS = 5
JITTER = 0.1  # of the first logits, so that types can part
CELLS = 16  # room for the cells of a growing mesh, for each point


@dataclass(frozen=True, eq=False)
class LearnedLayer(NetworkLayer):
    """A round's policies, with their values."""

    value: Network  # from features to normalised values [K, J]
    tried: Arrays  # if the states are listed, `policy` and `q` [U, K, J, A] at each

    def pack(self) -> Arrays:
        """What a checkpoint must hold."""
        return self.to_arrays("") | self.value.to_arrays("value/") | self.tried

    @classmethod
    def unpack(cls, game: SimulatedGame, arrays: Arrays) -> "LearnedLayer":
        """The inverse of `pack`."""
        layer, inputs = NetworkLayer.from_arrays(game, arrays, ""), len(game.outline.features)
        value = Network.from_arrays(arrays, "value/", inputs, layer.mesh.points.size)
        tried: Arrays = {key: arrays[key] for key in ("policy", "q", "regret") if key in arrays}
        return cls(game, layer.mesh, layer.network, value, tried)


@dataclass
class Lesson:
    """The samples of one round, which can be learned from many times if its states are listed."""

    game: SimulatedGame
    method: Learning
    experience: Experience
    width: int
    random: np.random.Generator
    steps: int = 0  # of the simulator, once it has been learned

    def learn(
        self, setup: Setup, after: LearnedLayer | None, workers: Workers, budget: Budget
    ) -> LearnedLayer:
        """Let the players adapt at every point, and fit their policies and values."""
        game, states, mesh = self.game, self.experience.states, setup.mesh
        if (size := len(states) * mesh.points.size * np.prod(game.legal.shape[1:])) > MAX_VALUES:
            held = f"{len(mesh.points):,} points in {len(states):,} states need {size:,} values"
            raise GameError(f"points: {held}, and the limit is {MAX_VALUES:,}")
        onward = after.mesh if after else mesh
        payoffs, later = self._outcomes(after, len(onward.points), budget)
        if self.experience.listed and self.method.width is None:
            features = self._separating
        else:
            known = np.hstack([payoffs.reshape(len(states), -1), later.reshape(len(states), -1)])
            features = Features.learn(states, known, self.width, self.random)

        # Constants change no policy, and taking them out spares single precision.
        legal = game.options_in(states)
        paid = payoffs[0, *legal[0, [0, game.type_counts[0]]].argmax(axis=1), 0, 0]  # [player]
        carried = later.mean(axis=(0, 1, 2, 3))  # [J]
        snapping = Snapping(game, mesh.points, payoffs, onward, later) if setup.snapping else None
        onward, later = snapping.flattened() if snapping else (onward, later)
        fine, rough = self._laters(onward, later - carried, setup.growing)
        batch = Batch(
            beliefs=None,
            legal=legal.transpose(1, 2, 0)[..., None],
            payoffs=(payoffs - paid).transpose(5, 3, 4, 1, 2, 0)[..., None],
            later=fine,
            rough=rough,
            basis=None if features.complete else features.basis,
        )
        noise = self.random.normal(0, JITTER, legal.shape[1:])
        start = noise if setup.start is None else np.log(np.maximum(setup.start, 1e-9))
        start = np.broadcast_to(start, (len(states), len(mesh.points), *noise.shape))
        job = Job(batch, setup.schedule, self.method, budget)
        policy = adapted(job, setup, start, workers)

        policy = snapping.deterring(policy) if snapping else policy
        logits = np.log(np.where(legal[:, None], np.maximum(policy, 1e-9), learners.ILLEGAL))
        layer = NetworkLayer(game, mesh, features.fit(logits))
        policy = layer.everywhere(states)
        if snapping:
            policy, q = snapping.play(policy)
        else:
            q = evaluated(batch, setup, policy) + (paid[game.owners] + carried)[:, None]
        values = (policy * q).sum(axis=-1)
        regret = (np.where(legal[:, None], q, -np.inf).max(axis=-1) - values).max(axis=(0, 1))
        if features.complete:
            tried = {"policy": policy, "q": q * legal[:, None], "regret": regret}
            return LearnedLayer(game, mesh, layer.network, features.fit(values), tried)
        value = regress(states, values, self.width, self.random)
        return LearnedLayer(game, mesh, layer.network, value, {})

    @cached_property
    def _separating(self) -> Features:
        return Features.separating(self.experience.states, self.width, self.random)

    @cached_property
    def _kept(self) -> list[Tally]:
        return list(self.experience.tallies(self.random))

    def _outcomes(
        self, after: LearnedLayer | None, points: int, budget: Budget
    ) -> tuple[Floats, Floats]:
        """Mean payoffs [U, A0, A1, T0, T1, player], and values after them [U, A0, A1, K', J]."""
        game, experience = self.game, self.experience
        moves = (len(experience.states), *game.legal.shape[1:])
        payoffs, self.steps = np.zeros((*moves, *game.type_counts, 2)), 0
        later = np.zeros((np.prod(moves), points * len(game.owners)))
        tallies: Iterable[Tally] = (
            self._kept if experience.listed else experience.tallies(self.random)
        )
        for tally in tallies:
            budget.check()
            payoffs += tally.payoffs
            self.steps += tally.steps
            if after is not None and len(tally.reached):
                later += game.discount * (tally.chances @ after.value(tally.reached))
        return payoffs / game.payoff_range, later.reshape(*moves, points, -1)

    def _laters(
        self, mesh: Mesh, values: Floats, growing: bool
    ) -> tuple[learners.Later, learners.Later]:
        """What follows the round at the next points, and at just a few."""
        values = values.transpose(4, 1, 2, 0, 3)
        if self.method.as_published:
            return (later := learners.Later(values, InverseDistance.of(mesh))), later
        few, cells = Mesh.uniform(self.game.type_counts, ROUGH_POINTS), Barycentric.of(mesh)
        points, weights = locate(mesh, few.points)
        rough = learners.Later((values[..., points] * weights).sum(axis=-1), Barycentric.of(few))
        if growing:
            room = max(1, PART // values.shape[3])
            while room < len(mesh.points) or CELLS * room < len(mesh.cuts):
                room *= 4
            values, cells = widened(values, room), cells.padded(CELLS * room)
        return learners.Later(values, cells), rough
