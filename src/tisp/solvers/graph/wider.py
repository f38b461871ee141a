"""Beliefs by number in the wider game. Each is a whole row of `Rows`, and signals move it."""

from itertools import cycle

import numpy as np

from tisp.beliefs.rows import Rows, update
from tisp.compiled import kernel
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.signals import Signals
from tisp.solvers.graph.beliefs import Beliefs, Menu, Way
from tisp.strategy.graph import GraphProfile

GRAIN = 2.0**-41  # logarithms that round alike to this are equal
WEIGHED = 1e-300  # the x of a type that only a surprised type believes in


class WiderBeliefs(Beliefs):
    """After a history that the rules exclude, no type is possible, and any play will do."""

    work = 5.0

    def __init__(self, game: Game) -> None:
        super().__init__(game)
        self.records: list[Floats] = []  # the rows
        self._unsaid = np.zeros(len(game.prior)), self._independent
        self._unmoved: dict[tuple[int, int], int] = {}
        self._policy = np.ones(game.options.shape[1:])

    @property
    def prior(self) -> int:
        return self.number(Rows.prior(self.game).logs[0])

    def number(self, masses: Floats) -> int:
        """That of a row."""
        key = (np.rint(masses / GRAIN) + 0.0).tobytes()
        if (number := self._numbers.setdefault(key, len(self.list))) == len(self.list):
            belief, views = np.exp(masses[: len(self._policy)]), self._independent
            if self.game.correlated:
                views = Rows(self.game.type_counts, masses[None]).views[0]
                weighed = np.concatenate([views[1].any(axis=1), views[0].any(axis=0)])
                belief = np.maximum(belief, WEIGHED * weighed)
            self.records.append(masses.copy())
            self.list.append(belief)
            self.views.append(views)
        return number

    def after(self, number: int, policy: Floats, way: Way, stated: int) -> int:
        return self.stating(number, policy, way, self._said(stated))

    def stating(self, number: int, policy: Floats, way: Way, said: tuple[Floats, Floats]) -> int:
        signals, row = self.game.signals, self.records[number]
        if len(said[1]) and not self.game.correlated_states[signals.target[way[2]]]:
            said = said[0], self._independent
        _follow(signals, way[2], row, policy, said, after := np.empty_like(row))
        return self.number(after)

    def unmoved(self, number: int, way: Way) -> int:
        if (key := (number, way[2])) not in self._unmoved:
            self._unmoved[key] = self.stating(number, self._policy, way, self._unsaid)
        return self._unmoved[key]

    def reaches(self, number: int, way: Way) -> bool:
        signals, belief = self.game.signals, self.list[number]
        first, middle, stop = signals.first_link[2 * way[2] : 2 * way[2] + 3]
        both = signals.before[first:middle], signals.before[middle:stop]
        possible = self.list[self.unmoved(number, way)].any()
        return bool(possible and belief[both[0]].any() and belief[both[1]].any())

    def menu(self, number: int, state: int, targets: list[int]) -> Menu:
        if (known := self._menus.get(key := (number, state, len(targets)))) is None:
            (first, second), signal = self._plans(number, state), self.game.signals.first[state]
            ways = [[0, 0, int(signal) + branch] for branch in range(len(targets))]
            unmoved = [self.unmoved(number, way) for way in ways]
            policy, children = np.zeros_like(self._policy), []
            for one in first.supposed if targets else ():
                for other in second.supposed:
                    policy[: self.split, : one.shape[1]] = one
                    policy[self.split :, : other.shape[1]] = other
                    for way, stated in zip(ways, unmoved, strict=True):
                        children.append(self.after(number, policy, way, stated))
            known = self._menus[key] = (first, second), children
        return Menu(known[0], zip(known[1], cycle(targets)))

    def state(self, graph: GraphProfile, numbers: list[int]) -> GraphProfile:
        rows = np.array([self.records[number] for number in numbers])
        return graph.stating(Rows(self.game.type_counts, rows))

    def _said(self, number: int) -> tuple[Floats, Floats]:
        belief = self.list[number]
        return belief * (belief > WEIGHED) if self.game.correlated else belief, self.views[number]


def beliefs_of(game: Game) -> Beliefs:
    """The kind that a game needs."""
    return Beliefs(game) if Rows.prior(game).plain else WiderBeliefs(game)


@kernel
def _follow(
    signals: Signals,
    p: int,
    row: Floats,
    policy: Floats,
    said: tuple[Floats, Floats],
    after: Floats,
) -> None:
    update(signals, p, row, policy, said, after)
