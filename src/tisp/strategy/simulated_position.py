"""A solution at one history of a simulator, whose states cannot be listed."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from tisp.errors import GameError
from tisp.model.transitions import END_NAME
from tisp.simulators.game import SimulatedGame, state_name
from tisp.strategy.position import Position
from tisp.strategy.profile import Histories, Moves, Profile


class SimulatedPosition(Position):
    """A state is given by its features: as numbers, or as the text that `state` shows."""

    def __init__(
        self, histories: Histories, history: tuple[str, ...], on_path: bool = True
    ) -> None:
        self._histories, self._history, self._on_path = histories, history, on_path
        self._game = self._simulated = cast(SimulatedGame, histories.profile.game)

    @classmethod
    def _start(cls, profile: Profile, state: str | Sequence[float] | None) -> Position:
        game = cast(SimulatedGame, profile.game)
        if state is None and len(game.survey.starts) > 1:
            example = state_name(game.survey.starts[0])
            raise GameError(f"give the start state by its features, such as {example!r}")
        row: Any = game.survey.starts[0] if state is None else game.features_of(state)
        return cls(Histories.begin(profile, row[None]), (state_name(row),))

    @property
    def state(self) -> str:
        return self._history[-1]

    @property
    def finished(self) -> bool:
        return self.state == END_NAME

    @property
    def history(self) -> tuple[str, ...]:
        return self._history

    def next_states(self, first: str, second: str) -> dict[str, float]:
        raise GameError("a simulator has no table of next states; take them from its `step`")

    def after(
        self, first: str, second: str, state: str | Sequence[float] | None = None
    ) -> Position:
        self._indices(first, second)
        actions = np.array([[self._listed(0).index(first), self._listed(1).index(second)]])
        ended = self.round + 1 == self._game.horizon or (
            isinstance(state, str) and state == END_NAME
        )
        row: Any = self._histories.states[0]
        if not ended:
            if state is None:
                raise GameError(f"give the next state by its features, or as {END_NAME!r}")
            row = self._simulated.features_of(state)
        moves = Moves(np.array([0]), actions, row[None])
        step = first, second, END_NAME if ended else state_name(row)
        return SimulatedPosition(
            self._histories.extend(moves, ended), self._history + step, self._leads(moves)
        )

    def _listed(self, player: int) -> tuple[str, ...]:
        return self._simulated.outline.action_names[player]

    def _actions(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        if self.finished:
            raise GameError(f"the game is over after round {self.round}")
        masks = self._simulated.masks(self._histories.states.astype(float))[0]
        first, second = (
            tuple(name for name, legal in zip(names, mask, strict=False) if legal)
            for names, mask in zip(self._simulated.outline.action_names, masks, strict=True)
        )
        return first, second
