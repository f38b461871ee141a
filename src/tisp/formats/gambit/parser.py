"""The text of a Gambit .efg file as a tree of nodes."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote

from tisp.errors import GameError
from tisp.formats.gambit.writer import ENCODED_LABELS
from tisp.formats.text.numerals import number
from tisp.formats.text.source import brief, check_limit
from tisp.model import checks

MAX_NODES = 300_000
MAX_DEPTH = 10_000
MAX_BRANCHES = 10_000
CHANCE = -1
NEVER = math.inf

_QUOTED = r'"((?:[^"\\]++|\\"?)*+)("?)'
_TOKEN = re.compile(rf'{_QUOTED}|[{{}}]|[^\s{{}}",]++')

Payoffs = tuple[float, float]


class InformationSet(NamedTuple):
    player: int  # 0, 1 or CHANCE
    number: int
    label: str
    actions: tuple[str, ...]
    chances: tuple[float, ...]


LEAF = InformationSet(CHANCE, 0, "", (), ())


@dataclass(slots=True, eq=False, repr=False)
class Node:
    line: int
    label: str
    move: InformationSet
    payoffs: Payoffs
    children: list["Node"] = field(default_factory=list)
    # The least number among each player's information sets here and below. Two subtrees that a
    # player cannot tell apart hold the same sets, so they have the same mark.
    marks: tuple[float, float] = (NEVER, NEVER)


class Tree(NamedTuple):
    title: str
    players: list[str]
    root: Node


def parse_efg(text: str) -> Tree:
    """The two-player tree in the text."""
    parser = _Parser(text)
    try:
        return parser.tree()
    except GameError as error:
        raise GameError(f"line {parser.line()}: {error}") from None


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, _TOKEN.finditer(text)
        self.token = next(self.tokens, None)
        self.counted, self.lines, self.position = 0, 1, 0
        self.encoded = False
        self.moves: dict[tuple[int, int], InformationSet] = {}
        self.outcomes: dict[int, Payoffs] = {}

    def tree(self) -> Tree:
        self.word("EFG")
        self.word("2")
        self.word("R", "D")
        title, players = self.label(), [self.label() for _ in self.braces()]
        if len(players) != 2:
            raise GameError(f"expected two players, got {len(players)}")
        if self.optional_label() == ENCODED_LABELS:
            self.encoded, title, players = True, unquote(title), list(map(unquote, players))
        root, count = self.node(), 1
        path = [root]
        while path:
            if len(path[-1].children) == len(path[-1].move.actions):
                _mark(path.pop())
            elif self.token is None:
                raise GameError(f"the file ends before all children of line {path[-1].line}")
            else:
                check_limit(count := count + 1, MAX_NODES, "nodes")
                check_limit(len(path), MAX_DEPTH, "moves on one path")
                path[-1].children.append(child := self.node())
                path.append(child)
        if self.token is not None:
            raise GameError(f"the tree is complete, but {brief(self.take('')[0])} follows it")
        return Tree(title, players, root)

    def node(self) -> Node:
        kind = self.word("c", "p", "t")
        line, label = self.line(), self.label()
        if kind == "t":
            move = LEAF
        else:
            move = self.move(CHANCE if kind == "c" else int(self.word("1", "2")) - 1)
        return Node(line, label, move, self.outcome())

    def move(self, player: int) -> InformationSet:
        key = player, self.whole("the number of an information set")
        label = self.optional_label()
        if not self.at("{"):
            if key not in self.moves:
                raise GameError(f"information set {key[1]} has no list of actions")
            return self.moves[key]
        actions, chances = [], []
        for _ in self.braces():
            actions.append(self.label())
            if player == CHANCE:
                chances.append(self.number())
        if not actions:
            raise GameError(f"information set {key[1]} has no actions")
        if player != CHANCE:
            check_limit(len(actions), checks.MAX_ACTIONS, "actions in one move")
        else:
            chances = checks.distribution("chance", chances, actions).tolist()
        move = InformationSet(*key, label or "", tuple(actions), tuple(chances))
        known = self.moves.setdefault(key, move)
        if (known.actions, known.chances) != (move.actions, move.chances):
            raise GameError(f"information set {key[1]} differs from its first description")
        return known

    def outcome(self) -> Payoffs:
        key = self.whole("the number of an outcome")
        self.optional_label()
        if not self.at("{"):
            if key and key not in self.outcomes:
                raise GameError(f"outcome {key} has no payoffs")
            return self.outcomes.get(key, (0.0, 0.0))
        payoffs = [self.number() for _ in self.braces()]
        if key == 0:
            raise GameError("outcome 0 stands for no outcome, so it cannot have payoffs")
        if len(payoffs) != 2:
            raise GameError(f"expected two payoffs, got {len(payoffs)}")
        first, second = payoffs
        if self.outcomes.setdefault(key, (first, second)) != (first, second):
            raise GameError(f"outcome {key} differs from its first description")
        return first, second

    def braces(self) -> Iterator[None]:
        """Yields once for each entry of a list, which the caller then reads."""
        self.word("{")
        entries = 0
        while not self.at("}"):
            check_limit(entries := entries + 1, MAX_BRANCHES, "entries in one list")
            yield
        self.word("}")

    def word(self, *choices: str) -> str:
        if self.token is not None and self.token[0] in choices:
            return self.take("")[0]
        expected = " or ".join(map(repr, choices))
        raise GameError(f"expected {expected}, got {brief(self.take(expected)[0])}")

    def whole(self, what: str) -> int:
        if not (digits := self.take(what)[0]).isdecimal() or len(digits) > 18:
            raise GameError(f"expected {what}, got {brief(digits)}")
        return int(digits)

    def number(self) -> float:
        return number(self.take("a number")[0])

    def label(self) -> str:
        token = self.take("a label")
        if token[1] is None:
            raise GameError(f"expected a label in double quotes, got {brief(token[0])}")
        if not token[2]:
            raise GameError("a quote is not closed")
        label = token[1].replace('\\"', '"')
        return unquote(label) if self.encoded else label

    def optional_label(self) -> str | None:
        return self.label() if self.token is not None and self.token[1] is not None else None

    def at(self, word: str) -> bool:
        return self.token is not None and self.token[0] == word

    def take(self, expected: str) -> re.Match[str]:
        if (token := self.token) is None:
            raise GameError(f"expected {expected}, but the file ends")
        self.position, self.token = token.start(), next(self.tokens, None)
        return token

    def line(self) -> int:
        """The line of the last token taken."""
        self.lines += self.text.count("\n", self.counted, self.position)
        self.counted = self.position
        return self.lines


def _mark(node: Node) -> None:
    if node.children:
        marks = [min(child.marks[player] for child in node.children) for player in range(2)]
        if node.move.player != CHANCE:
            marks[node.move.player] = min(marks[node.move.player], node.move.number)
        node.marks = marks[0], marks[1]
