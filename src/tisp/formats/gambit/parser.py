"""The text of a Gambit .efg file as a tree of nodes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote

from tisp.errors import GameError
from tisp.formats.gambit.tokens import Tokens
from tisp.formats.gambit.writer import ENCODED_LABELS
from tisp.formats.text.source import brief, check_limit
from tisp.model import checks
from tisp.model.information import InformationSet

MAX_NODES = 300_000
MAX_DEPTH = 10_000
CHANCE = -1
NEVER = math.inf
_HALF_A_DIGIT = 5e-7  # older versions of Gambit rounded each probability to six decimals

Payoffs = tuple[float, float]
Place = tuple[int, int, tuple[int, ...]]  # a state, a type, and the places of the actions


class Move(NamedTuple):
    """An information set, as the file describes it."""

    player: int  # 0, 1 or CHANCE
    number: int
    label: str
    actions: tuple[str, ...]
    chances: tuple[float, ...]


LEAF = Move(CHANCE, 0, "", (), ())


@dataclass(slots=True, eq=False, repr=False)
class Node:
    line: int
    label: str
    move: Move
    payoffs: Payoffs
    children: list["Node"] = field(default_factory=list)
    # The least number among each player's information sets here and below. Two subtrees that a
    # player cannot tell apart hold the same sets, so they have the same mark.
    marks: tuple[float, float] = (NEVER, NEVER)


class Tree(NamedTuple):
    title: str
    players: list[str]
    root: Node
    moves: list[Move]  # the players'

    def information_sets(
        self, located: Mapping[tuple[int, int], Place]
    ) -> tuple[InformationSet, ...]:
        """Every set of both players. `located` has the places of those that chance can reach."""
        return tuple(InformationSet(*move[:4], *located.get(move[:2], ())) for move in self.moves)


def parse_efg(text: str) -> Tree:
    """The two-player tree in the text."""
    parser = _Parser(text)
    try:
        return parser.tree()
    except GameError as error:
        raise GameError(f"line {parser.line()}: {error}") from None


class _Parser(Tokens):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.moves: dict[tuple[int, int], Move] = {}
        self.outcomes: dict[int, Payoffs] = {}

    def tree(self) -> Tree:
        title, players = self.prologue("EFG", "2")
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
        moves = sorted(move for move in self.moves.values() if move.player != CHANCE)
        return Tree(title, players, root, moves)

    def node(self) -> Node:
        kind = self.word("c", "p", "t")
        line, label = self.line(), self.label()
        if kind == "t":
            move = LEAF
        else:
            move = self.move(CHANCE if kind == "c" else int(self.word("1", "2")) - 1)
        return Node(line, label, move, self.outcome())

    def move(self, player: int) -> Move:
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
            if abs((total := sum(chances)) - 1) > checks.SUM_TOLERANCE / 2:
                rounded = abs(total - 1) <= _HALF_A_DIGIT * len(chances)
                chances = [chance / total for chance in chances] if rounded else chances
            chances = checks.distribution("chance", chances, actions).tolist()
        move = Move(*key, label or "", tuple(actions), tuple(chances))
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


def _mark(node: Node) -> None:
    if node.children:
        marks = [min(child.marks[player] for child in node.children) for player in range(2)]
        if node.move.player != CHANCE:
            marks[node.move.player] = min(marks[node.move.player], node.move.number)
        node.marks = marks[0], marks[1]
