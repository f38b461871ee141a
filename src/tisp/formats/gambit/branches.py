"""The branches of a tree's nodes: runs of chance moves, and which branches are the same move."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from tisp.formats.gambit.parser import CHANCE, NEVER, Node, Payoffs

_LABELS_KEPT = 8
_NAME_LENGTH = 80


class Draw(NamedTuple):
    """One way through a run of chance moves, to a player's move or a leaf."""

    node: Node
    chance: float
    labels: tuple[str, ...]
    payoffs: Payoffs  # those of the chance nodes on the way, and of a leaf


class Branch(NamedTuple):
    label: str
    marks: Sequence[Hashable]  # branches that share one are the same move


class Names:
    """Gives out names that are neither blank nor repeated."""

    def __init__(self, *reserved: str) -> None:
        self.counts = dict.fromkeys(reserved, 1)

    def add(self, label: str, fallback: str) -> str:
        name = stem = label if label.strip() else fallback
        while name in self.counts:
            self.counts[stem] += 1
            name = f"{stem} ({self.counts[stem]})"
        self.counts[name] = 1
        return name


def distinct(labels: Iterable[str], stem: str) -> tuple[str, ...]:
    """Names from labels, which the format allows to be empty or repeated."""
    names = Names()
    return tuple(names.add(label, f"{stem} {place}") for place, label in enumerate(labels, 1))


def shortened(path: str) -> str:
    """A list of moves, cut to its end if it is too long for a name."""
    return path if len(path) <= _NAME_LENGTH else f"...{path[3 - _NAME_LENGTH :]}"


def draws(node: Node) -> list[Draw]:
    """Where chance can lead from `node`: itself, if it is not a chance move."""
    found, stack = [], [Draw(node, 1.0, (), (0.0, 0.0))]
    while stack:
        node, chance, labels, (first, second) = draw = stack.pop()
        if node.move.player != CHANCE:
            found.append(draw)
            continue
        payoffs = first + node.payoffs[0], second + node.payoffs[1]
        if not node.children:
            found.append(Draw(node, chance, labels, payoffs))
        branches = zip(node.children, node.move.chances, node.move.actions, strict=True)
        for child, share, label in reversed(list(branches)):
            stack.append(Draw(child, chance * share, (*labels, label)[-_LABELS_KEPT:], payoffs))
    return found


def marks(node: Node) -> list[tuple[int, float]]:
    """The node's mark for each player who moves at or below it."""
    return [(player, mark) for player, mark in enumerate(node.marks) if mark != NEVER]


def align(views: Sequence[Sequence[Branch]]) -> tuple[list[list[int]], list[str]]:
    """Match the branches of one move as several types meet it, each view of the same length.

    Later information sets decide what is the same move. Labels, and then order, settle the rest.
    Returns each view's branches in the first view's order, and a label for each move.
    """
    known: dict[Hashable, int] = {}
    orders: list[list[int]] = []
    for view in views:
        slots: dict[int, int] = {}
        for place, branch in enumerate(view):
            for mark in branch.marks:
                if mark in known:
                    slots.setdefault(known[mark], place)
                    break
        _fill(slots, [branch.label for branch in views[0]], [branch.label for branch in view])
        _fill(slots, [""] * len(view), [""] * len(view))
        orders.append([slots[slot] for slot in range(len(view))])
        known |= {mark: slot for slot, place in slots.items() for mark in view[place].marks}
    labels = [
        [view[place].label for place in order] for view, order in zip(views, orders, strict=True)
    ]
    return orders, [joined(column) for column in zip(*labels, strict=True)]


def joined(labels: Iterable[str], separator: str = " / ") -> str:
    """The different labels that are not blank, as one."""
    return separator.join(list(dict.fromkeys(filter(str.strip, labels)))[:_LABELS_KEPT])


def _fill(slots: dict[int, int], wanted: Sequence[str], offered: Sequence[str]) -> None:
    """Give each empty slot the first unused branch that has its label."""
    used, free = set(slots.values()), defaultdict[str, deque[int]](deque)
    for place, label in enumerate(offered):
        if place not in used:
            free[label].append(place)
    for slot, label in enumerate(wanted):
        if slot not in slots and free[label]:
            slots[slot] = free[label].popleft()
