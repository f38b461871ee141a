"""The model-free methods, from settings to a judged outcome."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tisp.certificate.bounds import value_bounds
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.public_tree import reachable_states
from tisp.model.tables import with_caution
from tisp.simulators.game import SimulatedGame
from tisp.solvers.learned import belief_induction, point_networks, self_play
from tisp.solvers.learned.compiling import watch_compiler
from tisp.solvers.learned.experience import DRAWS
from tisp.solvers.learned.exploiter import exploit, follow
from tisp.solvers.learned.point_networks import LearnedLayer
from tisp.solvers.learned.training import Training
from tisp.solvers.method import Method
from tisp.solvers.task import Outcome, Task
from tisp.strategy.networks.actors import Actors
from tisp.strategy.networks.features import View
from tisp.strategy.points.layers import Layer, NetworkLayer, PointProfile
from tisp.strategy.points.mixture import MixtureProfile

CAP = 1.0  # how far a ruinous payoff lies from the others while learning, in payoff ranges
TRAINERS: dict[str, Callable[..., Actors | PointProfile]] = {  # the baselines
    "bi": belief_induction.train,
    "bpg": self_play.train,
    "rnn": self_play.train,
}


def solve_sampled(task: Task, method: Method) -> Outcome:
    """Learn from the game's simulator alone. Tables, if it has them, mark ruin and judge."""
    watch_compiler()
    game, notes = _simulated(task.game)
    train = TRAINERS.get(method.name, point_networks.train)
    profile = train(Training(task, game, notes), method)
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
