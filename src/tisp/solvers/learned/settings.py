"""The paper's baselines: `rnn`, `bpg` and `bi`."""

from dataclasses import dataclass

from tisp.errors import GameError
from tisp.model.checks import check_whole
from tisp.solvers.method import MAX_WIDTH, Method


@dataclass(frozen=True, kw_only=True)
class Baseline(Method):
    """What the paper's baselines share. They always learn from samples."""

    _tolerance, model_free = 5e-2, True
    _keys = ("allowed",)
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
