"""A two-player stochastic Bayesian game.

Each player has a private type. In every round both choose at once and are paid; then the next state
is drawn, and the types may change. States are public, and so are actions unless they are hidden.
Payoffs stay unseen until the end. `signals` says which games have this form.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from tisp import words
from tisp.errors import GameError, unknown
from tisp.model import Bools, Floats, Ints, checks
from tisp.model.arrays import Labels, assemble
from tisp.model.information import InformationSet, check_sets
from tisp.model.player import Names, Player
from tisp.model.sequels import Sequels, SequelsByCell, TypedTransitions
from tisp.model.signals import Dynamics, Factors, Signals, correlated_states
from tisp.model.stakes import Arena, Stakes, find_stakes
from tisp.model.transitions import END, END_NAME, Transitions, legal_actions, legal_pairs

if TYPE_CHECKING:
    from tisp.simulators.protocol import Simulator


@dataclass(frozen=True, eq=False, repr=False)
class Game:
    """An immutable game. Build one with `load_game`, `Game.from_arrays` or `tisp.games`."""

    name: str
    horizon: int  # or `math.inf`
    discount: float
    players: tuple[Player, Player]
    states: Names
    actions: tuple[tuple[Names, Names], ...]  # [S][player]: the legal actions
    start: Floats  # [S]
    payoffs: Floats  # [S, T0, T1, A0, A1, player]
    transitions: Transitions  # with `typed`, its chances are only their mean over the types
    allowed: Bools | None = None  # [S, J, A] if a type may not take some legal action
    hidden: Bools | None = None  # [S, player] if the other does not see some action
    joint_prior: Floats | None = None  # [T0, T1] if the types are not independent
    typed: TypedTransitions | None = None  # if transitions depend on the types, or change them
    information_sets: tuple[InformationSet, ...] = ()  # those of the Gambit file it came from

    def __post_init__(self) -> None:
        if not isinstance(self.discount, Real) or not 0 < float(self.discount) <= 1:
            raise GameError(f"discount: expected a number in (0, 1], got {self.discount!r}")
        horizon = checks.check_horizon(self.horizon, float(self.discount))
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
        if (largest := max(payoffs.max(), -payoffs.min())) > checks.MAX_PAYOFF:
            raise GameError(f"payoffs: {largest:g} is past {checks.MAX_PAYOFF:g}")
        start = checks.distribution("start", self.start, self.states)
        payoffs.flags.writeable = start.flags.writeable = False
        checked = {"horizon": horizon, "discount": float(self.discount)}
        for field, value in {**checked, "payoffs": payoffs, "start": start}.items():
            object.__setattr__(self, field, value)
        for field in ("allowed", "hidden", "joint_prior"):
            if getattr(self, field) is not None:
                object.__setattr__(self, field, getattr(self, f"_checked_{field}")())
        check_sets(self.information_sets, self.type_counts, self.action_counts)
        _ = self.correlated_states  # refuses a game in which a private past matters

    def _checked_allowed(self) -> Bools | None:
        legal = legal_actions(self.action_counts, self.owners)
        allowed = checks.mask("allowed", cast(Bools, self.allowed), legal.shape) & legal
        if not allowed.any(axis=2).all():
            state, j = np.argwhere(~allowed.any(axis=2))[0]
            player, kind = self.type_names[j]
            where = f"type {kind!r} of {player!r} has no action in state {self.states[state]!r}"
            raise GameError(f"allowed: {where}")
        return None if np.array_equal(allowed, legal) else allowed

    def _checked_hidden(self) -> Bools | None:
        hidden = checks.mask("hidden", cast(Bools, self.hidden), (len(self.states), 2))
        hidden &= self.action_counts > 1
        return hidden if hidden.any() else None

    def _checked_joint_prior(self) -> Floats | None:
        first, second = self.players
        joint = checks.joint_prior(cast(Floats, self.joint_prior), first.types, second.types)
        margins = np.concatenate([joint.sum(axis=1), joint.sum(axis=0)])
        if not np.allclose(margins, self.prior, rtol=1e-9, atol=0):
            raise GameError("prior: the players' priors are not its marginals")
        product = np.outer(first.prior, second.prior)
        return None if np.allclose(joint, product, rtol=1e-13, atol=0) else joint

    @classmethod
    def from_arrays(
        cls,
        payoffs: ArrayLike,
        *,
        horizon: int | float | str,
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
        allowed: Sequence[ArrayLike | None] | None = None,
        prior: ArrayLike | None = None,
        becomes: Sequence[ArrayLike | None] | None = None,
        hidden: ArrayLike | None = None,
    ) -> "Game":
        """Build a game from tables.

        payoffs: [S, T0, T1, A0, A1, 2], or the first player's [S, T0, T1, A0, A1] if zero-sum.
        horizon: the number of rounds, or "infinite".
        priors: [T0] and [T1]; default uniform.
        transitions: [S, A0, A1, S], or a SciPy sparse [S * A0 * A1, S]. One more column holds the
            chance that the game ends. Default: stay in the state. By type, it is
            [S, T0, T1, A0, A1, S]; with both next types, [S, T0, T1, A0, A1, S, T0, T1].
        start: [S]; default the first state.
        legal: masks [S, A0] and [S, A1]; default every action.
        players, types, actions, states: names; `types` and `actions` hold a list for each player.
        allowed: masks [S, T0, A0] and [S, T1, A1] of the actions open to each type, or None.
        prior: [T0, T1], in place of `priors`. A pair of types with 0 is excluded.
        becomes: for each player, its next type's chances: [S, T, T], [S, T, A0, A1, T] or None.
        hidden: a mask [S, 2] of the players whose action the other does not see.
        """
        names = Labels(players, types, actions, states)
        parts = assemble(payoffs, names, legal, allowed, (priors, prior), (transitions, becomes))
        parts |= {"hidden": hidden, "horizon": horizon}
        first = np.eye(1, len(parts["states"]))[0]
        chances = checks.numbers("start", first if start is None else start)
        return cls(name=name, discount=discount, start=chances, **parts)

    def with_horizon(self, horizon: int | float | str) -> "Game":
        """The same game over another number of rounds, or "infinite"."""
        return replace(self, horizon=cast(int, horizon))

    @property
    def endless(self) -> bool:
        """Whether it has no last round."""
        return self.horizon == np.inf

    def last_round(self, wanting: str) -> int:
        """The horizon, for something that is `wanting` a finite one."""
        if self.endless:
            raise GameError(
                f"{wanting} needs a last round, and this game's horizon is infinite; "
                "give it one with --horizon N or `with_horizon`"
            )
        return self.horizon

    def simulator(self) -> "Simulator":
        """The game behind the simulator protocol, which is all that model-free methods see."""
        from tisp.simulators.tabular import GameSimulator

        self.last_round("a simulator")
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
        if self.endless:
            return 1 / (1 - self.discount)
        return float((self.discount ** np.arange(self.horizon)).sum())

    @cached_property
    def action_counts(self) -> Ints:
        """[S, player]"""
        return np.array([[len(first), len(second)] for first, second in self.actions], np.int64)

    @cached_property
    def legal(self) -> Bools:
        """[S, A0, A1]: whether both actions are legal."""
        return legal_pairs(self.action_counts)

    @cached_property
    def options(self) -> Bools:
        """[S, J, A]: whether each action is legal, and allowed to the type."""
        if self.allowed is not None:
            return self.allowed
        return legal_actions(self.action_counts, self.owners)

    @cached_property
    def unseen(self) -> Bools:
        """[S, player]: whether its action is hidden."""
        return np.zeros((len(self.states), 2), bool) if self.hidden is None else self.hidden

    @cached_property
    def wider_keys(self) -> tuple[str, ...]:
        """The keys of a game file that take it past public moves and fixed, independent types."""
        changing = self.typed is not None and (self.typed.before != self.typed.after).any()
        used = {
            "allowed": self.allowed is not None,
            "prior": self.joint_prior is not None,
            "next by type": self.typed is not None and not changing,
            "becomes": changing,
            "hidden": self.hidden is not None,
        }
        return tuple(key for key, there in used.items() if there)

    @property
    def plain(self) -> bool:
        """Whether it has none of the `wider_keys`."""
        return not self.wider_keys

    @cached_property
    def correlated_states(self) -> Bools:
        """[S]: where what a player believes may depend on its own type."""
        if set(self.wider_keys) <= {"allowed"}:
            return np.zeros(len(self.states), bool)
        names = self.states, [player.name for player in self.players]
        opening = np.flatnonzero(self.start), self.joint_prior is not None
        return correlated_states(self.dynamics, self.unseen, *opening, self.horizon, names)

    @cached_property
    def correlated(self) -> bool:
        """Whether that is so anywhere."""
        return not self.plain and bool(self.correlated_states.any())

    @property
    def dynamics(self) -> Dynamics:
        """How one round leads to the next."""
        return Dynamics(self.legal, self.type_counts, self.options, self.transitions, self.typed)

    @cached_property
    def onward_entries(self) -> Ints:
        """The entries of `transitions` that some types may take, and that do not end the game."""
        if self.allowed is None:
            return np.flatnonzero(self.transitions.target != END)
        return np.unique(self.dynamics.rows()[0])

    @cached_property
    def telling(self) -> Bools:
        """[S, player]: whether its action is public, and bears on a belief."""
        informed = np.array(self.type_counts) > 1
        telling = ~self.unseen & informed
        if informed.sum() == 1 and (self.typed is not None or self.hidden is not None):
            factors = Factors(self.dynamics, telling)
            states = factors.state[factors.broken]
            telling[states] = ~self.unseen[states]
        return telling

    @cached_property
    def signals(self) -> Signals:
        """What each round reveals, on the merged public tree."""
        dynamics, telling = self.dynamics, self.telling
        factors = Factors(dynamics, self._shown)
        branch = np.unique(dynamics.keys(factors.entry, telling), return_inverse=True)[1]
        first = np.full(len(self.states), len(branch))
        np.minimum.at(first, factors.state, branch)
        return factors.signals(branch - first[factors.state], self.correlated, self.discount)

    @cached_property
    def signal_of_entry(self) -> Ints:
        """[entries]: the signal that each transition gives, or END."""
        found, live = np.full(len(self.transitions.target), END), self.onward_entries
        found[live] = np.unique(self.dynamics.keys(live, self._shown), return_inverse=True)[1]
        return found

    @property
    def _shown(self) -> Bools:
        """Without types, one player's action is part of a signal, so that its chance factors."""
        return self.telling | [self.type_counts == (1, 1), False]

    @property
    def prior(self) -> Floats:
        """[J]: both players' priors."""
        return np.array(self.players[0].prior + self.players[1].prior)

    @property
    def owners(self) -> Ints:
        """[J]: the player that each type belongs to."""
        return np.repeat(np.arange(2), self.type_counts)

    @cached_property
    def allowed_payoffs(self) -> Floats:
        """`payoffs`, with each action that is not allowed paying as the type's first that is."""
        payoffs = self.payoffs
        for player in range(2 * (self.allowed is not None)):
            own = self.options[:, self.types_of(player), : self.legal.shape[1 + player]]
            actions = np.where(own, np.arange(own.shape[2]), own.argmax(axis=2, keepdims=True))
            index = np.expand_dims(actions, (2 - player, 4 - player, 5))
            payoffs = np.take_along_axis(payoffs, index, 3 + player)
        return payoffs

    @cached_property
    def zero_sum(self) -> bool:
        """Whether every pair of payoffs sums to zero."""
        return bool((self.allowed_payoffs[..., 0] == -self.allowed_payoffs[..., 1]).all())

    @cached_property
    def payoff_span(self) -> Floats:
        """[player, 2]: the least and greatest payoff of a round. An ended game pays 0."""
        cells = self.allowed_payoffs.transpose(0, 3, 4, 1, 2, 5)[self.legal].reshape(-1, 2)
        if (self.transitions.target == END).any():
            cells = np.vstack([cells, [0, 0]])
        return np.stack([cells.min(axis=0), cells.max(axis=0)], axis=1)

    @cached_property
    def stakes(self) -> Stakes:
        """The payoffs that matter: all but the ruinous ones that play can avoid."""
        arena = Arena(self.allowed_payoffs, self.legal, self.transitions, self.start, self.horizon)
        return find_stakes(arena, self.payoff_span)

    @property
    def payoff_range(self) -> Floats:
        """[player]: the range of the payoffs that matter, and the unit of relative tolerances."""
        return self.stakes.unit

    @cached_property
    def payoff_grain(self) -> Floats:
        """[player]: the size of its smallest payoff but 0, and at most 1. No large one moves it."""
        sizes = abs(self.payoffs.transpose(0, 3, 4, 1, 2, 5)[self.legal]).reshape(-1, 2)
        return sizes.min(axis=0, where=sizes > 0, initial=1.0)

    def amount(self, player: str, value: float) -> str:
        """A player's payoff in words."""
        return words.amount(value, self.payoff_grain[self.player_index(player)])

    def types_of(self, player: int) -> slice:
        """A player's part of the J axis."""
        first, second = self.type_counts
        return slice(first, first + second) if player else slice(0, first)

    def outcomes(self, state: int, first: int, second: int) -> dict[int, float]:
        """The chance of each next state, or of END, after a pair of actions; see `sequels`."""
        row = np.ravel_multi_index((state, first, second), self.legal.shape)
        entries = slice(*self.transitions.first[row : row + 2])
        targets, chances = self.transitions.target[entries], self.transitions.chance[entries]
        return dict(zip(targets.tolist(), chances.tolist(), strict=True))

    def outcomes_by_type(self, state: int, first: int, second: int) -> dict[int, Floats]:
        """The same for each pair of types [T0, T1]; 0 where an action is not allowed."""
        options, split = self.options[state], self.type_counts[0]
        allowed = np.outer(options[:split, first], options[split:, second])
        if (typed := self.typed) is None:
            outcomes = self.outcomes(state, first, second)
            return {target: chance * allowed for target, chance in outcomes.items()}
        row, found = np.ravel_multi_index((state, first, second), self.legal.shape), {}
        for entry in range(*self.transitions.first[row : row + 2]):
            rows, chances = slice(*typed.first[entry : entry + 2]), np.zeros(self.type_counts)
            np.add.at(chances, tuple(typed.before[rows].T), typed.chance[rows])
            found[int(self.transitions.target[entry])] = chances * allowed
        return found

    def sequels(
        self, state: int, types: Sequence[int], actions: Sequence[int]
    ) -> dict[tuple[int, int, int], float]:
        """The chance of each next state, or of END, together with both next types."""
        if self.typed is None:
            outcomes = self.outcomes(state, *actions).items()
            return {(target, types[0], types[1]): chance for target, chance in outcomes}
        return self._by_cell.of_cell((state, *types, *actions))

    def draw_sequels(
        self, states: Ints, types: Ints, actions: Ints, random: np.random.Generator
    ) -> tuple[Ints, Ints]:
        """The next states [N], or END, and the next types [N, player]."""
        if self.typed is None:
            return self.draw_targets(states, actions, random), types
        return self._by_cell.draw((states, *types.T, *actions.T), random)

    @cached_property
    def _by_cell(self) -> SequelsByCell:
        every = Sequels.of(self.transitions, self.typed, self.legal, self.type_counts)
        return SequelsByCell(every, self.payoffs.shape[:5])

    def entries(self, states: Ints, actions: Ints, targets: Ints) -> Ints:
        """[N]: where each move [N, player] to a target is in `transitions`, or -1 if nowhere."""
        rows = np.ravel_multi_index((states, *actions.T), self.legal.shape)
        keys = rows * (len(self.states) + 1) + targets
        found = np.minimum(np.searchsorted(self._entry_keys, keys), len(self._entry_keys) - 1)
        return np.where(self._entry_keys[found] == keys, found, -1)

    def draw_types(self, count: int, random: np.random.Generator) -> Ints:
        """[count, player] from the prior."""
        if (joint := self.joint_prior) is not None:
            pairs = random.choice(joint.size, count, p=joint.ravel())
            return np.stack(np.unravel_index(pairs, joint.shape), axis=1)
        return np.stack([random.choice(len(p.prior), count, p=p.prior) for p in self.players], 1)

    def draw_targets(self, states: Ints, actions: Ints, random: np.random.Generator) -> Ints:
        """[N]: the next state, or END, after each pair of `actions`, if types do not matter."""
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
