"""A game as a tree in Gambit's .efg format, in the dialect that OpenSpiel also reads.

Chance deals the first player's type, the second's, and the starting state. In each round the first
player moves, then the second without seeing that move, then chance draws the next state and types.
An information set is all that its player has seen and done. A move with a single choice has no
node. Payoffs are discounted totals at the leaves, the only place where OpenSpiel takes them.
"""

import decimal
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import count
from typing import NamedTuple, TypeAlias
from urllib.parse import quote

import numpy as np

from tisp.errors import GameError
from tisp.model.game import Game
from tisp.model.sequels import Sequels
from tisp.model.transitions import END, END_NAME
from tisp.storage.atomic import replacing

MAX_NODES = 5_000_000
ENCODED_LABELS = "Written by tisp. Labels are percent-encoded UTF-8."

# A subtree yields its lines, and in their place the subtrees below it, so depth costs no recursion.
Subtree: TypeAlias = Iterator["str | Subtree"]
Totals = tuple[float, float]
Sequel = tuple[int, int, int]  # the next state, or END, and both next types


class _Past(NamedTuple):
    """What came before a round."""

    rounds: int
    totals: Totals
    types: tuple[int, ...]
    seen: tuple[Hashable, Hashable]  # equal where a player has seen and done the same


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
    game.last_round("a Gambit tree")
    for horizon, nodes in enumerate(_plain_sizes(game) if game.plain else _wider_sizes(game), 1):
        if nodes > MAX_NODES:
            advice = f"; a horizon of {horizon - 1} fits" if horizon > 1 else ""
            raise GameError(f"the game's tree has more than {MAX_NODES:,} nodes{advice}")


def _plain_sizes(game: Game) -> Iterator[float]:
    """A bound on the nodes at each horizon, from the number of histories that reach each state."""
    size, moves = len(game.states), game.transitions
    source = moves.rows // game.legal[0].size
    first, second = game.action_counts.T
    movers = 1 + first * (second > 1)
    pairs = first * second
    lotteries = np.bincount(moves.rows, minlength=game.legal.size).reshape(size, -1) > 1
    histories = (game.start > 0) * float(np.prod(game.type_counts))
    nodes = 2.0 + game.type_counts[0] + np.prod(game.type_counts)
    for _ in range(game.horizon):
        nodes += histories @ movers
        yield nodes + histories @ pairs
        reached = np.bincount(moves.target - END, histories[source], size + 1)
        nodes += histories @ lotteries.sum(axis=1) + reached[0]
        histories = reached[1:].astype(float)


def _wider_sizes(game: Game) -> Iterator[float]:
    """The same, from the histories that reach each state with each pair of types."""
    split, shape = game.type_counts[0], game.payoffs.shape[:3]
    cells, targets, after, _ = Sequels.of(
        game.transitions, game.typed, game.legal, game.type_counts
    )
    s, t, u, a, b = cells.T
    kept = game.options[s, t, a] & game.options[s, split + u, b]
    source = np.ravel_multi_index((s, t, u), shape)
    counts = game.options.sum(axis=2)
    first, second = counts[:, :split, None], counts[:, None, split:]
    movers, pairs = (1 + first * (second > 1)).ravel(), (first * second).ravel()
    _, example, ways = np.unique(cells[kept], axis=0, return_index=True, return_counts=True)
    closing = np.bincount(source[kept][example], ways > 1, len(pairs))
    closing += np.bincount(source, kept & (targets == END), len(pairs))
    kept &= targets != END
    source, sink = source[kept], np.ravel_multi_index((targets[kept], *after[kept].T), shape)
    dealt = np.ones(shape[1:]) if game.joint_prior is None else 1.0 * (game.joint_prior > 0)
    histories, nodes = np.multiply.outer(game.start > 0, dealt).ravel(), 2 + split + dealt.sum()
    for _ in range(game.horizon):
        nodes += histories @ movers
        yield nodes + histories @ pairs
        nodes += histories @ closing
        if not (histories := np.bincount(sink, histories[source], len(pairs))).any():
            return


class _Writer:
    def __init__(self, game: Game) -> None:
        self.game = game
        self.outcome_numbers, self.chance_numbers = count(1), count(1)
        self.sequels, self.choices = cache(game.sequels), cache(self._choices)
        self.label, self.lottery = cache(_label), cache(_lottery)
        self.decisions = [0, 0]  # each player's so far, under the pair of types being written
        self.pasts: dict[Hashable, int] = {}
        self.numbers: tuple[dict[Hashable, int], ...] = {}, {}

    def tree(self) -> Subtree:
        game, (first, second) = self.game, self.game.players
        yield from self.chance(first.types, first.prior)
        for t in range(len(first.types)):
            others = dict(enumerate(second.prior))
            if (joint := game.joint_prior) is not None:
                others = {u: p for u, p in enumerate((joint[t] / joint[t].sum()).tolist()) if p}
            yield from self.chance(tuple(second.types[u] for u in others), tuple(others.values()))
            for u in others:
                self.decisions = [0, 0]
                starts = {(s, t, u): p for s, p in enumerate(game.start.tolist()) if p}
                yield self.enter(starts, _Past(0, (0.0, 0.0), (t, u), (None, None)))

    def enter(self, sequels: dict[Sequel, float], past: _Past) -> Subtree:
        if len(sequels) > 1:
            names = tuple(self.name(sequel, past.types) for sequel in sequels)
            yield from self.chance(names, tuple(sequels.values()))
        for state, *types in sequels:
            now = past._replace(types=tuple(types))
            yield self.leaf(past.totals) if state == END else self.round(state, now)

    def name(self, sequel: Sequel, before: tuple[int, ...]) -> str:
        """The next state, and each type that has changed."""
        (state, *types), game = sequel, self.game
        changes = zip(game.players, before, types, strict=True)
        news = [f"{each.name}: {each.types[new]}" for each, old, new in changes if new != old]
        return ", ".join([END_NAME if state == END else game.states[state], *news])

    def round(self, state: int, past: _Past) -> Subtree:
        game, (played, totals, types, seen) = self.game, past
        if not game.plain:
            keys = zip(seen, types, strict=True)
            first, second = (self.pasts.setdefault((*key, state), len(self.pasts)) for key in keys)
            past = past._replace(seen=(seen := (first, second)))
        moves = self.decision(0, state, past), self.decision(1, state, past)
        sums = (game.payoffs[state][types] * game.discount**played + totals).tolist()
        hidden = game.unseen[state].tolist()
        yield from moves[0]
        for a in self.choices(state, 0, types[0]):
            yield from moves[1]
            for b in self.choices(state, 1, types[1]):
                if played + 1 == game.horizon:
                    yield self.leaf(sums[a][b])
                else:
                    shown = (seen[0], a, hidden[1] or b), (seen[1], hidden[0] or a, b)
                    later = _Past(played + 1, sums[a][b], types, shown)
                    yield self.enter(self.sequels(state, types, (a, b)), later)

    def _choices(self, state: int, player: int, kind: int) -> list[int]:
        return np.flatnonzero(self.game.options[state, self.game.types_of(player)][kind]).tolist()

    def decision(self, player: int, state: int, past: _Past) -> list[str]:
        """The line of a player's move, if it has a choice."""
        game, own = self.game, past.types[player]
        if len(choices := self.choices(state, player, own)) == 1:
            return []
        types, numbers = game.players[player].types, self.numbers[player]
        if game.plain:  # every pair of types meets the public histories in the same order
            number = self.decisions[player] * len(types) + own + 1
            self.decisions[player] += 1
        else:
            number = numbers.setdefault(past.seen[player], len(numbers) + 1)
        name = _label(f"{number}: {types[own]}, round {past.rounds + 1}, {game.states[state]}")
        actions = " ".join(self.label(game.actions[state][player][a]) for a in choices)
        return [f'p "" {player + 1} {number} {name} {{ {actions} }} 0']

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
