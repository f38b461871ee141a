"""What `solve` hands to an engine, and what it gets back."""

from dataclasses import dataclass, field, replace

import numpy as np

from tisp.certificate.certify import MAX_NODES, certify
from tisp.certificate.record import Certificate
from tisp.model import Floats
from tisp.model.game import Game
from tisp.running.budget import Budget
from tisp.running.checkpoints import Checkpoints
from tisp.running.workers import Workers
from tisp.solvers.method import Method
from tisp.solvers.wishes import Traits
from tisp.strategy.profile import Profile

NODES_A_SECOND = 300_000  # about what the certificate manages on its slowest profiles


@dataclass(frozen=True)
class Task:
    """A game to solve, how well, and within what time."""

    game: Game
    tolerance: Floats  # [player] in payoff units
    insist: bool  # whether the user named the tolerance or the time, so that effort may be spent
    budget: Budget
    seed: int
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    workers: Workers = field(default_factory=Workers)
    trace: list[tuple[str, float, float]] = field(default_factory=list)
    named: bool = False  # whether the user named the tolerance

    def using(self, method: Method) -> "Task":
        """The same task, at the method's own tolerance unless the user named one."""
        default = method._tolerance * self.game.payoff_range
        return self if self.named else replace(self, tolerance=default)

    @property
    def relative(self) -> Floats:
        """[J]: the tolerance in normalised payoffs."""
        return (self.tolerance / self.game.payoff_range)[self.game.owners]

    @property
    def walkable(self) -> float:
        """The most nodes that the certificate of a profile over belief points may take."""
        return min(MAX_NODES, NODES_A_SECOND * max(1, self.budget.limit))

    def certify(self, profile: Profile) -> Certificate:
        """The profile's certificate."""
        return certify(profile, self.walkable, self.seed)

    def certified(self, outcome: "Outcome") -> Certificate:
        """An outcome's certificate."""
        return outcome.certificate or self.certify(outcome.profile)

    def met(self, outcome: "Outcome") -> bool:
        """Whether an outcome comes with an exact certificate within the tolerance."""
        found = outcome.certificate
        return found is not None and found.exact and self.excess(found) <= 1

    def excess(self, certificate: Certificate) -> float:
        """The largest gain found, as a multiple of its player's tolerance."""
        gains = np.array([gain.gain for gain in certificate.gains])
        return float((gains / self.tolerance[self.game.owners]).max())

    def proven_excess(self, certificate: Certificate) -> float:
        """The same for the most that any gain can be."""
        if certificate.exact or certificate.ceilings is None:
            return self.excess(certificate) if certificate.exact else np.inf
        return float((certificate.ceilings / self.tolerance[self.game.owners]).max())

    def note_progress(self, measure: str, amount: float) -> None:
        """Add a point to the record of convergence."""
        self.trace.append((measure, self.budget.seconds, float(amount)))


@dataclass(frozen=True)
class Outcome:
    """An engine's best profile."""

    profile: Profile
    certificate: Certificate | None = None  # if the engine has already asked for it
    estimate: Floats | None = None  # [J] its own values, for where the certificate has none
    bounds: tuple[float, float] | None = None  # proven, on the value of a zero-sum game
    notes: tuple[str, ...] = ()  # what the user should know about the run
    others: tuple["Outcome", ...] = ()  # further equilibria
    method: Method | None = None  # what `auto` chose
    traits: Traits = field(default_factory=Traits)
    unfinished: bool = False  # whether adaptive points gave up short of the tolerance
