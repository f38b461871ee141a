"""Beliefs, strategies and rounds in words. Several at once are given as ranges."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from tisp import words
from tisp.reading.course import TREMBLE
from tisp.reading.figures import Figures
from tisp.solvers.exact.signalling import Signalling

MOST_ITEMS = 8  # in a list of actions or types


class Wording:
    """`name` may shorten the game's names."""

    def __init__(self, figures: Figures, name: Callable[[str], str] = str) -> None:
        self.figures, self.game, self.name = figures, figures.game, cache(name)
        self.informed = [i for i, count in enumerate(self.game.type_counts) if count > 1]
        self.moving = self.game.action_counts > 1  # [S, player] whether it has a real choice
        if signalling := Signalling.of(self.game):
            self.moving[:, signalling.sender] = self.game.start > 0
            self.moving[signalling.start, 1 - signalling.sender] = False

    def belief(self, player: int, beliefs: np.ndarray) -> str:
        """About one player, from rows [any, J]."""
        owner = self.game.players[player]
        kinds = ["type " * words.is_number(kind) + kind for kind in owner.types]
        own = beliefs[:, self.game.types_of(player)]
        if len(shares := self._shares(kinds, own, TREMBLE)) == 1:
            nearly = "all but surely " * bool(np.count_nonzero(own) > len(own))
            return f"{self.name(owner.name)} is {nearly}{shares[0][0]}"
        parts = [f"P({kind}) = {chance}" for kind, chance in shares]
        parts = parts[:1] if len(owner.types) == 2 else _first(parts)
        return f"{self.name(owner.name)}: " * (len(self.informed) > 1) + ", ".join(parts)

    def mix(self, actions: Sequence[str], policies: np.ndarray) -> str:
        """From rows [any, A]. An action that is certain stands alone."""
        shares = self._shares(actions, policies, words.LEAST_CHANCE)
        parts = [action + f" ({chance})" * (len(shares) > 1) for action, chance in shares]
        return ", ".join(_first(parts))

    def _shares(
        self, names: Sequence[str], rows: np.ndarray, least: float
    ) -> list[tuple[str, str]]:
        """Past `MOST_ITEMS`, the likeliest come first and the rest are blank."""
        sizes = rows[:, : len(names)].astype(np.float64).max(axis=0)
        shown = np.flatnonzero(sizes > 0 if self.figures.fractions else sizes >= least)
        if len(shown) > MOST_ITEMS or not len(shown):
            shown = np.argsort(-sizes, kind="stable")[: len(shown) or len(names)]
        told = [(self.name(names[k]), span(rows[:, k])) for k in shown[:MOST_ITEMS].tolist()]
        return told + [("", "")] * (len(shown) - len(told))

    def play(self, state: int, beliefs: np.ndarray, policies: np.ndarray) -> list[str]:
        """A clause for each type in doubt that has a choice. Types that play alike share one."""
        game, found = self.game, []
        for i in np.flatnonzero(self.moving[state]).tolist():
            player, alike = game.players[i], defaultdict(list)
            for j, kind in enumerate(player.types, game.types_of(i).start):
                if (there := beliefs[:, j] > TREMBLE).any():
                    alike[self.mix(game.actions[state][i], policies[there, j])].append(kind)
            clauses, unseen = [], ", unseen" * bool(game.unseen[state, i])
            for mix, kinds in alike.items():
                which = f" ({listed(list(map(self.name, kinds)))})" * (
                    len(kinds) < len(player.types)
                )
                clauses.append(f"{self.name(player.name)}{which} plays {mix}{unseen}")
            found += _first(clauses)
        return found

    def rounds(self, rounds: list[int], followed: int) -> str:
        """Such as "Rounds 1, 3, ..., 385", of the `followed` ones."""
        numbers, steps = [f"{r + 1:,}" for r in rounds], set(np.diff(rounds).tolist())
        if len(rounds) <= 3:
            return f"Round{'s' * (len(rounds) > 1)} {listed(numbers)}"
        endless = self.game.endless and rounds[-1] + max(steps) >= followed
        if len(steps) > 1:
            return f"Some rounds from {numbers[0]} {'on' if endless else f'to {numbers[-1]}'}"
        if steps == {1}:
            return f"Rounds {numbers[0]} {'and later' if endless else f'to {numbers[-1]}'}"
        return f"Rounds {numbers[0]}, {numbers[1]}, ...{f', {numbers[-1]}' * (not endless)}"


def span(numbers: Sequence[Any] | np.ndarray) -> str:
    """One chance, or the range of several: downwards, if they only fall."""
    low, high = _chance(min(numbers)), _chance(max(numbers))
    if low == high:
        return low
    return f"{high} to {low}" if all(a >= b for a, b in pairwise(numbers)) else f"{low} to {high}"


def _chance(number: Any) -> str:
    """Rounding never makes it 0 or 1."""
    text = words.chance(number) if 0 < number < 1 - 1e-12 else str(round(number))
    return {"0.000": "under 0.001", "1.000": "over 0.999"}.get(text, text)


def listed(names: Sequence[str], last: str = "and") -> str:
    """Such as "a, b and c"."""
    *rest, final = _first(names)
    return f" {last} ".join(filter(None, [", ".join(rest), final]))


def _first(parts: Sequence[str]) -> list[str]:
    more = len(parts) - MOST_ITEMS + 1
    return list(parts) if more <= 1 else [*parts[: MOST_ITEMS - 1], f"{more:,} more"]
