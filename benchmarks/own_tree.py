"""Gains on the tree of a Gambit file itself. This shares no code with the package."""

import re
import sys
from collections import defaultdict
from fractions import Fraction
from functools import cache
from typing import NamedTuple

Strategies = list[dict[str, list[float]]]  # as `information_sets`


class Node(NamedTuple):
    """A leaf has no children, and a player's move no chances."""

    player: int | None
    key: str
    chances: list[float]
    payoffs: list[float]
    children: list["Node"]


class Measure(NamedTuple):
    """How far strategies are from an equilibrium."""

    values: list[float]
    gains: list[float]  # each player's, from the root
    local: float  # the largest at any information set that the others' moves can reach
    span: float  # the range of the total payoffs


def read_tree(text: str) -> Node:
    """The tree of an .efg file, or of an .nfg file with the first player moving first."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 50_000))
    words = re.findall(r'"(?:\\.|[^"\\])*"|[{}]|[^\s,{}"]+', text, re.DOTALL)[::-1]
    known: dict[tuple[str, ...], list] = {("outcome", "0"): [0, 0]}

    def listed() -> list:
        words.pop()
        items = []
        while words[-1] != "}":
            items.append(listed() if words[-1] == "{" else words.pop())
        words.pop()
        return items

    def skip_label() -> None:
        if words and words[-1].startswith('"'):
            words.pop()

    def described(*key: str) -> list:
        skip_label()
        if words and words[-1] == "{":
            known[key] = listed()
        return known[key]

    def node() -> Node:
        kind, _ = words.pop(), words.pop()
        player = int(words.pop()) - 1 if kind == "p" else None
        key = "" if kind == "t" else str(int(words.pop()))
        actions = [] if kind == "t" else described(str(player), key)
        chances = _numbers(actions[1::2]) if kind == "c" else []
        payoffs = _numbers(described("outcome", words.pop()))
        children = [node() for _ in chances or actions]
        return Node(player, key, [each / sum(chances) for each in chances], payoffs, children)

    kind = words.pop()
    del words[-3:]
    listed()
    if kind == "EFG":
        skip_label()
        return node()
    rows, columns = (int(each) if isinstance(each, str) else len(each) for each in listed())
    skip_label()
    if words[-1] == "{":
        outcomes = [[0, 0], *(each[-2:] for each in listed())]
        cells = [outcomes[int(word)] for word in words[::-1]]
    else:
        cells = list(zip(words[::-2], words[-2::-2], strict=True))
    leaves = [Node(None, "", [], _numbers(cell), []) for cell in cells]
    assert len(leaves) == rows * columns
    return Node(
        0, "1", [], [0, 0], [Node(1, "1", [], [0, 0], leaves[a::rows]) for a in range(rows)]
    )


def _numbers(words: list) -> list[float]:
    return [float(Fraction(word)) for word in words]


def measure(root: Node, strategies: Strategies) -> Measure:
    """Best replies by backward induction over each player's information sets."""
    sides = [_side(root, strategies, player) for player in range(2)]
    values, gains, local, totals = zip(*sides, strict=True)
    span = max(map(max, totals)) - min(map(min, totals))
    return Measure(list(values), list(gains), max(local), span)


def _side(root: Node, strategies: Strategies, player: int) -> tuple[float, float, float, list]:
    """Leaves pay into the player's last choice, weighted by the moves of chance and the other."""
    paid, reach = defaultdict(float), defaultdict(float)
    below, totals = defaultdict(set), []
    stack = [(root, 1.0, 0.0, None)]
    while stack:
        node, weight, total, choice = stack.pop()
        total += node.payoffs[player]
        if not node.children:
            paid[choice] += weight * total
            totals.append(total)
            continue
        chances = node.chances or strategies[node.player][node.key]
        assert len(chances) == len(node.children)
        assert min(chances) >= 0
        assert abs(sum(chances) - 1) < 1e-9
        if node.player != player:
            ways = zip(node.children, chances, strict=True)
            stack += [(child, weight * chance, total, choice) for child, chance in ways]
        else:
            if weight:
                below[choice].add(node.key)
                reach[node.key] += weight
            stack += [
                (child, weight, total, (node.key, a)) for a, child in enumerate(node.children)
            ]

    def after(choice: tuple[str, int] | None, best: bool) -> float:
        return paid[choice] + sum(at(key, best) for key in below[choice])

    @cache
    def at(key: str, best: bool) -> float:
        chances = strategies[player][key]
        worth = [after((key, a), best) for a in range(len(chances))]
        return max(worth) if best else sum(p * u for p, u in zip(chances, worth, strict=True))

    local = max(((at(key, True) - at(key, False)) / reach[key] for key in reach), default=0.0)
    return after(None, False), after(None, True) - after(None, False), local, totals
