"""A two-player stochastic Bayesian game with a finite horizon.

Each player draws a private type once, independently. In every round both choose at once; actions
and states are public, payoffs stay unseen until the end, and transitions ignore the types.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tisp import words
from tisp.errors import GameError, unknown
from tisp.model import Bools, Floats, Ints, checks
from tisp.model.arrays import assemble
from tisp.model.player import Names, Player
from tisp.model.stakes import Arena, Stakes, find_stakes
from tisp.model.transitions import END, END_NAME, Transitions, legal_pairs

if TYPE_CHECKING:
    from tisp.simulators.protocol import Simulator


@dataclass(frozen=True, eq=False, repr=False)
class Game:
    """An immutable game. Build one with `load_game`, `Game.from_arrays` or `tisp.games`."""

    name: str
    horizon: int
    discount: float
    players: tuple[Player, Player]
    states: Names
    actions: tuple[tuple[Names, Names], ...]  # [S][player]: the legal actions
    start: Floats  # [S]
    payoffs: Floats  # [S, T0, T1, A0, A1, player]
    transitions: Transitions

    def __post_init__(self) -> None:
        horizon = checks.check_whole("horizon", self.horizon, 1, checks.MAX_HORIZON)
        if not isinstance(self.discount, Real) or not 0 < float(self.discount) <= 1:
            raise GameError(f"discount: expected a number in (0, 1], got {self.discount!r}")
        checks.check_names("players", [player.name for player in self.players])
        if END_NAME in checks.check_names("states", self.states):
            raise GameError(f"states: the name {END_NAME!r} is reserved for the end of the game")
        for pair, state in dict(zip(self.actions, self.states, strict=True)).items():
            for player, names in zip(self.players, pair, strict=True):
                checks.check_names(f"actions of {player.name!r} in state {state!r}", names)
        widest = self.action_counts.max(axis=0).tolist()
        checks.check_size(len(self.states), self.type_counts, widest)
        payoffs = checks.numbers("payoffs", self.payoffs)
        if payoffs.shape != (shape := (len(self.states), *self.type_counts, *widest, 2)):
            raise GameError(f"payoffs: expected shape {shape}, got {payoffs.shape}")
        payoffs *= self.legal[:, None, None, :, :, None]
        if abs(payoffs).max() > checks.MAX_PAYOFF:
            raise GameError(f"payoffs: {abs(payoffs).max():g} is past {checks.MAX_PAYOFF:g}")
        start = checks.distribution("start", self.start, self.states)
        payoffs.flags.writeable = start.flags.writeable = False
        checked = {"horizon": horizon, "discount": float(self.discount)}
        for field, value in {**checked, "payoffs": payoffs, "start": start}.items():
            object.__setattr__(self, field, value)

    @classmethod
    def from_arrays(
        cls,
        payoffs: ArrayLike,
        *,
        horizon: int,
        priors: Sequence[ArrayLike] | None = None,
        transitions: Any = None,
        start: ArrayLike | None = None,
        legal: Sequence[ArrayLike] | None = None,
        discount: float = 1.0,
        name: str = "game",
        players: Sequence[str] = ("first", "second"),
        types: Sequence[Sequence[str]] | None = None,
        actions: Sequence[Sequence[str]] | None = None,
        states: Sequence[str] | None = None,
    ) -> "Game":
        """Build a game from tables.

        payoffs: [S, T0, T1, A0, A1, 2], or the first player's [S, T0, T1, A0, A1] if zero-sum.
        priors: [T0] and [T1]; default uniform.
        transitions: [S, A0, A1, S], or a SciPy sparse [S * A0 * A1, S]. One more column holds the
            chance that the game ends. Default: stay in the state.
        start: [S]; default the first state.
        legal: masks [S, A0] and [S, A1]; default every action.
        players, types, actions, states: names; `types` and `actions` hold a list for each player.
        """
        parts = assemble(payoffs, priors, transitions, legal, players, types, actions, states)
        first = np.eye(1, len(parts["states"]))[0]
        chances = checks.numbers("start", first if start is None else start)
        return cls(name=name, horizon=horizon, discount=discount, start=chances, **parts)

    def with_horizon(self, horizon: int) -> "Game":
        """The same game over another number of rounds."""
        return replace(self, horizon=horizon)

    def simulator(self) -> "Simulator":
        """The game behind the simulator protocol, which is all that model-free methods see."""
        from tisp.simulators.tabular import GameSimulator

        return GameSimulator(self)

    @property
    def type_counts(self) -> tuple[int, int]:
        """T0 and T1."""
        return len(self.players[0].types), len(self.players[1].types)

    @property
    def type_names(self) -> list[tuple[str, str]]:
        """[J]: each type's player, and its own name."""
        return [(player.name, kind) for player in self.players for kind in player.types]

    @cached_property
    def all_actions(self) -> list[Names]:
        """[player]: its actions in all states, each once."""
        return [tuple(dict.fromkeys(a for pair in self.actions for a in pair[i])) for i in (0, 1)]

    @property
    def duration(self) -> float:
        """The discounted number of rounds."""
        return float((self.discount ** np.arange(self.horizon)).sum())

    @cached_property
    def action_counts(self) -> Ints:
        """[S, player]"""
        return np.array([[len(first), len(second)] for first, second in self.actions], np.int64)

    @cached_property
    def legal(self) -> Bools:
        """[S, A0, A1]: whether both actions are legal."""
        return legal_pairs(self.action_counts)

    @property
    def prior(self) -> Floats:
        """[J]: both players' priors."""
        return np.array(self.players[0].prior + self.players[1].prior)

    @property
    def owners(self) -> Ints:
        """[J]: the player that each type belongs to."""
        return np.repeat(np.arange(2), self.type_counts)

    @cached_property
    def zero_sum(self) -> bool:
        """Whether every pair of payoffs sums to zero."""
        return bool((self.payoffs[..., 0] == -self.payoffs[..., 1]).all())

    @cached_property
    def payoff_span(self) -> Floats:
        """[player, 2]: the least and greatest payoff of a round. An ended game pays 0."""
        cells = self.payoffs.transpose(0, 3, 4, 1, 2, 5)[self.legal].reshape(-1, 2)
        if (self.transitions.target == END).any():
            cells = np.vstack([cells, [0, 0]])
        return np.stack([cells.min(axis=0), cells.max(axis=0)], axis=1)

    @cached_property
    def stakes(self) -> Stakes:
        """The payoffs that matter: all but the ruinous ones that play can avoid."""
        arena = Arena(self.payoffs, self.legal, self.transitions, self.start, self.horizon)
        return find_stakes(arena, self.payoff_span)

    @property
    def payoff_range(self) -> Floats:
        """[player]: the range of the payoffs that matter, and the unit of relative tolerances."""
        return self.stakes.unit

    @cached_property
    def payoff_grain(self) -> Floats:
        """[player]: the size of its smallest payoff but 0, and at most 1. No large one moves it."""
        sizes = abs(self.payoffs).reshape(-1, 2)
        return sizes.min(axis=0, where=sizes > 0, initial=1.0)

    def amount(self, player: str, value: float) -> str:
        """A player's payoff in words."""
        return words.amount(value, self.payoff_grain[self.player_index(player)])

    def types_of(self, player: int) -> slice:
        """A player's part of the J axis."""
        first, second = self.type_counts
        return slice(first, first + second) if player else slice(0, first)

    def outcomes(self, state: int, first: int, second: int) -> dict[int, float]:
        """The chance of each next state, or of END, after a pair of actions."""
        row = np.ravel_multi_index((state, first, second), self.legal.shape)
        entries = slice(*self.transitions.first[row : row + 2])
        targets, chances = self.transitions.target[entries], self.transitions.chance[entries]
        return dict(zip(targets.tolist(), chances.tolist(), strict=True))

    def entries(self, states: Ints, actions: Ints, targets: Ints) -> Ints:
        """[N]: where each move [N, player] to a target is in `transitions`, or -1 if nowhere."""
        rows = np.ravel_multi_index((states, *actions.T), self.legal.shape)
        keys = rows * (len(self.states) + 1) + targets
        found = np.minimum(np.searchsorted(self._entry_keys, keys), len(self._entry_keys) - 1)
        return np.where(self._entry_keys[found] == keys, found, -1)

    def draw_types(self, count: int, random: np.random.Generator) -> Ints:
        """[count, player] from the priors."""
        return np.stack([random.choice(len(p.prior), count, p=p.prior) for p in self.players], 1)

    def draw_targets(self, states: Ints, actions: Ints, random: np.random.Generator) -> Ints:
        """[N]: the next state, or END, after each pair of `actions` [N, player]."""
        (first, target, _), totals = self.transitions, self._running_chances
        rows = np.ravel_multi_index((states, *actions.T), self.legal.shape)
        drawn = np.searchsorted(totals, totals[first[rows]] + random.random(len(rows)), "right")
        return target[np.minimum(drawn, first[rows + 1]) - 1]

    @cached_property
    def _running_chances(self) -> Floats:
        return np.append(0, np.cumsum(self.transitions.chance))

    @cached_property
    def _entry_keys(self) -> Ints:
        return self.transitions.rows * (len(self.states) + 1) + self.transitions.target

    def player_index(self, name: str) -> int:
        """0 or 1."""
        return index_of("player", name, [player.name for player in self.players])

    def __repr__(self) -> str:
        return (
            f"Game({self.name!r}, horizon={self.horizon}, states={len(self.states)}, "
            f"types={self.type_counts}, actions={self.legal.shape[1:]})"
        )


def index_of(kind: str, name: str, names: Sequence[str]) -> int:
    """The place of `name` among `names`, or an error that suggests the nearest."""
    if name not in names:
        raise unknown(kind, name, names)
    return names.index(name)
