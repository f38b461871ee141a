"""The model-free methods, from settings to a judged outcome."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tisp.certificate.bounds import value_bounds
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.public_tree import reachable_states
from tisp.model.tables import with_caution
from tisp.simulators.game import SimulatedGame
from tisp.solvers.grid.settings import Learning
from tisp.solvers.learned import belief_induction, self_play, stages
from tisp.solvers.learned.compiling import watch_compiler
from tisp.solvers.learned.experience import DRAWS
from tisp.solvers.learned.exploiter import exploit, follow
from tisp.solvers.learned.point_networks import LearnedLayer
from tisp.solvers.learned.remote_sampling import sampling_on_workers
from tisp.solvers.learned.training import Training
from tisp.solvers.method import Method
from tisp.solvers.task import Outcome, Task
from tisp.strategy.networks.actors import Actors
from tisp.strategy.networks.features import View
from tisp.strategy.points.layers import Layer, NetworkLayer, PointProfile
from tisp.strategy.points.mixture import MixtureProfile

CAP = 1.0  # how far a ruinous payoff lies from the others while learning, in payoff ranges
TRAINERS: dict[str, Callable[..., Actors]] = {  # the baselines
    "bi": belief_induction.train,
    "bpg": self_play.train,
    "rnn": self_play.train,
}


def solve_sampled(task: Task, method: Method) -> Outcome:
    """Learn from the game's simulator alone. Tables, if it has them, mark ruin and judge."""
    watch_compiler()
    game, notes = _simulated(task.game)
    sampler, training = game.playable(), Training(task, game, notes)
    sampler.samples = 0  # those of the first look at the game are no training
    judged: list[_Judged] = []
    with sampling_on_workers(task, sampler):
        profiles: Iterable[Actors | PointProfile]
        if isinstance(method, Learning):
            profiles = stages.train(training, method)
        else:
            profiles = [TRAINERS[method.name](training, method)]
        for profile in profiles:
            with task.budget.stoppable() if judged else nullcontext():
                judged.append(_judge(task, game, profile))
                judged[:-1] = _shed(judged[:-1], min(each.excess for each in judged))
            if judged[-1].excess <= 1:
                break
    best = min(judged, key=lambda each: each.excess)
    notes.insert(0, f"Learned from {sampler.samples:,} steps of the simulator.")
    if game is task.game:
        notes.append(f"The exploiter took {sum(each.judging for each in judged):,} more.")
    if len(judged) > 1:
        curve = "; ".join(f"{each.gain:.3g} after {each.trained:,}" for each in judged)
        notes.append(f"The largest gain found, by steps of training: {curve}. The least is kept.")
    if task.named and game is task.game:
        notes.append(
            f"The exploiter's gain is {'above' if best.excess > 1 else 'within'} the tolerance."
        )
    assert best.outcome is not None
    return replace(best.outcome, notes=tuple(notes))


class _Judged(NamedTuple):
    """A stage of training."""

    outcome: Outcome | None  # unless another stage is better
    gain: float  # the largest found
    excess: float  # the same, as a multiple of the tolerance
    trained: int  # steps of the simulator so far,
    judging: int  # and those that judged this stage


def _shed(judged: list[_Judged], least: float) -> list[_Judged]:
    return [each if each.excess <= least else each._replace(outcome=None) for each in judged]


def _judge(task: Task, game: SimulatedGame, profile: Actors | PointProfile) -> _Judged:
    """By the exploiter, or by the certificate where there are tables."""
    sampler, random = game.playable(), np.random.default_rng([task.seed, 0, 2])
    trained = sampler.samples
    if game is task.game:
        certificate, estimate = exploit(profile, random)
        outcome, measure = Outcome(profile, certificate, estimate), "the exploiter's gain"
        gains = np.array([each.gain for each in certificate.exploits])
    else:
        outcome = on_tables(task.game, profile)
        certificate = task.certify(outcome.profile)
        values = None if certificate.exact else _own_values(game, profile, random)
        outcome = replace(outcome, certificate=certificate, estimate=values)
        measure = "ε" if certificate.exact else "ε at least"
        gains = np.array([each.gain for each in certificate.gains])
    task.note_progress(measure, gains.max())
    judging, sampler.samples = sampler.samples - trained, trained
    excess = float((gains / task.tolerance[game.owners]).max())
    # A time limit alone asks for the best that the time allows.
    excess = excess if task.named or not task.insist else 1 + excess
    return _Judged(outcome, float(gains.max()), excess, trained, judging)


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


def on_tables(game: Game, profile: Actors | PointProfile) -> Outcome:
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
