"""A game from a Gambit tree in which chance deals independent types and later moves are public.

The subtrees of all deals are walked side by side. Each public history becomes a state, and each
move, or pair of moves made at once, a round. The tree is of this class exactly when the subtrees
have one shape and each information set is one type of its player in one state.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from tisp.formats.gambit.branches import (
    Branch,
    Draw,
    Names,
    align,
    distinct,
    draws,
    joined,
    marks,
    shortened,
)
from tisp.formats.gambit.deal import Private, World, read_deal, same_chances
from tisp.formats.gambit.parser import CHANCE, Node, Place, Tree
from tisp.model import Floats, checks
from tisp.model.game import Game
from tisp.model.information import EVERY_TYPE
from tisp.model.transitions import END, END_NAME, Transitions, legal_pairs
from tisp.model.turns import IDLE


class _History(NamedTuple):
    state: int
    path: str
    rounds: int  # counting the one played here
    worlds: list[World]


class _Round(NamedTuple):
    """One round as one world has it."""

    movers: dict[int, Node]  # a node of each player who moves
    exits: list[list[Node]]  # [first's action][second's action]
    payoffs: Floats  # [A0, A1, player], of the movers' nodes


def public_game(tree: Tree, name: str) -> Game:
    """The game of the tree. Raises `Private` if the tree is of another class."""
    return _Walk(tree).game(name)


class _Walk:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.names = tree, distinct(tree.players, "player")
        self.players, self.starts = read_deal(tree.root, self.names)
        self.types = [len(player.types) for player in self.players]
        self.widest = 1, 1  # each player's most actions so far
        self.queue: deque[_History] = deque()
        self.states: list[str] = []
        self.state_names = Names(END_NAME)
        self.actions: list[tuple[tuple[str, ...], tuple[str, ...]]] = []
        self.payoffs: list[Floats] = []
        self.entries: list[tuple[int, int, int, int, float]] = []  # state, actions, target, chance
        self.owners: dict[tuple[int, int], tuple[int, int]] = {}  # each set's state and type
        self.located: dict[tuple[int, int], Place] = {}

    def game(self, name: str) -> Game:
        for start in self.starts:
            self.add_state(start.label if len(self.starts) > 1 else "", 1, start.worlds)
        while self.queue:
            self.play(history := self.queue.popleft())
        counts = np.array([table.shape[2:4] for table in self.payoffs])
        legal = legal_pairs(counts)
        payoffs = np.zeros((len(self.states), *self.types, *self.widest, 2))
        for padded, table in zip(payoffs, self.payoffs, strict=True):
            padded[:, :, : table.shape[2], : table.shape[3]] = table
        *cells, targets, chances = zip(*self.entries, strict=True)
        rows = np.ravel_multi_index(tuple(cells), legal.shape)
        opening = np.zeros(len(self.states))
        opening[: len(self.starts)] = [start.chance for start in self.starts]
        return Game(
            name=name,
            horizon=history.rounds,
            discount=1.0,
            players=self.players,
            states=tuple(self.states),
            actions=tuple(self.actions),
            start=opening,
            payoffs=payoffs,
            transitions=Transitions.from_entries(rows, targets, chances, legal),
            information_sets=self.tree.information_sets(self.located),
        )

    def add_state(self, path: str, rounds: int, worlds: list[World]) -> int:
        """Queue a history, named by its nodes' common label or else by the moves to it."""
        path = shortened(path)
        labels = {world.node.label for world in worlds}
        label = labels.pop() if len(labels) == 1 else ""
        self.queue.append(_History(len(self.states), path, rounds, worlds))
        self.states.append(self.state_names.add(label, path or "start"))
        return len(self.states) - 1

    def play(self, history: _History) -> None:
        worlds = history.worlds
        rounds = [_round(world.node) for world in worlds]
        for player in range(2):
            self.check_information(history, rounds, player)
        (rows, first), (columns, second) = (self.match(worlds, rounds, i) for i in range(2))
        self.widest = max(self.widest[0], len(first)), max(self.widest[1], len(second))
        checks.check_size(len(self.states), self.types, self.widest)
        types = [kind + 1 for kind in worlds[-1].types]
        payoffs = np.zeros((*types, len(first), len(second), 2))
        for world, own in zip(worlds, rounds, strict=True):
            cells = np.ix_(rows[world.types[0]], columns[world.types[1]])
            payoffs[world.types] += world.weight * (own.payoffs[cells] + world.payoffs)
        for a, b in np.ndindex(len(first), len(second)):
            exits = [
                own.exits[rows[world.types[0]][a]][columns[world.types[1]][b]]
                for world, own in zip(worlds, rounds, strict=True)
            ]
            moves = " + ".join((first[a], second[b])[i] for i in sorted(rounds[0].movers))
            lotteries = [draws(node) for node in exits]
            for world, lottery in zip(worlds, lotteries, strict=True):
                for draw in lottery:
                    if any(draw.payoffs):
                        share = world.weight * draw.chance
                        payoffs[(*world.types, a, b)] += np.multiply(share, draw.payoffs)
            targets = self.follow(history, moves, lotteries)
            self.entries += [(history.state, a, b, *entry) for entry in targets.items()]
        self.actions.append((first, second))
        self.payoffs.append(payoffs)

    def check_information(self, history: _History, rounds: list[_Round], player: int) -> None:
        """Refuse a move whose player knows more or less than the history and its own type."""
        model = rounds[0].movers.get(player)
        seen: dict[int, Node] = {}
        for world, own in zip(history.worlds, rounds, strict=True):
            node, kind = own.movers.get(player), world.types[player]
            if node is None or model is None:
                if node is not model:
                    raise Private
                continue
            here = history.state, kind
            if (
                len(node.children) != len(model.children)
                or seen.setdefault(kind, node).move is not node.move
                or self.owners.setdefault(node.move[:2], here) != here
            ):
                raise Private

    def match(
        self, worlds: list[World], rounds: list[_Round], player: int
    ) -> tuple[list[list[int]], tuple[str, ...]]:
        """Each type's branch for each of the player's actions, and the actions' names."""
        if player not in rounds[0].movers:
            return [[0]] * (worlds[-1].types[player] + 1), IDLE
        views: dict[int, list[Branch]] = {}
        sets = []
        for world, own in zip(worlds, rounds, strict=True):
            if world.types[player] not in views:
                sets.append(own.movers[player].move[:2])
                lines = zip(*own.exits, strict=True) if player else own.exits
                views[world.types[player]] = [
                    Branch(label, [mark for node in line for mark in marks(node)])
                    for label, line in zip(own.movers[player].move.actions, lines, strict=True)
                ]
        orders, labels = align(list(views.values()))
        for key, order in zip(sets, orders, strict=True):
            state, kind = self.owners[key]
            kind = kind if len(sets) == self.types[player] else EVERY_TYPE
            self.located[key] = state, kind, tuple(sorted(range(len(order)), key=order.__getitem__))
        return orders, distinct(labels, "action")

    def follow(
        self, history: _History, moves: str, lotteries: list[list[Draw]]
    ) -> dict[int, float]:
        """Queue the histories that can follow a round's moves; return the chance of each."""
        onward = [[d for d in lottery if d.chance and d.node.children] for lottery in lotteries]
        if any(len(lottery) != len(onward[0]) for lottery in onward):
            raise Private
        if not onward[0]:
            return {END: 1.0}
        orders, labels = align(
            [[Branch(joined(d.labels, ", "), marks(d.node)) for d in lottery] for lottery in onward]
        )
        onward = [[ways[i] for i in order] for ways, order in zip(onward, orders, strict=True)]
        chances = [draw.chance for draw in onward[0]]
        for lottery in onward:
            own = [draw.chance for draw in lottery]
            if own != chances and not same_chances(own, chances):
                raise Private
        targets = {END: sum(draw.chance for draw in lotteries[0] if not draw.node.children)}
        for label, ways in zip(labels, zip(*onward, strict=True), strict=True):
            path = ", ".join(filter(None, [history.path, moves, label]))
            worlds = [
                World(world.types, world.weight, draw.node)
                for world, draw in zip(history.worlds, ways, strict=True)
            ]
            targets[self.add_state(path, history.rounds + 1, worlds)] = ways[0].chance
        return targets


def _round(node: Node) -> _Round:
    """The round that begins at a player's node, or the empty one of a leaf that chance dealt."""
    player, children = node.move.player, node.children
    if player == CHANCE:
        return _Round({}, [[Node(node.line, "", node.move, (0.0, 0.0))]], np.zeros((1, 1, 2)))
    movers, exits = {player: node}, [[child] for child in children]
    payoffs = np.tile(node.payoffs, (len(children), 1, 1))
    reply = children[0].move
    if len(children) > 1 and reply.player == 1 - player and all(c.move is reply for c in children):
        movers[reply.player], exits = children[0], [child.children for child in children]
        payoffs = (payoffs + [[child.payoffs] for child in children]).repeat(len(exits[0]), axis=1)
    if player:
        return _Round(movers, list(map(list, zip(*exits, strict=True))), payoffs.swapaxes(0, 1))
    return _Round(movers, exits, payoffs)
