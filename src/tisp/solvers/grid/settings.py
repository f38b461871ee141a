"""The forms of TISP: `grid`, `pg`, `pg-minus` and `cfr`."""

from dataclasses import dataclass
from typing import ClassVar

from tisp.errors import GameError
from tisp.model.checks import check_whole
from tisp.model.game import Game
from tisp.solvers.method import EVERY_KEY, MAX_SAMPLES, MAX_WIDTH, Method

MAX_POINTS = 1_000_000
ITERATIONS = 2000  # the most that pg and cfr take at each point, with a known model


@dataclass(frozen=True, kw_only=True)
class Induction(Method):
    """What the forms of TISP's backward induction share."""

    _stale_passes = 30  # in a row that improve nothing: then it gives up
    _jitter = 0.0  # of the first policies, in logarithms
    _cost: ClassVar[float] = 1  # the time that a point takes, beside that of Newton's method
    points: int | None = None  # evenly spread belief points for each round; default: to suit
    as_published: bool = False  # inverse-distance weights and belief look-up, as in the paper

    def __post_init__(self) -> None:
        if self.points is not None:
            check_whole("points", self.points, 2, MAX_POINTS)

    def objection(self, game: Game) -> str | None:
        if (refused := super().objection(game)) or not game.correlated:
            return refused
        keys = " and ".join(f"`{key}`" for key in game.wider_keys if key != "allowed")
        return f"{self.name}: it cannot take types that {keys} correlate; use 'auto' or 'tree'"


@dataclass(frozen=True, kw_only=True)
class Grid(Induction):
    """Backward induction with Newton's method. Without `points`, it adds points where they help."""

    _name, _tolerance, _keys = "grid", 1e-3, EVERY_KEY


@dataclass(frozen=True, kw_only=True)
class Learning(Induction):
    """What the paper's two learners share."""

    _stale_passes = 12
    iterations: int | None = None  # at each belief point
    sampled: bool = False  # learn networks from the simulator, and read no tables
    samples: int | None = None  # sampled: the simulator's steps for training, over all rounds
    width: int | None = None  # sampled: units in each hidden layer
    barrier: float | None = None  # sampled: what keeps every action in play, in payoff ranges

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("samples", "width", "barrier"):
            if getattr(self, key) is not None and not self.sampled:
                raise GameError(f"{key}: only a sampled run has this setting")
        for key, most in (("samples", MAX_SAMPLES), ("width", MAX_WIDTH)):
            if getattr(self, key) is not None:
                check_whole(key, getattr(self, key), 1, most)
        if self.barrier is not None and not (
            isinstance(self.barrier, float) and 0 < self.barrier < 1
        ):
            raise GameError(f"barrier: expected a number between 0 and 1, got {self.barrier!r}")
        if self.iterations is not None:
            check_whole("iterations", self.iterations, 1, 10**9)

    @property
    def _tolerance(self) -> float:  # type: ignore[override]
        return 5e-2 if self.sampled or self.as_published else 1.5e-2

    @property
    def _keys(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("allowed",) if self.sampled else EVERY_KEY

    @property
    def _cost(self) -> float:  # type: ignore[override]
        return max(1, (self.iterations or ITERATIONS) / 20)

    @property
    def model_free(self) -> bool:  # type: ignore[override]
        return self.sampled


@dataclass(frozen=True, kw_only=True)
class PolicyGradient(Learning):
    """TISP-PG; without its `belief_term`, the ablation `pg-minus`."""

    _jitter = 0.1  # at uniform play the belief term is zero
    belief_term: bool = True

    @property
    def name(self) -> str:
        """The method's name on the command line."""
        return "pg" if self.belief_term else "pg-minus"


@dataclass(frozen=True, kw_only=True)
class RegretMatching(Learning):
    """TISP-CFR."""

    _name = "cfr"
