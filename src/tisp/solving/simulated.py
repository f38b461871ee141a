"""What `solve` does with a simulator: learn from it, or estimate its tables and solve those."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tisp.errors import GameError, SimulatorError
from tisp.methods import Method
from tisp.model.checks import check_whole
from tisp.model.game import Game
from tisp.running.checkpoint_folder import CheckpointFolder
from tisp.running.checkpoints import Checkpoints
from tisp.simulators.conformance import check_simulator
from tisp.simulators.estimation import Estimate
from tisp.simulators.game import SimulatedGame
from tisp.simulators.protocol import Simulator
from tisp.simulators.sampler import Sampler
from tisp.simulators.tabular import GameSimulator
from tisp.solvers.method import MAX_SAMPLES
from tisp.solvers.task import Outcome, Task
from tisp.solving.choice import Plan, choose, configured
from tisp.storage.games import fingerprint
from tisp.strategy.profile import Arrays

SAMPLES = 100_000  # for estimating tables, by default
LEARNER_SETTINGS = {"as_published", "iterations", "width", "barrier"}  # with one, `auto` learns


def choose_for_simulator(
    game: Game | Simulator, method: str | Method, settings: dict[str, Any], seed: int
) -> Plan:
    """Estimate the tables, unless the method learns from samples or the states are too many."""
    simulator = _checked(game.simulator() if isinstance(game, Game) else game)
    if configured(method, {}, sampled=True).model_free:
        return _learning(simulator, method, settings)
    if method == "auto" and (asked := settings.keys() & LEARNER_SETTINGS):
        note = f"Chose sampled pg: {min(asked)} is a setting of the learners."
        return _learning(simulator, "pg", settings, note)

    samples = check_whole("samples", settings.get("samples", SAMPLES), 1, MAX_SAMPLES)
    estimate = Estimate(Sampler(simulator), np.random.default_rng(seed))
    if estimate.gather(samples):
        settings.pop("samples", None)
        tables, truth, note = _estimated(simulator, estimate)
        plan = choose(tables, method, settings)
        return _Estimating(tables, plan.method, (note, *plan.notes), truth)
    cause = f"the states are too many to estimate tables from {samples:,} samples"
    if keys := estimate.sampler.outline.wider_keys:
        learners = f"the learners cannot take a game with `{keys[0]}`"
        raise GameError(f"method: {cause}, and {learners}; give more samples, or fewer states")
    if method != "auto":
        raise GameError(f"method: it needs tables, and {cause}; use pg or cfr, or more samples")
    note = f"Chose sampled pg: {cause} ({estimate.samples:,} showed that)."
    return _learning(simulator, "pg", settings, note)


def _checked(simulator: Simulator) -> Simulator:
    if not hasattr(simulator, "outline") and not hasattr(simulator, "step"):
        found = type(simulator).__name__
        raise GameError(f"game: expected a Game or a simulator, got {found}; see tisp.load_game")
    if not isinstance(simulator, GameSimulator) and (faults := check_simulator(simulator)):
        raise SimulatorError("; also, ".join(faults))
    return simulator


def _learning(
    simulator: Simulator, method: str | Method, settings: dict[str, Any], *notes: str
) -> Plan:
    chosen = configured(method, settings, sampled=True)
    if isinstance(simulator, GameSimulator):  # its tables serve the certificate alone
        return Plan(simulator.game, chosen, notes)
    return _Learning(SimulatedGame.of(simulator), chosen, notes)


def _estimated(simulator: Simulator, estimate: Estimate) -> tuple[Game, Game | None, str]:
    """The estimated game, the true one if it is known and has the same tree, and a note."""
    states = f"{len(estimate.repeats):,} state{'s' * (len(estimate.repeats) > 1)}"
    note = f"Estimated the tables of {states} from {estimate.samples:,} samples."
    if not isinstance(simulator, GameSimulator):
        return estimate.game(), None, note
    game, whole = estimate.game_like(simulator)
    if whole:
        return game, simulator.game, f"{note} The certificate is for the true game."
    missed = "They missed a rare move, so the strategies do not cover the true game."
    return game, None, f"{note} {missed}"


@dataclass(frozen=True)
class _Estimating(Plan):
    truth: Game | None

    def judged(self, task: Task, outcome: Outcome) -> tuple[Task, Outcome]:
        """The outcome, moved to the true game or else labelled as an estimate's."""
        profile, others = outcome.profile, tuple(self.judged(task, o)[1] for o in outcome.others)
        outcome = replace(outcome, bounds=None, others=others)
        if self.truth is None:
            certificate = replace(task.certified(outcome), estimated=True)
            return task, replace(outcome, certificate=certificate)
        profile = profile.from_arrays(self.truth, profile.to_arrays())
        return replace(task, game=self.truth), replace(outcome, profile=profile, certificate=None)


class _Learning(Plan):
    @contextmanager
    def keeping(self, checkpoints: Checkpoints, run: dict[str, Any]) -> Iterator[Checkpoints]:
        """If the simulator fails, finished rounds are kept, even if no folder was named."""
        memory, run = _InMemory(), fingerprint(self.game) | run
        try:
            yield checkpoints if isinstance(checkpoints, CheckpointFolder) else memory
        except SimulatorError as error:
            if memory.pieces:
                checkpoints = CheckpointFolder(tempfile.mkdtemp(prefix="tisp-"), run, resume=False)
                for name, arrays in memory.pieces.items():
                    checkpoints.save(name, arrays)
            if not isinstance(checkpoints, CheckpointFolder):
                raise
            advice = f"resume from the checkpoint folder {checkpoints.folder}"
            raise SimulatorError(
                f"{error}; finished rounds are kept; {advice}"
            ) from error.__cause__


class _InMemory(Checkpoints):
    def __init__(self) -> None:
        self.pieces: dict[str, Arrays] = {}

    def save(self, name: str, arrays: Arrays) -> None:
        self.pieces[name] = arrays
