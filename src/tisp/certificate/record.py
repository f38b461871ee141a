"""What the certificate found."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Gain:
    """The most that one type gains by deviating, and a history at which it does."""

    player: str
    type: str
    gain: float
    history: tuple[str, ...]  # the start state, then both actions and the next state of each round


@dataclass(frozen=True)
class Exploit:
    """What a trained reply gains for one type at the start, measured on sampled games."""

    player: str
    type: str
    gain: float
    low: float  # with 95% confidence, the intervals of all types hold at once
    high: float


@dataclass(frozen=True)
class Certificate:
    """How far a profile is from a perfect Bayesian equilibrium, in payoff units."""

    exact: bool  # whether every history was visited
    nodes: int  # how many nodes of the public tree were visited
    gains: tuple[Gain, ...]  # the largest found for each type, the first player's types first
    start_gains: dict[str, float] | None  # each player's expected gain at the start, if exact
    values: dict[str, dict[str, float]] | None  # each type's expected payoff, if exact
    estimated: bool = False  # whether all this is about tables that were estimated from samples
    exploits: tuple[Exploit, ...] = ()  # for a simulator; `gains` are then their lower limits
    ceilings: tuple[float, ...] | None = None  # if not exact: proven upper limits of `gains`

    @property
    def worst(self) -> Gain:
        """The largest gain found."""
        return max(self.gains, key=lambda gain: gain.gain)

    @property
    def epsilon(self) -> float | None:
        """The largest gain at any history, or None if the histories are too many to visit."""
        return self.worst.gain if self.exact else None

    @property
    def epsilon_at_least(self) -> float:
        """A lower bound on ε: proven, or with 95% confidence for a simulator. ε if exact."""
        return self.worst.gain

    @property
    def epsilon_at_most(self) -> float | None:
        """ε if exact; otherwise a proven upper bound on it, or None."""
        return self.epsilon if self.exact or self.ceilings is None else max(self.ceilings)

    @property
    def exploitability(self) -> float | None:
        """The sum of both players' gains at the start (NashConv), if exact."""
        return None if self.start_gains is None else sum(self.start_gains.values())
