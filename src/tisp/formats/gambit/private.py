"""A game from any Gambit tree with perfect recall and an order of moves.

Its states and types are the public states and the views of `views`. A state with fewer views than
the game has types fills up with types that cannot be there. They have one action, and like any
pair of types that cannot meet, they end the game unpaid. Payoffs are totals at the leaves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tisp.formats.gambit.branches import Names, distinct, joined, shortened
from tisp.formats.gambit.parser import Tree
from tisp.formats.gambit.timing import timetable
from tisp.formats.gambit.views import View, World, public_states
from tisp.model import Bools, Floats, Ints, checks
from tisp.model.game import Game
from tisp.model.player import Player
from tisp.model.sequels import Sequels
from tisp.model.transitions import END, END_NAME, legal_pairs
from tisp.model.turns import IDLE

_SPARE = 4  # places that an axis may gain, so that each label keeps a place of its own


class _Axis(NamedTuple):
    """Lists of labels, laid along one axis."""

    names: tuple[str, ...]
    places: list[list[int]]  # of each list's labels


def private_game(tree: Tree, name: str) -> Game:
    """The tree's game. Its first round is the deal, unless a prior can stand for that."""
    players = distinct(tree.players, "player")
    rounds, leaves = public_states(tree.root, timetable(tree.root, players))
    states = [state for each in rounds for state in each]
    layout = _Layout(states, players)
    if dealt := not _has_prior(rounds, leaves, layout):
        layout = _Layout([_deal(tree, rounds, leaves), *states], players)
    steps = [world for state in states for world in state if world.before] + leaves
    return layout.game(tree, name, len(rounds) + dealt, steps)


def _has_prior(rounds: list[list[list[World]]], leaves: list[World], layout: "_Layout") -> bool:
    """Whether chance leads to one state, with types that are independent or all there."""
    if not rounds or len(rounds[0]) > 1 or any(leaf.before is None for leaf in leaves):
        return False
    return _correlated(joint := layout.prior()) is None or bool(
        joint.any(axis=0).all() and joint.any(axis=1).all()
    )


def _correlated(joint: Floats) -> Floats | None:
    product = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    return None if np.allclose(joint, product, rtol=1e-13, atol=0) else joint


def _deal(tree: Tree, rounds: list[list[list[World]]], leaves: list[World]) -> list[World]:
    """A state before the first, in which both players wait."""
    root = World(tree.root, None, (0, 0), ("", ""), 1.0, (0.0, 0.0))
    root.views = tuple(View(None, None, True, [root]) for _ in range(2))
    for world in [*(world for states in rounds[:1] for each in states for world in each), *leaves]:
        world.before = world.before or root
    return [root]


class _Layout:
    """The name and the place of every state, type and action."""

    def __init__(self, states: list[list[World]], players: Sequence[str]) -> None:
        self.states, self.players = states, players
        self.state = {world: s for s, worlds in enumerate(states) for world in worlds}
        self.public = [_common(worlds) for worlds in states]
        self.type: dict[View, int] = {}
        self.places: dict[View, list[int]] = {}
        self.views = [
            [list(dict.fromkeys(world.views[i] for world in worlds)) for worlds in states]
            for i in range(2)
        ]
        self.types = self.name_types(0), self.name_types(1)
        self.actions = tuple(
            (self.name_actions(first), self.name_actions(second))
            for first, second in zip(*self.views, strict=True)
        )
        self.counts = np.array([[len(first), len(second)] for first, second in self.actions])
        self.sizes = len(self.types[0]), len(self.types[1])
        checks.check_size(len(states), self.sizes, self.counts.max(axis=0).tolist())

    def name_types(self, player: int) -> tuple[str, ...]:
        """A view is named by what happened in all its worlds, but not in all of its state's."""
        known: dict[View | None, str] = {None: ""}
        lists = []
        for views, public in zip(self.views[player], self.public, strict=True):
            for view in views:
                common = _common(view.worlds).items()
                news = [
                    label
                    for depth, label in common
                    if depth not in public and (depth == player or not view.done)
                ]
                label = ", ".join(filter(str.strip, [known[view.before], *news]))
                known[view] = shortened(label) if len(views) > 1 or not view.done else ""
            names = Names()
            lists.append([names.add(known[view], self.players[player]) for view in views])
        axis = _by_label(lists) or _by_place(lists, "view")
        for views, places in zip(self.views[player], axis.places, strict=True):
            self.type.update(zip(views, places, strict=True))
        return axis.names

    def name_actions(self, views: list[View]) -> tuple[str, ...]:
        lists = [distinct(view.move.actions, "action") if view.move else IDLE for view in views]
        axis = _by_label(lists) or _by_place(lists, "action")
        self.places.update(zip(views, axis.places, strict=True))
        return axis.names

    def name_states(self) -> tuple[str, ...]:
        """A state is named by its nodes' common label, or else by what both players have seen."""
        names, paths, found = Names(END_NAME), list[str](), []
        for worlds, public in zip(self.states, self.public, strict=True):
            path = ""
            if (before := worlds[0].before) is not None:
                moves = " + ".join(filter(str.strip, (public.get(i, "") for i in range(2))))
                chances = [label for depth, label in public.items() if depth > 1]
                steps = paths[self.state[before]], moves, *chances
                path = shortened(", ".join(filter(str.strip, steps)))
            paths.append(path)
            labels = {world.node.label for world in worlds}
            unnamed = "after an unseen move" if any((before and before.moves) or ()) else "start"
            found.append(names.add(labels.pop() if len(labels) == 1 else "", path or unnamed))
        return tuple(found)

    def prior(self) -> Floats:
        joint = np.zeros(self.sizes)
        for world in self.states[0]:
            joint[self.type[world.views[0]], self.type[world.views[1]]] += world.chance
        return joint / joint.sum()

    def game(self, tree: Tree, name: str, horizon: int, steps: list[World]) -> Game:
        legal, joint = legal_pairs(self.counts), self.prior()
        checks.check_sequels(int(legal.sum()) * self.sizes[0] * self.sizes[1] + len(steps))
        rows = np.array([self.row(world) for world in steps])
        cells, targets, after = rows[:, :5], rows[:, 5], rows[:, 6:]
        chances = np.array([world.chance * world.before.weight for world in steps if world.before])
        payoffs = np.zeros((len(legal), *self.sizes, *legal.shape[1:], 2))
        paid = np.array([world.paid for world in steps]) * (chances * (targets == END))[:, None]
        np.add.at(payoffs, tuple(cells.T), paid)
        sequels = _completed(Sequels(cells, targets, after, chances), legal, payoffs.shape[:5])
        transitions, typed = sequels.tables(legal, self.sizes)
        first, second = (
            Player(self.players[i], self.types[i], tuple(joint.sum(axis=1 - i))) for i in range(2)
        )
        located = {
            view.move[:2]: (s, self.type[view], tuple(self.places[view]))
            for side in self.views
            for s, views in enumerate(side)
            for view in views
            if view.move
        }
        return Game(
            name=name,
            horizon=horizon,
            discount=1.0,
            players=(first, second),
            states=self.name_states(),
            actions=self.actions,
            start=np.eye(1, len(legal))[0],
            payoffs=payoffs,
            transitions=transitions,
            allowed=self.allowed(),
            hidden=_hidden(cells, targets, len(legal)),
            joint_prior=_correlated(joint),
            typed=typed,
            information_sets=tree.information_sets(located),
        )

    def row(self, world: World) -> tuple[int, ...]:
        """The cell of the step to a world, then the state and the types that it leads to."""
        assert world.before is not None
        (first, second), (a, b) = world.before.views, world.branches
        types = self.type[first], self.type[second]
        cell = self.state[world.before], *types, self.places[first][a], self.places[second][b]
        if not world.views:
            return *cell, END, *types
        return *cell, self.state[world], self.type[world.views[0]], self.type[world.views[1]]

    def allowed(self) -> Bools:
        allowed = np.zeros((len(self.states), sum(self.sizes), self.counts.max()), bool)
        for offset, side in zip((0, self.sizes[0]), self.views, strict=True):
            for s, views in enumerate(side):
                for view in views:
                    allowed[s, offset + self.type[view], self.places[view]] = True
        allowed[..., 0] |= ~allowed.any(axis=2)
        return allowed


def _common(worlds: list[World]) -> dict[int, str]:
    """The labels that the steps to all these worlds have, by depth."""
    levels = enumerate(zip(*(world.labels for world in worlds), strict=False))
    return {depth: labels[0] for depth, labels in levels if len(set(labels)) == 1}


def _by_label(lists: Sequence[Sequence[str]]) -> _Axis | None:
    """A place for each label, unless that makes the axis much longer than the longest list."""
    places: dict[str, int] = {}
    found = [[places.setdefault(label, len(places)) for label in each] for each in lists]
    return _Axis(tuple(places), found) if len(places) <= max(map(len, lists)) + _SPARE else None


def _by_place(lists: Sequence[Sequence[str]], stem: str) -> _Axis:
    """Each list from the axis's start. A place keeps its label if it has only one."""
    columns = [{each[i] for each in lists if i < len(each)} for i in range(max(map(len, lists)))]
    names = distinct((joined(column) if len(column) == 1 else "" for column in columns), stem)
    return _Axis(names, [list(range(len(each))) for each in lists])


def _completed(sequels: Sequels, legal: Bools, shape: tuple[int, ...]) -> Sequels:
    """The same, and the end of the game after every legal cell that the tree lacks."""
    lacking = np.broadcast_to(legal[:, None, None], shape).copy()
    lacking[tuple(sequels.cells.T)] = False
    cells = np.argwhere(lacking)
    ends = cells, np.full(len(cells), END), cells[:, 1:3], np.ones(len(cells))
    return Sequels._make(np.concatenate(pair) for pair in zip(sequels, ends, strict=True))


def _hidden(cells: Ints, targets: Ints, states: int) -> Bools:
    """[S, player]: whether two of its actions can lead to one state."""
    hidden, onward = np.zeros((states, 2), bool), targets != END
    cells, targets = cells[onward], targets[onward]
    example = np.zeros((states, 2), np.int64)
    example[targets] = cells[:, 3:]
    np.logical_or.at(hidden, cells[:, 0], example[targets] != cells[:, 3:])
    return hidden
