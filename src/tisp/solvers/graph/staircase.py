"""The equilibria of a subgame with two types against one, as a curve from belief 0 to belief 1.

The informed types' values depend only on the other player's strategy, and that player's value is
linear in the belief while it keeps its strategy. So the curve is a staircase. Along a *tread* the
belief q and the uninformed value w move. Along a *riser* the types' values v move, as the uninformed
player changes how it mixes. Treads may run backwards: a belief can have many equilibria.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined
from tisp.model import Floats, Ints
from tisp.strategy.graph import distinct

# The columns of a corner.
PLACE = 0  # the length of the curve up to it
TREAD = BELIEF = 1  # q, then w
RISER = 3  # v of each type
# The columns of a piece, which is a stretch of the curve along which play changes linearly.
BEGINS = 0  # the place from which it applies
FROM, TO = 1, 2  # the places of its ends
PIVOT = 3  # which one drew it

CORNERS, PIECES = range(2)


class Staircase(NamedTuple):
    """A curve in the making; `counts` says how many rows are in use."""

    corners: Floats  # [room, 5]
    pieces: Floats  # [room, 4]
    counts: Ints  # [CORNERS or PIECES]

    @classmethod
    def empty(cls) -> "Staircase":
        """One without room."""
        return cls(np.empty((0, 5)), np.empty((0, 4)), np.zeros(2, np.int64))

    def make_room(self, more: int) -> None:
        """For exactly so many more rows. Resizing in place spares a copy of a large curve."""
        for rows, count in zip(self[:2], self.counts.tolist(), strict=True):
            rows.resize((count + more, rows.shape[1]), refcheck=False)

    @property
    def folds(self) -> bool:
        """Whether a tread runs backwards."""
        return bool((np.diff(self.corners[:, BELIEF]) < 0).any())

    def without_loops(self, grain: float) -> "Staircase":
        """Where it comes back to a corner, what lay between is left out."""
        first, group = distinct(np.round(self.corners[:, BELIEF:] / grain))
        last = np.zeros_like(first)
        np.maximum.at(last, group, np.arange(len(group)))
        kept, done = np.ones(len(group) - 1, bool), 0  # each tread and riser
        for corner in np.flatnonzero(last[group] > np.arange(len(group))).tolist():
            if corner >= done:
                kept[corner : (done := last[group[corner]])] = False
        places, beliefs = self.corners[:, PLACE], self.corners[:, BELIEF]
        shift = np.append(0, np.cumsum(np.diff(places) * ~kept))
        segment = (places.searchsorted(self.pieces[:, BEGINS], "right") - 1).clip(0, len(kept) - 1)
        pieces = self.pieces[kept[segment]]
        pieces[:, :PIVOT] -= shift[segment[kept[segment]], None]
        ends = np.append(True, kept)
        corners, treads = self.corners[ends], np.append(True, np.diff(beliefs) != 0)[ends]
        corners[:, PLACE] -= shift[ends]
        # A riser's ends must have the very same belief.
        corners[:, BELIEF] = corners[np.flatnonzero(treads)[np.cumsum(treads) - 1], BELIEF]
        return Staircase(corners, pieces, np.array([len(corners), len(pieces)]))


def mirrored(corners: Floats) -> Floats:
    """The same staircase with the types exchanged, from its other end."""
    mirror = corners[::-1, [PLACE, BELIEF, BELIEF + 1, RISER + 1, RISER]].copy()
    mirror[:, PLACE], mirror[:, BELIEF] = (
        corners[-1, PLACE] - mirror[:, PLACE],
        1 - mirror[:, BELIEF],
    )
    return mirror


@inlined
def extend(curve: Staircase, column: int, x: float, y: float, step: float, grain: float) -> bool:
    """Go on to (x, y), along a TREAD or RISER. Return whether that adds a piece, of length `step`.

    Moves shorter than `grain` wait until they add up. One that turns straight back takes away what
    it retraces: a fold that only matters off the path would otherwise multiply round by round.
    """
    corners, pieces, counts = curve
    last = corners[counts[CORNERS] - 1]
    if abs(x - last[column]) <= grain and (column == TREAD or abs(y - last[column + 1]) <= grain):
        return False
    if counts[CORNERS] > 1:
        before = corners[counts[CORNERS] - 2]
        dx, dy = last[column] - before[column], last[column + 1] - before[column + 1]
        ex, ey = x - before[column], y - before[column + 1]
        length = np.hypot(dx, dy)
        if length > 0 and abs(dx * ey - dy * ex) <= grain * max(length, np.hypot(ex, ey)):
            along = (dx * ex + dy * ey) / length
            if along < length:
                kept = before[PLACE] + (along if along > grain else 0.0)
                while counts[PIECES] and pieces[counts[PIECES] - 1, BEGINS] >= kept:
                    counts[PIECES] -= 1
            begins = last[PLACE] if along > length else before[PLACE]
            counts[CORNERS] -= 1
            if abs(ex) <= grain and (column == TREAD or abs(ey) <= grain):
                return False
            _add_corner(curve, column, x, y)
            return not 0 < along <= length and _add_piece(curve, begins, step)
    _add_corner(curve, column, x, y)
    return _add_piece(curve, last[PLACE], step)


@inlined
def _add_corner(curve: Staircase, column: int, x: float, y: float) -> None:
    last, new = curve.corners[curve.counts[CORNERS] - 1], curve.corners[curve.counts[CORNERS]]
    for i in range(len(new)):
        new[i] = last[i]
    new[column], new[column + 1] = x, y
    new[PLACE] += np.hypot(x - last[column], y - last[column + 1])
    curve.counts[CORNERS] += 1


@inlined
def _add_piece(curve: Staircase, begins: float, step: float) -> bool:
    piece, end = curve.pieces[curve.counts[PIECES]], curve.corners[curve.counts[CORNERS] - 1, PLACE]
    piece[BEGINS], piece[FROM], piece[TO] = begins, end - step, end
    curve.counts[PIECES] += 1
    return True
