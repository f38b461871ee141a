"""The repeated security game: an attacker of a private type against a defender."""

from numbers import Real

import numpy as np

from tisp.errors import GameError
from tisp.model import Floats, checks
from tisp.model.game import Game


def security(
    seed: int = 5410,
    types: int = 2,
    targets: int = 2,
    zero_sum: bool = True,
    horizon: int = 10,
    least: float = 1.0,
) -> Game:
    """A random instance. The paper's five have the seeds 5410, 9527, 5748, 6657 and 9418.

    Rewards and penalties are drawn from `least` to 10. The authors' known-model scripts use 5.
    """
    checks.check_whole("types", types, 1, checks.MAX_TYPES)
    checks.check_whole("targets", targets, 1, checks.MAX_ACTIONS)
    if not (isinstance(least, Real) and 0 <= float(least) <= 10):
        raise GameError(f"least: expected a number from 0 to 10, got {least!r}")
    random = np.random.RandomState(checks.check_whole("seed", seed, 0, 2**32 - 1))
    reward, penalty = random.rand(2, types, targets) * (10 - least) + least
    defender_reward, defender_penalty = random.rand(2, targets) * (10 - least) + least
    defender = None if zero_sum else (defender_reward, -defender_penalty)
    return Game.from_arrays(
        security_payoffs((reward, -penalty), defender),
        horizon=horizon,
        name=f"Security (seed {seed}, {'zero' if zero_sum else 'general'}-sum)",
        players=("attacker", "defender"),
        actions=[[f"target {number + 1}" for number in range(targets)]] * 2,
        states=["field"],
    )


def security_payoffs(
    attacker: tuple[Floats, Floats], defender: tuple[Floats, Floats] | None
) -> Floats:
    """The payoff table from each side's (reward, penalty); zero-sum without the defender's.

    The attacker's are [type, attacked target]. The defender's are indexed by the defended target.
    """
    reward, penalty = attacker
    caught = np.eye(reward.shape[1], dtype=bool)
    first = np.where(caught, penalty[:, :, None], reward[:, :, None])
    second = -first if defender is None else np.where(caught, *defender)
    return np.stack(np.broadcast_arrays(first, second), axis=-1)[None, :, None]
