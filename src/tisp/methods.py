"""The settings of each method. `solve` takes one of these objects, or a name, as its `method`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from tisp.errors import GameError
from tisp.model.checks import check_whole

MAX_POINTS = 1_000_000
MAX_SAMPLES, MAX_WIDTH = 10**10, 4096


@dataclass(frozen=True, kw_only=True)
class Method:
    """What all settings share."""

    _name: ClassVar[str]
    _tolerance: ClassVar[float]  # the default, as a share of each player's payoff range

    @property
    def name(self) -> str:
        """The method's name on the command line."""
        return self._name


@dataclass(frozen=True, kw_only=True)
class Induction(Method):
    """What the forms of TISP's backward induction share."""

    points: int | None = None  # evenly spread belief points for each round; default: to suit
    as_published: bool = False  # inverse-distance weights and belief look-up, as in the paper

    def __post_init__(self) -> None:
        if self.points is not None:
            check_whole("points", self.points, 2, MAX_POINTS)


@dataclass(frozen=True, kw_only=True)
class Grid(Induction):
    """Backward induction with Newton's method. Without `points`, it adds points where they help."""

    _name, _tolerance = "grid", 1e-3


@dataclass(frozen=True, kw_only=True)
class Learning(Induction):
    """What the paper's two learners share."""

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


@dataclass(frozen=True, kw_only=True)
class PolicyGradient(Learning):
    """TISP-PG; without its `belief_term`, the ablation `pg-minus`."""

    belief_term: bool = True

    @property
    def name(self) -> str:
        """The method's name on the command line."""
        return "pg" if self.belief_term else "pg-minus"


@dataclass(frozen=True, kw_only=True)
class RegretMatching(Learning):
    """TISP-CFR."""

    _name = "cfr"


@dataclass(frozen=True, kw_only=True)
class Tree(Method):
    """Newton's method on the whole public tree."""

    _name, _tolerance = "tree", 1e-8
    restarts: int = 0  # further searches from random starts, for other equilibria
    prefer: str | None = None  # the player whose best equilibrium is kept

    def __post_init__(self) -> None:
        check_whole("restarts", self.restarts, 0, 100_000)
        if self.prefer is not None and self.restarts == 0:
            raise GameError("prefer: there is nothing to choose from without restarts")


@dataclass(frozen=True, kw_only=True)
class Graph(Method):
    """Backward induction on the beliefs that play needs, with each subgame solved once."""

    _name, _tolerance = "graph", 1e-8


@dataclass(frozen=True, kw_only=True)
class _Auto(Method):
    """`graph`, then `tree` or `grid`."""

    _name, _tolerance = "auto", 1e-8


@dataclass(frozen=True, kw_only=True)
class LinearProgram(Method):
    """The sequence-form LP of a zero-sum game: its value and a Nash equilibrium."""

    _name, _tolerance = "lp", 1e-8


@dataclass(frozen=True, kw_only=True)
class Baseline(Method):
    """What the paper's baselines share. They always learn from samples."""

    _tolerance = 5e-2
    iterations: int = 1000  # steps of Adam; for `bi`, in each round
    rate: float = 3e-3  # Adam's first step size
    entropy: float = 0.1  # the first weight of the entropy bonus, in payoff ranges
    width: int = 32  # units in each hidden layer

    def __post_init__(self) -> None:
        check_whole("iterations", self.iterations, 1, 10**7)
        check_whole("width", self.width, 1, MAX_WIDTH)
        for key in ("rate", "entropy"):
            if not (isinstance(value := getattr(self, key), int | float) and 0 <= value <= 1):
                raise GameError(f"{key}: expected a number from 0 to 1, got {value!r}")


@dataclass(frozen=True, kw_only=True)
class Recurrent(Baseline):
    """Self-play over whole games, with GRU policies that read the public history."""

    _name = "rnn"
    rate: float = 1e-2


@dataclass(frozen=True, kw_only=True)
class BeliefSelfPlay(Baseline):
    """Self-play over whole games, with policies that read the round, the state and the belief."""

    _name = "bpg"
    rate: float = 1e-3
    entropy: float = 0.05


@dataclass(frozen=True, kw_only=True)
class BeliefInduction(Baseline):
    """Backward induction in which a round's networks read the belief, so it has no points."""

    _name = "bi"


BY_NAME: dict[str, Callable[[], Method]] = {
    "graph": Graph,
    "tree": Tree,
    "grid": Grid,
    "pg": PolicyGradient,
    "pg-minus": partial(PolicyGradient, belief_term=False),
    "cfr": RegretMatching,
    "lp": LinearProgram,
    "bpg": BeliefSelfPlay,
    "bi": BeliefInduction,
    "rnn": Recurrent,
}
