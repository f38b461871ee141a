"""The model-free methods, from settings to a judged outcome."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from tisp.beliefs.mesh import Mesh
from tisp.certificate.bounds import value_bounds
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.public_tree import reachable_states
from tisp.model.tables import with_caution
from tisp.simulators.game import SimulatedGame
from tisp.solvers.grid.settings import Learning
from tisp.solvers.learned import belief_induction, self_play
from tisp.solvers.learned.compiling import watch_compiler
from tisp.solvers.learned.experience import DRAWS
from tisp.solvers.learned.exploiter import exploit, follow
from tisp.solvers.learned.point_networks import LearnedLayer, learn_round
from tisp.solvers.learned.settings import Baseline
from tisp.solvers.learned.training import Training
from tisp.solvers.task import Outcome, Task
from tisp.strategy.networks.actors import Actors, BeliefActors
from tisp.strategy.networks.features import View
from tisp.strategy.networks.layers import NetworkLayer
from tisp.strategy.networks.network import Network
from tisp.strategy.points.layers import Layer, PointProfile
from tisp.strategy.points.lookup import LookupProfile
from tisp.strategy.points.mixture import MixtureProfile

Learned = TypeVar("Learned")
CAP = 1.0  # how far a ruinous payoff lies from the others while learning, in payoff ranges


def _engine(train: Callable[[Training, Any, list[str]], Any]) -> Callable[[Task, Any], Outcome]:
    """Learn from the game's simulator alone. Tables, if it has them, mark ruin and judge."""

    def solve(task: Task, method: Any) -> Outcome:
        watch_compiler()
        game, notes = _simulated(task.game)
        return _judged(task, game, train(Training(task, game), method, notes), notes)

    return solve


@_engine
def learn_at_points(training: Training, method: Learning, notes: list[str]) -> PointProfile:
    """Sampled `pg` and `cfr`."""
    game = training.game
    layers: list[NetworkLayer] = training.induce(
        lambda *arguments: learn_round(game, method, *arguments).pack(),
        partial(LearnedLayer.unpack, game),
    )
    layers = _all_rounds(training, layers, _untrained(game), notes)
    return (LookupProfile if method.as_published else MixtureProfile)(game, layers)


@_engine
def learn_by_induction(training: Training, method: Baseline, notes: list[str]) -> Actors:
    """`bi`."""
    game, random = training.game, np.random.default_rng(training.task.seed)
    (untrained,) = BeliefActors.fresh(game, method.width, random).networks
    actors = belief_induction.train(training, method, untrained)
    return BeliefActors(game, _all_rounds(training, actors, untrained, notes))


@_engine
def learn_by_self_play(training: Training, method: Baseline, notes: list[str]) -> Actors:
    """`rnn` and `bpg`."""
    profile, budget = self_play.train(training, method), training.task.budget
    notes += [f"Training was cut short by {budget.stopped}."] * bool(budget.stopped)
    return profile


def _judged(
    task: Task, game: SimulatedGame, profile: Actors | PointProfile, notes: list[str]
) -> Outcome:
    trained = game.playable().samples
    notes.insert(0, f"Learned from {trained:,} steps of the simulator.")
    random = np.random.default_rng([task.seed, 0, 2])
    if game is task.game:
        certificate, estimate = exploit(profile, random)
        notes.append(f"The exploiter took {game.playable().samples - trained:,} more.")
        return Outcome(profile, certificate, estimate, notes=tuple(notes))
    outcome = _on_tables(task.game, profile)
    certificate = task.certify(outcome.profile)
    values = None if certificate.exact else _own_values(game, profile, random)
    return replace(outcome, certificate=certificate, estimate=values, notes=tuple(notes))


def _simulated(game: Game) -> tuple[SimulatedGame, list[str]]:
    """The game to learn from, and notes. Beside a ruinous payoff, networks would see no other."""
    if isinstance(game, SimulatedGame):
        return game, []
    if game.stakes.shunned is None:
        return SimulatedGame.of(game.simulator()), []
    (low, high), margin = game.stakes.span.T, CAP * game.payoff_range
    capped = replace(game, payoffs=game.payoffs.clip(low - margin, high + margin))
    note = "Ruinous payoffs were capped for learning; the certificate counts them in full."
    return SimulatedGame.of(capped.simulator()), [note]


def _all_rounds(
    training: Training, learned: list[Learned], untrained: Learned, notes: list[str]
) -> list[Learned]:
    """Rounds that the budget left unlearned play as the earliest learned one does."""
    if missing := training.game.horizon - len(learned):
        stand_in = f"play as round {missing + 1} does" if learned else "are played at random"
        cause = training.task.budget.stopped
        notes.append(f"Rounds 1 to {missing} were not learned before {cause}, and {stand_in}.")
    return [learned[0] if learned else untrained] * missing + learned


def _untrained(game: SimulatedGame) -> NetworkLayer:
    mesh = Mesh.coarsest(game.type_counts)
    outputs = mesh.points.size * View.of(game).actions
    network = Network.fresh(game.survey.starts, [outputs], np.random.default_rng(0))
    return NetworkLayer(game, mesh, network)


def _own_values(
    game: SimulatedGame, profile: Actors | PointProfile, random: np.random.Generator
) -> Floats:
    """[J]: the first round's value network, if one was learned; else the mean of sampled games."""
    if isinstance(profile, MixtureProfile) and len(profile.layers[0].mesh.points) == 1:
        first, starts = profile.layers[0], game.playable().states(0, DRAWS, random)
        if isinstance(first, LearnedLayer) and first not in profile.layers[1:]:
            return first.value(starts).mean(axis=0) * game.payoff_range[game.owners]
    return follow(profile, random)


def _on_tables(game: Game, profile: Actors | PointProfile) -> Outcome:
    """The same policies, for a game whose states can be listed."""
    if isinstance(profile, Actors):
        return Outcome(type(profile)(game, profile.networks, game.stakes.shunned is not None))
    view, layers = View.of(game), []
    for states, layer in zip(reachable_states(game), profile.layers, strict=False):
        assert isinstance(layer, NetworkLayer)
        policy = view.packed(states, layer.everywhere(view.features(states)))
        layers.append(
            Layer(layer.mesh, states, np.ascontiguousarray(with_caution(game, states, policy)))
        )
    tabled = type(profile)(game, layers)
    return Outcome(tabled, bounds=value_bounds(game, layers) if game.zero_sum else None)
