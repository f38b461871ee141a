"""A game as a tree in Gambit's .efg format, in the dialect that OpenSpiel also reads.

Chance deals the first player's type, the second's, and the starting state. In each round the first
player moves, then the second without seeing that move, then chance. A move with a single choice
has no node. Payoffs are discounted totals at the leaves, the only place where OpenSpiel takes them.
"""

import decimal
import os
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import count
from typing import TypeAlias
from urllib.parse import quote

import numpy as np

from tisp.errors import GameError
from tisp.model.game import Game
from tisp.model.transitions import END, END_NAME
from tisp.storage.atomic import replacing

MAX_NODES = 5_000_000
ENCODED_LABELS = "Written by tisp. Labels are percent-encoded UTF-8."

# A subtree yields its lines, and in their place the subtrees below it, so depth costs no recursion.
Subtree: TypeAlias = Iterator["str | Subtree"]
Totals = tuple[float, float]


def write_efg(game: Game, path: str | os.PathLike[str]) -> int:
    """Write the game's full tree and count its nodes. Too large a tree is refused at once."""
    _check_size(game)
    with replacing(path) as file:
        file.write(_prologue(game).encode("ascii"))
        stack, nodes = [_Writer(game).tree()], 0
        while stack:
            if (part := next(stack[-1], None)) is None:
                stack.pop()
            elif isinstance(part, str):
                file.write(f"{part}\n".encode("ascii"))
                nodes += 1
            else:
                stack.append(part)
    return nodes


def _prologue(game: Game) -> str:
    players = " ".join(_label(player.name) for player in game.players)
    return f'EFG 2 R {_label(game.name)} {{ {players} }}\n"{ENCODED_LABELS}"\n\n'


def _check_size(game: Game) -> None:
    """Bound the nodes round by round, from the number of histories that reach each state."""
    game.last_round("a Gambit tree")
    size, moves = len(game.states), game.transitions
    source = moves.rows // game.legal[0].size
    first, second = game.action_counts.T
    movers = 1 + first * (second > 1)
    pairs = first * second
    lotteries = np.bincount(moves.rows, minlength=game.legal.size).reshape(size, -1) > 1
    histories = (game.start > 0) * float(np.prod(game.type_counts))
    nodes = 2.0 + game.type_counts[0] + np.prod(game.type_counts)
    for horizon in range(1, game.horizon + 1):
        nodes += histories @ movers
        if nodes + histories @ pairs > MAX_NODES:
            advice = f"; a horizon of {horizon - 1} fits" if horizon > 1 else ""
            raise GameError(f"the game's tree has more than {MAX_NODES:,} nodes{advice}")
        reached = np.bincount(moves.target - END, histories[source], size + 1)
        nodes += histories @ lotteries.sum(axis=1) + reached[0]
        histories = reached[1:].astype(float)


class _Writer:
    def __init__(self, game: Game) -> None:
        self.game = game
        self.outcome_numbers, self.chance_numbers = count(1), count(1)
        self.outcomes = cache(game.outcomes)
        self.label, self.lottery = cache(_label), cache(_lottery)
        # The pair of types being written, and each player's decisions so far under that pair.
        self.types, self.decisions = (0, 0), [0, 0]

    def tree(self) -> Subtree:
        first, second = self.game.players
        starts = {s: chance for s, chance in enumerate(self.game.start.tolist()) if chance > 0}
        yield from self.chance(first.types, first.prior)
        for t in range(len(first.types)):
            yield from self.chance(second.types, second.prior)
            for u in range(len(second.types)):
                self.types, self.decisions = (t, u), [0, 0]
                yield self.enter(starts, 0, (0.0, 0.0))

    def enter(self, targets: dict[int, float], played: int, totals: Totals) -> Subtree:
        names = tuple(END_NAME if s == END else self.game.states[s] for s in targets)
        yield from self.chance(names, tuple(targets.values()))
        for state in targets:
            yield self.leaf(totals) if state == END else self.round(state, played, totals)

    def round(self, state: int, played: int, totals: Totals) -> Subtree:
        first, second = self.game.actions[state]
        moves = self.decision(0, state, played), self.decision(1, state, played)
        payoffs = self.game.payoffs[state][self.types] * self.game.discount**played
        sums = (payoffs + totals).tolist()
        yield from moves[0]
        for a in range(len(first)):
            yield from moves[1]
            for b in range(len(second)):
                if played + 1 == self.game.horizon:
                    yield self.leaf(sums[a][b])
                else:
                    yield self.enter(self.outcomes(state, a, b), played + 1, sums[a][b])

    def decision(self, player: int, state: int, played: int) -> list[str]:
        """The line of a player's move, if it has a choice."""
        if len(actions := self.game.actions[state][player]) == 1:
            return []
        # Every pair of types meets the public histories in the same order.
        types, own = self.game.players[player].types, self.types[player]
        number = self.decisions[player] * len(types) + own + 1
        self.decisions[player] += 1
        name = _label(f"{number}: {types[own]}, round {played + 1}, {self.game.states[state]}")
        return [f'p "" {player + 1} {number} {name} {{ {" ".join(map(self.label, actions))} }} 0']

    def chance(self, names: Sequence[str], chances: Sequence[float]) -> list[str]:
        """The line of a chance move, if it has several outcomes."""
        if len(names) == 1:
            return []
        return [f'c "" {next(self.chance_numbers)} "" {{ {self.lottery(names, chances)} }} 0']

    def leaf(self, totals: Totals) -> str:
        number = next(self.outcome_numbers)
        return f't "" {number} "{number}" {{ {_number(totals[0])}, {_number(totals[1])} }}'


def _label(name: str) -> str:
    """A quoted label. Gambit takes only ASCII and single inner spaces; OpenSpiel has no escapes."""
    encoded = quote(name, safe=" !#$&'()*+,/:;<=>?@[]^`|", errors="replace")
    return '"{}"'.format(re.sub(r"^ | $|(?<= ) ", "%20", encoded))


def _number(value: float) -> str:
    return repr(value + 0.0).replace("e+", "e").removesuffix(".0")  # Gambit refuses "e+"


def _lottery(names: Sequence[str], chances: Sequence[float]) -> str:
    """Outcomes and their probabilities, which Gambit needs to sum to exactly 1."""
    fractions = [Fraction(chance).limit_denominator(10**6) for chance in chances]
    if sum(fractions) == 1 and np.allclose(np.array(fractions, float), chances, 1e-15, 0):
        written = list(map(str, fractions))
    else:
        written = list(map(_number, chances))
        largest = int(np.argmax(chances))
        with decimal.localcontext(prec=decimal.MAX_PREC):
            excess = sum(map(decimal.Decimal, written)) - 1
            written[largest] = f"{decimal.Decimal(written[largest]) - excess:f}"
    return " ".join(f"{_label(name)} {text}" for name, text in zip(names, written, strict=True))
