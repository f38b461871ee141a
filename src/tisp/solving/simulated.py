"""What `solve` does with a simulator: learn from it, or estimate its tables and solve those."""

from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from tisp import methods
from tisp.errors import GameError, SimulatorError, unknown
from tisp.methods import Baseline, Learning, Method
from tisp.model.checks import check_whole
from tisp.model.game import Game
from tisp.simulators.conformance import check_simulator
from tisp.simulators.estimation import Estimate
from tisp.simulators.game import SimulatedGame
from tisp.simulators.protocol import Simulator
from tisp.simulators.sampler import Sampler
from tisp.simulators.tabular import GameSimulator
from tisp.solvers.task import Outcome, Task

SAMPLES = 100_000  # for estimating tables, by default
LEARNER_SETTINGS = {
    "as_published",
    "iterations",
    "width",
    "barrier",
}  # with one of these, `auto` learns


@dataclass(frozen=True)
class Route:
    """The game to hand to an engine, with the method and settings."""

    game: Game
    method: str | Method
    settings: dict[str, Any]
    notes: tuple[str, ...] = ()
    estimated: bool = False  # whether the game's tables come from samples
    truth: Game | None = None  # the game that they estimate, if it is known and has the same tree

    @classmethod
    def of(
        cls, game: Game | Simulator, method: str | Method, settings: dict[str, Any], seed: int
    ) -> "Route":
        """A game with tables is left alone, unless the settings ask for `sampled`."""
        settings = dict(settings)
        sampled = settings.pop("sampled", getattr(method, "sampled", False))
        if isinstance(game, Game) and not (sampled or isinstance(game, SimulatedGame)):
            return cls(game, method, settings | _sampled(method, False))
        simulator = _checked(game.simulator() if isinstance(game, Game) else game)
        if isinstance(chosen := _settings(method), Learning | Baseline):
            return cls._learning(simulator, method, settings | _sampled(chosen, True))
        if method == "auto" and (asked := settings.keys() & LEARNER_SETTINGS):
            note = f"Chose sampled pg: {min(asked)} is a setting of the learners."
            return cls._learning(simulator, "pg", settings | {"sampled": True}, note)

        samples = check_whole("samples", settings.get("samples", SAMPLES), 1, methods.MAX_SAMPLES)
        estimate = Estimate(Sampler(simulator), np.random.default_rng(seed))
        if estimate.gather(samples):
            settings.pop("samples", None)
            return cls._estimating(simulator, estimate, method, settings)
        cause = f"the states are too many to estimate tables from {samples:,} samples"
        if method != "auto":
            raise GameError(f"method: it needs tables, and {cause}; use pg or cfr, or more samples")
        note = f"Chose sampled pg: {cause} ({estimate.samples:,} showed that)."
        return cls._learning(simulator, "pg", settings | {"sampled": True}, note)

    @classmethod
    def _learning(
        cls, simulator: Simulator, method: str | Method, settings: dict[str, Any], *notes: str
    ) -> "Route":
        if isinstance(simulator, GameSimulator):  # its tables serve the certificate alone
            return cls(simulator.game, method, settings, notes)
        return cls(SimulatedGame.of(simulator), method, settings, notes)

    @classmethod
    def _estimating(
        cls,
        simulator: Simulator,
        estimate: Estimate,
        method: str | Method,
        settings: dict[str, Any],
    ) -> "Route":
        states = f"{len(estimate.repeats):,} state{'s' * (len(estimate.repeats) > 1)}"
        note = f"Estimated the tables of {states} from {estimate.samples:,} samples."
        if not isinstance(simulator, GameSimulator):
            return cls(estimate.game(), method, settings, (note,), True)
        game, whole = estimate.game_like(simulator)
        if whole:
            note += " The certificate is for the true game."
        else:
            note += " They missed a rare move, so the strategies do not cover the true game."
        return cls(game, method, settings, (note,), True, simulator.game if whole else None)

    def judged(self, task: Task, outcome: Outcome) -> tuple[Task, Outcome]:
        """An estimate's outcome, moved to the true game or else labelled as an estimate's."""
        if not self.estimated:
            return task, outcome
        profile, others = outcome.profile, tuple(self.judged(task, o)[1] for o in outcome.others)
        outcome = replace(outcome, bounds=None, others=others)
        if self.truth is None:
            certificate = replace(outcome.certificate or task.certify(profile), estimated=True)
            return task, replace(outcome, certificate=certificate)
        profile = profile.from_arrays(self.truth, profile.to_arrays())
        return replace(task, game=self.truth), replace(outcome, profile=profile, certificate=None)


def is_sampled(method: Method) -> bool:
    """Whether the method learns from a simulator."""
    return isinstance(method, Baseline) or (isinstance(method, Learning) and method.sampled)


def require_jax() -> None:
    """Say how to install what training needs, if it is missing."""
    if not (find_spec("jax") and find_spec("optax")):
        raise GameError(
            'the model-free methods need JAX: run pip install "tisp-solver[learn]", '
            'or pip install ".[learn]" in a checkout'
        )


def _checked(simulator: Simulator) -> Simulator:
    if not hasattr(simulator, "outline") and not hasattr(simulator, "step"):
        found = type(simulator).__name__
        raise GameError(f"game: expected a Game or a simulator, got {found}; see tisp.load_game")
    if not isinstance(simulator, GameSimulator) and (faults := check_simulator(simulator)):
        raise SimulatorError("; also, ".join(faults))
    return simulator


def _settings(method: str | Method) -> Method | None:
    if isinstance(method, Method) or method == "auto":
        return method if isinstance(method, Method) else None
    if not isinstance(method, str) or method not in methods.BY_NAME:
        raise unknown("method", method, ["auto", *methods.BY_NAME])
    return methods.BY_NAME[method]()


def _sampled(method: str | Method, sampled: bool) -> dict[str, bool]:
    """The setting, for the methods that have it."""
    return {"sampled": sampled} if isinstance(method, Learning) else {}
