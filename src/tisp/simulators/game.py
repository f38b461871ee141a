"""A game that is known only through its simulator."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tisp.errors import GameError
from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.stakes import Stakes
from tisp.simulators.protocol import Outline, Simulator
from tisp.simulators.sampler import Sampler

TABLES = ("states", "actions", "start", "payoffs", "transitions")
START_DRAWS = 256


class Survey(NamedTuple):
    """What a first, small sample shows of a game."""

    payoff_span: Floats  # [player, 2] the least and greatest payoff; an ended game pays 0
    starts: Floats  # [1 or 2, F] a start state, and another if there are several
    steering: Bools  # [player] whether its actions bear on the next state

    @classmethod
    def of(cls, sampler: Sampler) -> "Survey":
        """The same for every seed of a solve, so that it can tell one simulator from another."""
        random = np.random.default_rng(0)
        states = sampler.pilot(random)
        payoffs, _, tried, alive, _ = sampler.probe(states, random)
        seen = np.vstack([payoffs[tried], np.zeros((int((tried != alive).any()), 2))])
        starts = sampler.states(0, START_DRAWS, random)
        starts = np.vstack([starts[:1], starts[(starts != starts[0]).any(axis=1)][:1]])

        types = np.zeros((len(states), 2), np.int64)
        if sampler.by_type:
            types = random.integers(sampler.types, size=types.shape)
        one, other = (sampler.any_actions(states, types, random) for _ in range(2))
        sequels = []  # with the same luck, after a change of nobody's action and of each player's
        for changed in ([0, 0], [1, 0], [0, 1]):
            actions = np.where(changed, other, one)
            after, _, ended = sampler.step(states, types, actions, np.random.default_rng(0))
            sequels.append(np.column_stack([after, ended]))
        steering = (np.array(sequels[1:]) != sequels[0]).any(axis=(1, 2))
        return cls(np.stack([seen.min(axis=0), seen.max(axis=0)], axis=1), starts, steering)


class SimulatedGame(Game):
    """It has players, priors and a horizon. Whatever asks for its tables gets a `GameError`.

    Its states are rows of features. A solution file holds no code, so the game that comes from one
    has no sampler unless the user supplies the simulator.
    """

    def __init__(
        self, outline: Outline, survey: Survey, sampler: Sampler | None, restricted: bool = False
    ) -> None:
        self.outline, self.survey, self.sampler = outline, survey, sampler
        self._restricted = restricted
        known = {"name": outline.name, "horizon": outline.horizon, "players": outline.players}
        known |= {"discount": float(outline.discount), "payoff_span": survey.payoff_span}
        known |= {"stakes": Stakes.whole(survey.payoff_span), "payoff_grain": np.zeros(2)}
        known["legal"] = np.zeros((0, *map(len, outline.action_names)), bool)  # no state is listed
        known["all_actions"] = list(outline.action_names)
        vars(self).update(known, zero_sum=False)  # samples cannot prove that it is

    @classmethod
    def of(cls, simulator: Simulator) -> "SimulatedGame":
        """The game of a simulator."""
        sampler = Sampler(simulator)
        return cls(sampler.outline, Survey.of(sampler), sampler)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> None:
            if name in TABLES:
                raise GameError(f"this needs the game's tables, and {self.name!r} is a simulator")
            raise AttributeError(name)

    @property
    def wider_keys(self) -> tuple[str, ...]:
        by_type = self.sampler is not None and self.sampler.by_type
        return ("allowed",) * by_type + self.outline.wider_keys

    @property
    def plain(self) -> bool:
        """Whether actions alone move beliefs. An action that is not allowed just has no chance."""
        return not self.outline.wider_keys

    def draw_types(self, count: int, random: np.random.Generator) -> Ints:
        return self.outline.deal(count, random)

    @property
    def restricted(self) -> bool:
        """Whether any sample has shown an action to be illegal in some state."""
        return self._restricted or (self.sampler is not None and self.sampler.restricted)

    @property
    def heeded(self) -> Bools:
        """[player]: whether its actions can reveal a type or bear on the state."""
        return self.survey.steering | (np.array(self.type_counts) > 1)

    def playable(self) -> Sampler:
        """The sampler, which a loaded solution may lack."""
        if self.sampler is None:
            raise GameError(
                f"this needs the simulator of {self.name!r}, and a solution file holds no code; "
                "use load_solution(path, simulator=...), or the option --simulator MODULE:FACTORY"
            )
        return self.sampler

    def attach(self, simulator: Simulator) -> None:
        """Give a loaded game its simulator back."""
        sampler = Sampler(simulator)
        for key in ("horizon", "discount", "players", "action_names", "features", "wider_keys"):
            given, saved = (getattr(each, key) for each in (sampler.outline, self.outline))
            if not np.array_equal(np.array(given, object), np.array(saved, object)):
                raise GameError(f"simulator: its {key} is {given}, and the solution's is {saved}")
        self.sampler = sampler

    def simulator(self) -> Simulator:
        return self.playable().simulator

    def with_horizon(self, horizon: int | float | str) -> Game:
        raise GameError("a simulator's horizon is set by its own outline")

    def options_in(self, states: Floats) -> Bools:
        """[N, J, A]: the actions open to each type."""
        if self.sampler is not None or self.restricted:
            return self.playable().options(states)
        widths = np.array(self.legal.shape[1:])[self.owners]
        return np.tile(np.arange(widths.max()) < widths[:, None], (len(states), 1, 1))

    def masks(self, states: Floats) -> Bools:
        """[N, player, A]: the actions open to some type."""
        return np.logical_or.reduceat(self.options_in(states), [0, self.type_counts[0]], axis=1)

    def features_of(self, state: str | Sequence[float]) -> Floats:
        """[F]: a state that the user gave, as numbers or by its name."""
        names = self.outline.features
        parts = state.replace(",", " ").split() if isinstance(state, str) else state
        try:
            row = np.array(parts, float)
        except (TypeError, ValueError):
            row = np.array(np.nan)
        if row.shape != (len(names),) or not np.isfinite(row).all():
            raise GameError(f"state: expected a number for each of {list(names)}, got {state!r}")
        return row

    def __repr__(self) -> str:
        return f"SimulatedGame({self.name!r}, horizon={self.horizon}, types={self.type_counts})"


def state_name(features: Sequence[float] | Floats) -> str:
    """A simulator's state as text, with no digit lost."""
    return " ".join(repr(float(number) + 0.0).removesuffix(".0") for number in features)
