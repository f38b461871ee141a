"""A known game behind the simulator protocol."""

import re
from functools import cached_property
from itertools import compress

import numpy as np

from tisp.errors import GameError
from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.player import Names
from tisp.model.public_tree import reachable_states
from tisp.model.transitions import END
from tisp.simulators.protocol import Belief, Outline

MAX_INDICATORS = 256  # states that may have a feature each
NUMBER = re.compile(r"-?\d{1,15}(?:\.\d+)?")


class GameSimulator:
    """Plays a game from its tables. A player's list of actions joins those of all states."""

    def __init__(self, game: Game) -> None:
        self.game = game
        names, self.features = _features(game.states)  # [S, F]
        lists = list(map(list, game.all_actions))
        priors = {p.name: dict(zip(p.types, p.prior, strict=True)) for p in game.players}
        pairs, (first, second) = None, game.players
        if game.joint_prior is not None:
            rows = (dict(zip(second.types, row, strict=True)) for row in game.joint_prior.tolist())
            priors, pairs = {}, dict(zip(first.types, rows, strict=True))
        self.outline = Outline(
            name=game.name,
            horizon=game.horizon,
            discount=game.discount,
            features=names,
            actions={player.name: lists[i] for i, player in enumerate(game.players)},
            types=priors,
            joint_prior=pairs,
            hidden=tuple(compress([first.name, second.name], map(any, game.unseen.T))),
            next_by_type=game.typed is not None,
            changing_types="becomes" in game.wider_keys,
        )
        # [S, player, A]: where each action stands in the state's own list; -1 if it is illegal
        self.places = np.full((len(game.states), 2, max(map(len, lists))), -1)
        for player, whole in enumerate(lists):
            for state, pair in enumerate(game.actions):
                listed = list(map(whole.index, pair[player]))
                self.places[state, player, listed] = range(len(listed))
        self._widths = len(lists[0]), len(lists[1])
        self._order = np.argsort(row_keys(self.features))
        self._keys = row_keys(self.features)[self._order]

    def sub_reset(
        self, round: int, belief: Belief, count: int, random: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """After round 0, every state that play can reach in the round is equally likely."""
        if round == 0:
            states = random.choice(len(self.features), count, p=self.game.start)
        else:
            states = random.choice(self._reachable[min(round, len(self._reachable) - 1)], count)
        return self.features[states], self.outline.draw_types(belief, count, random)

    def legal(self, states: Floats) -> tuple[Bools, Bools]:
        """Masks of each player's legal actions; by its type, if the game has `allowed`."""
        now, (rows, columns) = self.indices(states), self._widths
        if self.game.allowed is None:
            return self.places[now, 0, :rows] >= 0, self.places[now, 1, :columns] >= 0
        first, second = np.split(self.options(now), [self.game.type_counts[0]], axis=1)
        return first[..., :rows], second[..., :columns]

    def options(self, states: Ints) -> Bools:
        """[N, J, A]: the actions of the whole lists that are open to each type, in game states."""
        places = self.places[states][:, self.game.owners]
        return (places >= 0) & np.take_along_axis(self.game.options[states], places, axis=2)

    def unseen(self, states: Floats) -> Bools:
        """[N, player]: whose actions are hidden."""
        return self.game.unseen[self.indices(states)]

    def step(
        self, states: Floats, types: Ints, actions: Ints, random: np.random.Generator
    ) -> tuple[Floats, Floats, Bools] | tuple[Floats, Floats, Bools, Ints]:
        """Play one round. A game that ends keeps its last state."""
        game, now, types = self.game, self.indices(states), np.asarray(types)
        places = self.places[now[:, None], [0, 1], actions]
        if (places < 0).any() or (np.asarray(actions) < 0).any():
            raise GameError("an action is not legal in its state")
        if not game.options[now[:, None], types + np.array([0, game.type_counts[0]]), places].all():
            raise GameError("an action is not allowed to its type")
        after, became = game.draw_sequels(now, types, places, random)
        payoffs = game.payoffs[(now, *types.T, *places.T)]
        answer = self.features[np.where(after == END, now, after)], payoffs, after == END
        return (*answer, became) if self.outline.changing_types else answer

    def indices(self, states: Floats) -> Ints:
        """[N]: the game's state that each row of features stands for."""
        found = np.minimum(np.searchsorted(self._keys, row_keys(states)), len(self._keys) - 1)
        if not np.array_equal(self.features[self._order[found]], states):
            raise GameError("a row of features is not a state of the game")
        return self._order[found]

    @cached_property
    def _reachable(self) -> list[Ints]:
        return reachable_states(self.game)


def row_keys(rows: Floats) -> np.ndarray:
    """[N]: one sortable key for each row, equal only where the rows are."""
    rows = np.ascontiguousarray(rows, np.float64) + 0.0  # -0.0 and 0.0 differ in their bytes
    return rows.view(f"V{8 * rows.shape[1]}")[:, 0]


def _features(states: Names) -> tuple[list[str], Floats]:
    """Coordinates, if the names hold them; else an indicator for each state, or binary digits."""
    numbers = [tuple(map(float, NUMBER.findall(name))) for name in states]
    width = len(numbers[0])
    if width > 1 and set(map(len, numbers)) == {width} and len(set(numbers)) == len(states):
        return [f"number {n + 1}" for n in range(width)], np.array(numbers)
    if len(states) <= MAX_INDICATORS:
        return list(states), np.eye(len(states))
    digits = np.arange(len(states).bit_length())
    bits = (np.arange(len(states))[:, None] >> digits) % 2
    return [f"digit {n + 1}" for n in digits], bits.astype(np.float64)
