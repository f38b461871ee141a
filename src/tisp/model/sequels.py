"""Transitions that depend on the types, or change them: P(s', t0', t1' | s, t0, t1, a0, a1)."""

from typing import Any, NamedTuple

import numpy as np

from tisp.errors import GameError
from tisp.model import Bools, Floats, Ints
from tisp.model.checks import SUM_TOLERANCE, check_sequels, numbers
from tisp.model.transitions import END, Transitions, expand_ranges


class TypedTransitions(NamedTuple):
    """Rows `first[e]` up to `first[e + 1]` split entry e of the public `Transitions` by types."""

    first: Ints  # [entries + 1]
    before: Ints  # [M, player] the types
    after: Ints  # [M, player] the next types
    chance: Floats  # [M] of the entry's target and the next types

    @property
    def entries(self) -> Ints:
        """[M]: the entry of each row."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


class Sequels(NamedTuple):
    """All that can follow each cell of the payoff table, in any order."""

    cells: Ints  # [M, 5] state, both types, both actions
    targets: Ints  # [M] a state or END
    after: Ints  # [M, player] the next types
    chances: Floats  # [M]

    @classmethod
    def of(
        cls,
        moves: Transitions,
        typed: TypedTransitions | None,
        legal: Bools,
        types: tuple[int, int],
    ) -> "Sequels":
        """The inverse of `tables`."""
        if typed is None:
            check_sequels(len(moves.target) * types[0] * types[1])
            entry, *pair = np.indices((len(moves.target), *types)).reshape(3, -1)
            before = after = np.column_stack(pair)
            chances = moves.chance[entry]
        else:
            entry, (_, before, after, chances) = typed.entries, typed
        state, *actions = np.unravel_index(moves.rows[entry], legal.shape)
        return cls(np.column_stack([state, before, *actions]), moves.target[entry], after, chances)

    def becoming(self, player: int, table: Floats) -> "Sequels":
        """The same, where the player's next type has the chances `table` [S, T, A0, A1, T]."""
        rows = table.reshape(-1, table.shape[-1])
        row, kind = np.nonzero(rows)
        own = np.ravel_multi_index(tuple(self.cells.T[[0, 1 + player, 3, 4]]), table.shape[:-1])
        first = np.searchsorted(row, np.arange(len(rows) + 1))
        check_sequels(int(np.diff(first)[own].sum()))
        old, new = expand_ranges(first[own], np.diff(first)[own])
        after = self.after[old]
        after[:, player] = kind[new]
        chances = self.chances[old] * rows[row, kind][new]
        return Sequels(self.cells[old], self.targets[old], after, chances)

    def tables(
        self, legal: Bools, types: tuple[int, int]
    ) -> tuple[Transitions, TypedTransitions | None]:
        """Check and sort them. Without a `TypedTransitions`, types stay and do not matter."""
        check_sequels(len(self.targets))
        shape = len(legal), *types, *legal.shape[1:]
        cells, after = np.asarray(self.cells, np.int64), np.asarray(self.after, np.int64)
        targets, chances = np.asarray(self.targets, np.int64), numbers("transitions", self.chances)
        known = ((cells >= 0) & (cells < shape)).all() and ((after >= 0) & (after < types)).all()
        if not (known and ((targets >= END) & (targets < len(legal))).all()):
            raise GameError("transitions: an entry names a state, type or action that is not there")
        keep = legal[tuple(cells.T[[0, 3, 4]])] & (chances != 0)
        cells, targets, chances = cells[keep], targets[keep], chances[keep]
        after = np.where(targets[:, None] == END, cells[:, 1:3], after[keep])
        chances = _normalised(cells, chances, legal, shape)

        rows = np.ravel_multi_index(tuple(cells.T[[0, 3, 4]]), legal.shape)
        _, entry = np.unique(rows * (len(legal) + 1) + targets, return_inverse=True)
        keys = np.ravel_multi_index((entry, *cells.T[1:3], *after.T), (len(entry), *types, *types))
        _, one, slot = np.unique(keys, return_index=True, return_inverse=True)
        first = np.searchsorted(entry[one], np.arange(entry.max() + 2))
        merged = np.bincount(slot, chances).astype(np.float64, copy=False)
        typed = TypedTransitions(first, cells[one, 1:3], after[one], merged)
        heads, pairs = first[:-1], types[0] * types[1]
        plain = (np.diff(first) == pairs).all() and np.array_equal(typed.before, typed.after)
        if plain and np.array_equal(typed.chance, np.repeat(typed.chance[heads], pairs)):
            some = one[heads]
            return Transitions.from_entries(
                rows[some], targets[some], typed.chance[heads], legal
            ), None
        mean = typed.chance / pairs
        return Transitions.from_entries(rows[one], targets[one], mean, legal), typed


class SequelsByCell:
    """Sequels, sorted so that those of a cell can be listed or drawn."""

    def __init__(self, sequels: Sequels, shape: tuple[int, ...]) -> None:
        keys = np.ravel_multi_index(tuple(sequels.cells.T), shape)
        order = np.argsort(keys, kind="stable")
        self.shape, self.keys, self.chances = shape, keys[order], sequels.chances[order]
        self.targets, self.after = sequels.targets[order], sequels.after[order]
        self.totals = np.append(0, np.cumsum(self.chances))

    def of_cell(self, cell: tuple[int, ...]) -> dict[tuple[int, int, int], float]:
        """The chance of each next state together with both next types."""
        rows = slice(*self._range(cell))
        keys = zip(self.targets[rows].tolist(), *self.after[rows].T.tolist(), strict=True)
        return dict(zip(keys, self.chances[rows].tolist(), strict=True))

    def draw(self, cells: tuple[Ints, ...], random: np.random.Generator) -> tuple[Ints, Ints]:
        """A next state and next types for each of N cells, given axis by axis."""
        begins, ends = self._range(cells)
        drawn = self.totals.searchsorted(self.totals[begins] + random.random(len(ends)), "right")
        rows = np.minimum(drawn, ends) - 1
        return self.targets[rows], self.after[rows]

    def _range(self, cells: tuple[Any, ...]) -> tuple[Any, Any]:
        keys = np.ravel_multi_index(cells, self.shape)
        return self.keys.searchsorted(keys), self.keys.searchsorted(keys, "right")


def _normalised(cells: Ints, chances: Floats, legal: Bools, shape: tuple[int, ...]) -> Floats:
    """The chances, if those of each legal cell are a distribution."""
    if (chances < 0).any():
        raise GameError(
            f"transitions{cells[chances.argmin()].tolist()}: {chances.min():g} is below 0"
        )
    flat = np.ravel_multi_index(tuple(cells.T), shape)
    total = np.bincount(flat, chances, int(np.prod(shape)))
    wrong = (abs(total - 1) > SUM_TOLERANCE).reshape(shape) & legal[:, None, None]
    if wrong.any():
        cell = [int(i) for i in np.unravel_index(wrong.argmax(), shape)]
        cause = f"the probabilities sum to {total[wrong.argmax()]:.10g}, not 1"
        raise GameError(f"transitions{cell}: {cause}")
    return chances / np.where(abs(total[flat] - 1) < 1e-14, 1, total[flat])
