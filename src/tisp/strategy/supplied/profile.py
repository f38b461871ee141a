"""A profile that the user brings: for both players, or for one against a solution's other side."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.strategy.profile import Histories, Moves, Profile
from tisp.strategy.supplied.function import FunctionRule
from tisp.strategy.supplied.table import TableRule


class Memory(NamedTuple):
    marks: Any
    solved: Histories | None  # the same histories under the solution
    fallback: Floats  # [N, J] the beliefs where neither Bayes' rule nor the user gives any
    views: Floats | None = None  # [N, player, T0, T1] those stated, if types are correlated


class SuppliedProfile(Profile):
    """`rule` plays `players`, and `solved` the other. It is only ever certified, never saved.

    A rule keeps a mark for each history. It fills in a player's policy [N, T, A] over zeros, and
    gives the beliefs [N, J] and the views [N, player, T0, T1] that it states, or NaN.
    """

    def __init__(
        self,
        game: Game,
        rule: FunctionRule | TableRule,
        players: Sequence[int],
        solved: Profile | None,
    ) -> None:
        super().__init__(game)
        self.rule: Any = rule
        self.players, self.solved = players, solved
        self.merged = rule.merged and (solved is None or solved.merged)
        if isinstance(rule, TableRule):
            self.steady = 1 + max(
                (at.round for at, _ in [*rule.policies, *rule.stated]), default=-1
            )

    def begin(self, states: Ints) -> Memory:
        solved = None if self.solved is None else Histories.begin(self.solved, states)
        return Memory(self.rule.begin(states), solved, np.tile(self.game.prior, (len(states), 1)))

    def policy(self, histories: Histories) -> Floats:
        marks, solved, beliefs, _ = histories.memory
        shape = (*beliefs.shape, max(self.game.legal.shape[1:]))
        policy = np.zeros(shape) if solved is None else solved.policy.copy()
        for player in self.players:
            own = policy[:, self.game.types_of(player)]
            own[:] = 0
            self.rule.fill(marks, histories, player, own)
        return policy

    def advance(self, histories: Histories, moves: Moves) -> Memory:
        marks, solved, *_ = histories.memory
        marks = self.rule.advance(marks, histories.states, moves)
        solved = None if solved is None else solved.extend(moves)
        rows = histories.rows if solved is None else solved.rows
        fallback = rows.reputations[moves.parent] if solved is None else rows.reputations
        if not rows.views.size:
            return Memory(marks, solved, fallback)
        views = self.rule.views(marks, histories.round + 1, moves.states)
        spare = np.zeros(views.shape) if solved is None else rows.views.copy()
        stated = ~np.isnan(self.rule.beliefs(marks, histories.round + 1, moves.states))
        for player in range(2):  # the user's belief comes before the solution's views
            spare[stated[:, self.game.types_of(1 - player).start], player] = 0
        return Memory(marks, solved, fallback, np.where(np.isnan(views), spare, views))

    def stated_beliefs(self, round: int, states: Ints, memory: Memory) -> Floats:
        stated = self.rule.beliefs(memory.marks, round, states)
        return np.where(np.isnan(stated), memory.fallback, stated)

    def stated_views(self, memory: Memory) -> Floats | None:
        return memory.views

    def nodes(self, memory: Memory) -> Ints | None:
        marks, solved, *_ = memory
        if isinstance(marks, list):  # a function may tell any two histories apart
            return None
        if solved is None:
            return marks[:, None]
        others = solved.profile.nodes(solved.memory)
        return None if others is None else np.column_stack([marks, others])
