"""A game of two types against one, as the rounds that staircases are traced for.

A scene is a state, and which of the two types the rules still allow there. Where they exclude one,
a ghost stands second in its place. It has one action, no payoffs and no children, so the staircase
is flat, and no belief in it can deter anything.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.solvers.graph.inequalities import Stage
from tisp.solvers.graph.problem import Problem

BOTH, FIRST, SECOND = range(3)  # scene = state + S × one of these


class Pair(NamedTuple):
    """The possible types, by their places among all types."""

    first: int
    second: int
    other: int

    @classmethod
    def of(cls, game: Game, belief: Floats) -> "Pair | None":
        """None unless one player has two possible types, and the other one."""
        if len(types := np.flatnonzero(belief).tolist()) != 3:
            return None
        return cls(*(types if types[1] < game.type_counts[0] else [*types[1:], types[0]]))


class Scene(NamedTuple):
    """Its stages have no corners yet."""

    types: Ints  # [2] in the order of the stage
    columns: Ints  # the actions that the other player may take
    targets: Ints  # [E] the children's scenes
    stages: tuple[Stage, Stage]  # the second has the types exchanged


class Scenes:
    """Each is made when it is first needed."""

    def __init__(self, problem: Problem, pair: Pair, grain: float) -> None:
        self.problem, self.pair, self.grain = problem, pair, grain
        self.informed, self.states = int(pair.first > pair.other), len(problem.game.states)
        self._made: dict[int, Scene] = {}

    def __getitem__(self, scene: int) -> Scene:
        if scene not in self._made:
            self._made[scene] = self._make(*divmod(scene, self.states))
        return self._made[scene]

    @cached_property
    def levels(self) -> list[Ints]:
        """For each round: its states with both types, where a library may ask, and what follows."""
        if self.problem.game.plain:
            return self.problem.levels
        found, following = self.problem.levels[:1], dict[bytes, Ints]()
        for states in self.problem.levels[1:]:
            if (key := found[-1].tobytes()) not in following:
                following[key] = np.unique(
                    np.hstack([states, *(self[s].targets for s in found[-1])])
                )
            found.append(following[key])
        return found

    def _make(self, known: int, state: int) -> Scene:
        game, other, split = self.problem.game, self.pair.other, self.problem.game.type_counts[0]
        types = np.array(self.pair[:2])[:: -1 if known == SECOND else 1]
        rows, columns = (
            game.action_counts[state, self.informed],
            np.flatnonzero(game.options[state, other]),
        )
        table, allowed = self.problem.tables.payoffs[state], game.options[state, types, :rows]
        if self.informed:
            payoffs = table[:, :rows, other, types - split, ::-1][columns].swapaxes(0, 1)
        else:
            payoffs = table[:rows, :, types, other - split][:, columns]
        flows, weight = self._links(state, types, rows)
        if known != BOTH:
            payoffs[:, :, 1] = flows[:, :, 1] = 0
            allowed[1] = np.arange(rows) == allowed[1].argmax()
        first, second = (flows.sum(axis=(2, 3)) > 0).T
        later = np.where(second, np.where(first, BOTH, SECOND), FIRST)
        flows[later == SECOND] = flows[later == SECOND, ::-1]
        scale = flows.max(axis=(1, 2, 3), initial=1e-300)
        flows, weight = flows / scale[:, None, None, None], weight[:, columns] * scale[:, None]

        channels: dict[bytes, int] = {}
        channel = [channels.setdefault(flow.round(12).tobytes(), len(channels)) for flow in flows]
        flows = flows[[channel.index(each) for each in range(len(channels))]]
        ways = np.array(channel, np.int64), weight
        stages = (
            Stage.of(payoffs[:, :, ::by], allowed[::by], *ways, flows[:, ::by, ::by], self.grain)
            for by in (1, -1)
        )
        targets = game.signals.target[slice(*game.signals.first[state : state + 2])]
        return Scene(types, columns, targets + self.states * later, (next(stages), next(stages)))

    def _links(self, state: int, types: Ints, rows: int) -> tuple[Floats, Floats]:
        """For each child: the informed player's f [next type, type, A], and the other's γ f [B]."""
        game, signals = self.problem.game, self.problem.game.signals
        first, stop = signals.first[state : state + 2]
        bounds = signals.first_link[2 * first : 2 * stop + 1 : 2]
        table = np.zeros((stop - first, len(game.prior), len(game.prior), game.options.shape[2]))
        child, own = np.repeat(np.arange(stop - first), np.diff(bounds)), slice(*bounds[[0, -1]])
        table[child, signals.after[own], signals.before[own], signals.action[own]] = signals.chance[
            own
        ]
        flows, other = table[:, list(self.pair[:2])][:, :, types, :rows], self.pair.other
        return flows, game.discount * table[:, other, other]
