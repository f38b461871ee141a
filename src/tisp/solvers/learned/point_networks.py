"""TISP from samples: one round's policy and value networks, given those of the round after."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import coo_array

from tisp.beliefs.interpolation import locate
from tisp.beliefs.mesh import Mesh
from tisp.errors import GameError
from tisp.model import Floats
from tisp.simulators.game import SimulatedGame
from tisp.simulators.tabular import row_keys
from tisp.solvers.grid.settings import Learning
from tisp.solvers.learned import learners
from tisp.solvers.learned.experience import Experience
from tisp.solvers.learned.interpolation import Barycentric, InverseDistance
from tisp.solvers.learned.points import barrier, belief_points
from tisp.solvers.learned.regression import Features, regress
from tisp.solvers.learned.training import Training
from tisp.strategy.networks.network import Array, Network
from tisp.strategy.points.layers import NetworkLayer, PointProfile
from tisp.strategy.points.lookup import LookupProfile
from tisp.strategy.points.mixture import MixtureProfile
from tisp.strategy.profile import Arrays

WIDTH = 64  # of the hidden layers
WORK, ITERATIONS = 2_000_000, (500, 3000)  # by default: problems × iterations, within these bounds
MAX_VALUES = 50_000_000  # of what follows each move, in one round
ROUGH_POINTS = 5
JITTER = 0.1  # of the first logits, so that types can part
LEARNERS: dict[str, Callable[..., Array]] = {
    "pg": partial(learners.policy_gradient, belief_term=True),
    "pg-minus": partial(learners.policy_gradient, belief_term=False),
    "cfr": learners.regret_matching,
}


@dataclass(frozen=True, eq=False)
class LearnedLayer(NetworkLayer):
    """A round's policies, with their values."""

    value: Network  # from features to normalised values [K, J]

    def pack(self) -> Arrays:
        """What a checkpoint must hold."""
        return self.to_arrays("") | self.value.to_arrays("value/")

    @classmethod
    def unpack(cls, game: SimulatedGame, arrays: Arrays) -> "LearnedLayer":
        """The inverse of `pack`."""
        layer, inputs = NetworkLayer.from_arrays(game, arrays, ""), len(game.outline.features)
        value = Network.from_arrays(arrays, "value/", inputs, layer.mesh.points.size)
        return cls(game, layer.mesh, layer.network, value)


def train(training: Training, method: Learning) -> PointProfile:
    """Every round's networks, from the last round to the first."""
    game = training.game
    layers: list[NetworkLayer] = training.induce(
        lambda *arguments: learn_round(game, method, *arguments).pack(),
        partial(LearnedLayer.unpack, game),
        _untrained(game),
    )
    return (LookupProfile if method.as_published else MixtureProfile)(game, layers)


def _untrained(game: SimulatedGame) -> NetworkLayer:
    mesh = Mesh.coarsest(game.type_counts)
    outputs = mesh.points.size * max(game.playable().widths)
    network = Network.fresh(game.survey.starts, [outputs], np.random.default_rng(0))
    return NetworkLayer(game, mesh, network)


def learn_round(
    game: SimulatedGame,
    method: Learning,
    round: int,
    after: LearnedLayer | None,
    random: np.random.Generator,
) -> LearnedLayer:
    """Sample the round, let the players adapt at every point, and fit their values."""
    sampler, width = game.playable(), method.width or WIDTH
    experience = Experience.draw(sampler, round, method.samples, random)
    states = experience.states
    mesh = belief_points(game, method, round, len(states))
    if (size := len(states) * mesh.points.size * np.prod(sampler.widths)) > MAX_VALUES:
        held = f"{len(mesh.points):,} points in {len(states):,} states need {size:,} values"
        raise GameError(f"points: {held}, and the limit is {MAX_VALUES:,}")
    payoffs, later = _outcomes(game, experience, after, len(mesh.points), random)
    known = np.hstack([payoffs.reshape(len(states), -1), later.reshape(len(states), -1)])
    if experience.listed and method.width is None:
        features = Features.separating(states, width, random)
    else:
        features = Features.learn(states, known, width, random)

    # Constants change no policy, and taking them out spares single precision.
    legal = sampler.options(states)
    paid = payoffs[
        0, *legal[0, [0, game.type_counts[0]]].argmax(axis=1), 0, 0
    ]  # [player] in one legal cell
    carried = later.mean(axis=(0, 1, 2, 3))  # [J]
    onward = after.mesh if after else mesh
    fine, rough = _laters(game, method, onward, later - carried)
    batch = learners.Batch(
        beliefs=mesh.points.T[:, None],
        legal=legal.transpose(1, 2, 0)[..., None],
        payoffs=(payoffs - paid).transpose(5, 3, 4, 1, 2, 0)[..., None],
        later=fine,
        rough=rough,
        basis=None if features.complete else features.basis,
        barrier=method.barrier or barrier(game, onward),
    )
    policy = _adapt(batch, method, random)

    logits = np.log(np.maximum(policy, 1e-9)).transpose(2, 3, 0, 1)
    layer = NetworkLayer(game, mesh, features.fit(logits))
    values = learners.values(batch, layer.everywhere(states).transpose(2, 3, 0, 1))
    values = np.asarray(values, float).transpose(1, 2, 0) + paid[game.owners] + carried
    value = features.fit(values) if features.complete else regress(states, values, width, random)
    return LearnedLayer(game, mesh, layer.network, value)


def _laters(
    game: SimulatedGame, method: Learning, mesh: Mesh, values: Floats
) -> tuple[learners.Later, learners.Later]:
    """What follows the round at the next points, and at just a few."""
    values = values.transpose(4, 1, 2, 0, 3)
    if method.as_published:
        return (later := learners.Later(values, InverseDistance.of(mesh))), later
    few = Mesh.uniform(game.type_counts, ROUGH_POINTS)
    points, weights = locate(mesh, few.points)
    rough = learners.Later((values[..., points] * weights).sum(axis=-1), Barycentric.of(few))
    return learners.Later(values, Barycentric.of(mesh)), rough


def _adapt(batch: learners.Batch, method: Learning, random: np.random.Generator) -> Floats:
    """The policy [J, A, U, K] that the method's learner finds."""
    types, actions, states, _ = batch.legal.shape
    problems = states, batch.beliefs.shape[-1]
    start = np.tile(random.normal(0, JITTER, (types, actions, 1, 1)), problems)
    iterations = method.iterations or int(np.clip(WORK // np.prod(problems), *ITERATIONS))
    policy = LEARNERS[method.name](batch, start, iterations, plain=method.as_published)
    return np.asarray(policy, float)


def _outcomes(
    game: SimulatedGame,
    experience: Experience,
    after: LearnedLayer | None,
    points: int,
    random: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Mean payoffs [U, A0, A1, T0, T1, player], and mean values after them [U, A0, A1, K', J]."""
    sampler, types = experience.sampler, len(game.owners)
    moves = (len(experience.states), *sampler.widths)
    payoffs = np.zeros((*moves, *game.type_counts, 2))
    later = np.zeros((np.prod(moves), types * (len(after.mesh.points) if after else points)))
    for probes in experience.probes(random):
        payoffs += probes.payoffs.sum(axis=0)
        if after is not None and probes.alive.any():
            reached, move = probes.after[probes.alive], np.nonzero(probes.alive)[1:4]
            _, first, slot = np.unique(row_keys(reached), return_index=True, return_inverse=True)
            entries = np.ones(len(slot)), (np.ravel_multi_index(move, moves), slot)
            counts = coo_array(entries, (len(later), len(first))).tocsr()
            later += counts @ after.value(reached[first])
    pairs = np.maximum(probes.tried[0].sum(axis=(3, 4)), 1).reshape(-1, 1)
    later *= game.discount / (experience.repeats * pairs)
    return payoffs / (experience.repeats * game.payoff_range), later.reshape(*moves, -1, types)
