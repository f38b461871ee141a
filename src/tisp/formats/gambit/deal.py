"""The chance moves at the root of a tree, as a public start and two independent types.

A player's type is what it can tell about the deal. Draws that either player confuses belong to one
start, and there they must form a full table of the first's types against the second's.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tisp.formats.gambit.branches import Branch, Draw, align, distinct, draws, joined, marks
from tisp.formats.gambit.parser import Node, Payoffs
from tisp.model import Floats, checks
from tisp.model.player import Player


class Private(Exception):
    """The players of a tree know more in private than independent types that are dealt first."""


class World(NamedTuple):
    """One of the nodes that a public history may stand for."""

    types: tuple[int, int]
    weight: float  # its share among the worlds of these types, which nobody can tell apart
    node: Node
    payoffs: Payoffs = (0.0, 0.0)  # paid on the way here, and not yet counted


class Start(NamedTuple):
    label: str
    chance: float
    worlds: list[World]  # in order of types; a player who can tell nothing here has only type 0


class _Table(NamedTuple):
    draws: list[Draw]
    types: list[tuple[int, int]]  # of each draw
    joint: Floats  # [T0, T1]


def read_deal(root: Node, names: Sequence[str]) -> tuple[tuple[Player, Player], list[Start]]:
    """The players with their priors, and the starts."""
    groups = [group for group in _groups(draws(root)) if any(draw.chance for draw in group)]
    tables = [_table(group) for group in groups]
    players, orders = zip(*(_player(tables, i, names[i]) for i in range(2)), strict=True)
    starts = []
    for table, first, second in zip(tables, *orders, strict=True):
        counts = np.zeros(table.joint.shape)
        np.add.at(counts, tuple(np.transpose(table.types)), 1)
        worlds = [
            World(
                (first.index(t), second.index(u)),
                draw.chance / table.joint[t, u] if table.joint[t, u] else 1 / counts[t, u],
                draw.node,
                draw.payoffs,
            )
            for draw, (t, u) in zip(table.draws, table.types, strict=True)
        ]
        label = joined(_shared(table.draws).values(), ", ")
        starts.append(Start(label, table.joint.sum(), sorted(worlds, key=lambda w: w.types)))
    return (players[0], players[1]), starts


def _groups(dealt: list[Draw]) -> list[list[Draw]]:
    """The draws, split into the parts that both players can tell apart."""
    holders = defaultdict(list)
    for place, draw in enumerate(dealt):
        for mark in marks(draw.node):
            holders[mark].append(place)
    groups, seen = [], set()
    for first in range(len(dealt)):
        if first in seen:
            continue
        members, stack = {first}, [first]
        while stack:
            for mark in marks(dealt[stack.pop()].node):
                stack += (new := [place for place in holders.pop(mark, ()) if place not in members])
                members.update(new)
        seen |= members
        groups.append([dealt[place] for place in sorted(members)])
    return groups


def _table(group: list[Draw]) -> _Table:
    first: dict[float, int] = {}
    second: dict[float, int] = {}
    types = [
        (first.setdefault(one, len(first)), second.setdefault(two, len(second)))
        for one, two in (draw.node.marks for draw in group)
    ]
    if len(set(types)) < len(first) * len(second):
        raise Private
    checks.check_size(1, (len(first), len(second)), (1, 1))
    joint = np.zeros((len(first), len(second)))
    np.add.at(joint, tuple(np.transpose(types)), [draw.chance for draw in group])
    independent = np.outer(joint.sum(axis=1), joint.sum(axis=0) / joint.sum())
    if not same_chances(joint, independent):
        raise Private
    return _Table(group, types, joint)


def same_chances(first: Floats | Sequence[float], second: Floats | Sequence[float]) -> bool:
    """Whether two tables of probabilities agree but for rounding."""
    return bool(np.allclose(first, second, rtol=checks.SUM_TOLERANCE, atol=1e-300))


def _player(tables: list[_Table], i: int, name: str) -> tuple[Player, list[list[int]]]:
    """Player `i`, and for each start its own numbers for the player's types."""
    typed = [table for table in tables if table.joint.shape[i] > 1]
    if not typed:
        return Player.of(name), [[0]] * len(tables)
    if len({table.joint.shape[i] for table in typed}) == 1:
        orders, labels = align([_type_labels(table, i) for table in typed])
        priors = [
            table.joint.sum(axis=1 - i)[order] / table.joint.sum()
            for table, order in zip(typed, orders, strict=True)
        ]
        if all(same_chances(prior, priors[0]) for prior in priors):
            found = iter(orders)
            player = Player(name, distinct(labels, "type"), tuple(priors[0]))
            return player, [next(found) if table.joint.shape[i] > 1 else [0] for table in tables]
    raise Private


def _type_labels(table: _Table, i: int) -> list[Branch]:
    """For each type, the labels of chance that its draws share and other types' do not."""
    public = _shared(table.draws)
    labels = []
    for kind in range(table.joint.shape[i]):
        own = [draw for draw, pair in zip(table.draws, table.types, strict=True) if pair[i] == kind]
        private = [label for depth, label in _shared(own).items() if depth not in public]
        whole = (joined(draw.labels, ", ") for draw in own)
        labels.append(Branch(joined(private, ", ") or joined(whole), ()))
    return labels


def _shared(group: list[Draw]) -> dict[int, str]:
    """The labels that all the draws have, by depth."""
    levels = enumerate(zip(*(draw.labels for draw in group), strict=False))
    return {depth: labels[0] for depth, labels in levels if len(set(labels)) == 1}
