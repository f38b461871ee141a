"""The equilibria of a subgame with two types against one, as a curve from belief 0 to belief 1.

The informed types' values depend only on the other player's strategy, and that player's value is
linear in the belief while it keeps its strategy. So the curve is a staircase. Along a *tread* the
belief and the uninformed value w move. Along a *riser* the types' values v move, as the uninformed
player changes how it mixes. Treads may run backwards: a belief can have many equilibria.

Beliefs are held as log-odds, because a reputation makes risers at 1/2, 1/4, 1/8 and so on.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined
from tisp.model import Floats, Ints
from tisp.strategy.graph import distinct

# The columns of a corner.
PLACE = 0  # the length of the curve up to it, in log-odds and in v
TREAD = BELIEF = 1  # the log-odds of the second type, then w
RISER = 3  # v of each type
# The columns of a piece, which is a stretch of the curve along which play changes linearly.
BEGINS = 0  # the place from which it applies
FROM, TO = 1, 2  # the places of its ends
PIVOT = 3  # which one drew it

CORNERS, PIECES = range(2)
CERTAIN = 160.0  # log-odds from which a belief counts as 0 or 1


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
    mirror[:, PLACE] = corners[-1, PLACE] - mirror[:, PLACE]
    mirror[:, BELIEF] *= -1
    return mirror


@inlined
def extend(curve: Staircase, column: int, x: float, y: float, step: float, grain: float) -> bool:
    """Go on to (x, y), along a TREAD or RISER. Return whether that adds a piece, of length `step`.

    Moves shorter than `grain` wait until they add up. One that turns straight back takes away what
    it retraces: a fold that only matters off the path would otherwise multiply round by round.
    """
    corners, pieces, counts = curve
    last = corners[counts[CORNERS] - 1]
    before, begins = corners[max(counts[CORNERS] - 2, 0)], last[PLACE]
    if distance(column, last, x, y) <= grain:
        return False
    length = distance(column, before, last[column], last[column + 1])
    if length > 0 and _in_line(column, before, last, (x, y), grain):
        along = distance(column, before, x, y)
        behind = along <= grain or distance(column, last, x, y) > max(along, length)
        if behind or along < length:
            begins = before[PLACE] + (0.0 if behind else along)
            while counts[PIECES] and pieces[counts[PIECES] - 1, BEGINS] >= begins:
                counts[PIECES] -= 1
        counts[CORNERS] -= 1
        if along <= grain:
            return False
        if along <= length and not behind:
            _add_corner(curve, column, x, y)
            return False
    _add_corner(curve, column, x, y)
    piece, end = pieces[counts[PIECES]], corners[counts[CORNERS] - 1, PLACE]
    piece[BEGINS], piece[FROM], piece[TO] = begins, end - step, end
    counts[PIECES] += 1
    return True


@inlined
def distance(column: int, corner: Floats, x: float, y: float) -> float:
    """From a corner to (x, y), along a TREAD or RISER."""
    dx, dy = x - corner[column], y - corner[column + 1]
    return abs(dx) if column == TREAD else np.sqrt(dx * dx + dy * dy)


@inlined
def _in_line(column: int, a: Floats, b: Floats, c: tuple[float, float], grain: float) -> bool:
    """Whether the middle of three points is within `grain` of the line through the others."""
    p, q, r = (a[column], a[column + 1]), (b[column], b[column + 1]), c
    if column == RISER:
        area = (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
        return abs(area) <= grain * max(
            distance(RISER, a, q[0], q[1]), distance(RISER, a, r[0], r[1])
        )
    p, q = (p, q) if p[0] < q[0] else (q, p)
    p, q, r = (p, q, r) if q[0] < r[0] else (p, r, q) if p[0] < r[0] else (r, p, q)
    share = np.expm1(q[0] - p[0]) / np.expm1(r[0] - p[0]) * (1 + np.exp(r[0])) / (1 + np.exp(q[0]))
    return abs(p[1] + share * (r[1] - p[1]) - q[1]) <= grain


@inlined
def _add_corner(curve: Staircase, column: int, x: float, y: float) -> None:
    last, new = curve.corners[curve.counts[CORNERS] - 1], curve.corners[curve.counts[CORNERS]]
    for i in range(len(new)):
        new[i] = last[i]
    new[column], new[column + 1] = x, y
    new[PLACE] += distance(column, last, x, y)
    curve.counts[CORNERS] += 1
