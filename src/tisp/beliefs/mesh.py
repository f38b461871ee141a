"""Belief points, and the cells between them.

A point is a pair of beliefs, one about each player, so the points fill a product of two simplices.
Its first cells are the staircase triangulation: one for each monotone path through the table of
type pairs. Cells are then cut in two across an edge, always in every cell that shares the edge, so
neighbours agree on their common faces and interpolation is continuous. A cell has D = J-1 corners.
"""

from collections.abc import Mapping
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tisp.compiled import kernel
from tisp.errors import GameError
from tisp.model import Floats, Ints

MAX_FIRST_CELLS = 100_000
MAX_EDGES = 40_000_000  # counted once in each cell
KEPT, DROPPED, MIDDLE, HALVES = range(4)  # the columns of `Mesh.cuts`


class TooManyCells(GameError):
    """In many dimensions a few points can cut the beliefs into more cells than memory holds."""


class Mesh(NamedTuple):
    """A binary tree of cells. A cut replaces corner DROPPED, then corner KEPT, by a new point."""

    points: Floats  # [K, J]
    ends: Ints  # [K, 2] the edge that a point was put on; its own index twice for a first point
    share: Floats  # [K] how far along that edge it lies
    paths: Ints  # [T0, T1] the number of monotone paths from a pair of types to the last pair
    first: Ints  # [first cells, D] their corners
    cuts: NDArray[np.int32]  # [cells, 4]; HALVES is the first of two new cells, or 0 in a leaf

    @classmethod
    def coarsest(cls, types: tuple[int, int]) -> "Mesh":
        """The mesh whose points are the beliefs that are sure of both types."""
        rows, columns = types
        steps = rows + columns - 2
        if comb(steps, rows - 1) > MAX_FIRST_CELLS:
            raise GameError(f"{rows} types against {columns} are too many for belief points")
        paths = [[comb(steps - i - j, rows - 1 - i) for j in range(columns)] for i in range(rows)]
        first = [
            np.cumsum([0] + [columns if step in down else 1 for step in range(steps)])
            for down in combinations(range(steps), rows - 1)
        ]
        index = np.arange(rows * columns)
        points = np.hstack([np.eye(rows)[index // columns], np.eye(columns)[index % columns]])
        ends, cuts = np.stack([index, index], axis=1), np.zeros((len(first), 4), np.int32)
        return cls(points, ends, np.zeros(len(index)), np.array(paths), np.array(first), cuts)

    @classmethod
    def single(cls, types: tuple[int, int], belief: Floats) -> "Mesh":
        """One point that stands for every belief. The first round needs only the prior."""
        mesh = cls.coarsest(types)
        return cls(
            np.array([belief]), mesh.ends[:1], mesh.share[:1], mesh.paths, 0 * mesh.first, mesh.cuts
        )

    @classmethod
    def uniform(cls, types: tuple[int, int], points: int) -> "Mesh":
        """Evenly spread points: exactly `points` on a line, otherwise at least that many."""
        mesh = cls.coarsest(types)
        while 1 < len(mesh.points) < points:
            edges = mesh.edges()
            length = mesh.lengths(edges)
            if sum(types) == 3:
                gaps = np.rint(length / 2 * (points - 1))
                mesh = mesh.cut(edges[gaps > 1], (gaps // 2 / gaps)[gaps > 1])
            else:
                length = (np.diff(mesh.points[edges], axis=1) ** 2).sum(axis=(1, 2))
                mesh = mesh.cut(edges[length > length.max() * 0.99])
        return mesh

    def to_arrays(self, prefix: str = "") -> dict[str, np.ndarray]:
        """What a file must hold, besides the numbers of types."""
        return {prefix + name: getattr(self, name) for name in ("points", "ends", "share", "cuts")}

    @classmethod
    def from_arrays(
        cls, types: tuple[int, int], arrays: Mapping[str, np.ndarray], prefix: str = ""
    ) -> "Mesh":
        """The inverse of `to_arrays`. Raises ValueError unless kernels can trust every index."""
        mesh = cls.coarsest(types)
        for name, model in mesh.to_arrays().items():
            array = arrays[prefix + name]
            if array.dtype != model.dtype or not array.ndim or array.shape[1:] != model.shape[1:]:
                raise ValueError("the belief points have the wrong shape")
            mesh = mesh._replace(**{name: np.ascontiguousarray(array)})
        count, corners = len(mesh.points), mesh.first.shape[1]
        mesh = mesh._replace(first=mesh.first * (count > 1))
        cut = np.flatnonzero(mesh.cuts[:, HALVES])
        if not (
            mesh.first.max() < count == len(mesh.share) == len(mesh.ends)
            and len(mesh.cuts) >= len(mesh.first)
            and ((mesh.points >= 0) & (mesh.points <= 1)).all()
            and ((mesh.cuts >= 0) & (mesh.cuts < [corners, corners, count, len(mesh.cuts)])).all()
            and (
                (cut < mesh.cuts[cut, HALVES]) & (mesh.cuts[cut, HALVES] < len(mesh.cuts) - 1)
            ).all()
            and (abs(mesh.share[mesh.cuts[cut, MIDDLE]] - 0.5) < 0.5).all()
        ):
            raise ValueError("the belief points do not form a mesh")
        return mesh

    def corners(self) -> Ints:
        """[cells, D]"""
        corners = np.empty((len(self.cuts), self.first.shape[1]), np.int64)
        corners[: len(self.first)] = self.first
        _trace_corners(self.cuts, corners)
        return corners

    def leaves(self) -> tuple[Ints, Ints]:
        """The cells that are not cut, and their corners [cells, D]."""
        cells = np.flatnonzero(self.cuts[:, HALVES] == 0)
        return cells, self.corners()[cells]

    def edges(self) -> Ints:
        """[edges, 2]: every edge once, its lower point first."""
        keys = np.unique(edge_keys(self.leaves()[1], len(self.points)))
        return np.stack(np.divmod(keys, len(self.points)), axis=1)

    def lengths(self, edges: Ints) -> Floats:
        """The L1 length of each edge."""
        return abs(self.points[edges[:, 0]] - self.points[edges[:, 1]]).sum(axis=1)

    def cut(self, edges: Ints, share: Floats | float = 0.5) -> "Mesh":
        """A finer mesh with one more point on each edge. Old points keep their indices."""
        if len(edges) == 0:
            return self
        order = np.argsort(-self.lengths(edges), kind="stable")  # long first keeps cells plump
        edges, shares = edges[order], np.broadcast_to(share, len(edges))[order]
        old, count = len(self.points), len(self.points) + len(edges)
        keys = edge_keys(edges, count)[:, 0]
        by_key = np.argsort(keys)
        pairs = np.stack(np.triu_indices(self.first.shape[1], 1), axis=1)

        cuts, (cells, corners) = self.cuts, self.leaves()
        while len(cells):
            if (len(cuts) + 2 * len(cells)) * len(pairs) > MAX_EDGES:
                raise TooManyCells(f"{count:,} belief points make too many cells for so many types")
            held = edge_keys(corners, count)
            found = by_key[np.minimum(np.searchsorted(keys[by_key], held), len(keys) - 1)]
            rank = np.where(keys[found] == held, found, len(keys))
            busy = rank.min(axis=1) < len(keys)
            cells, corners, rank = cells[busy], corners[busy], rank[busy]
            edge, pair, row = rank.min(axis=1), pairs[rank.argmin(axis=1)], np.arange(len(cells))
            kept, dropped = np.where(
                corners[row, pair[:, 0]] == edges[edge, 0], pair.T, pair.T[::-1]
            )
            halves = len(cuts) + 2 * row
            cuts = np.vstack([cuts, np.zeros((2 * len(cells), 4), np.int32)])
            cuts[cells] = np.stack([kept, dropped, old + edge, halves], axis=1)
            corners = np.repeat(corners, 2, axis=0)
            corners[2 * row, dropped] = corners[2 * row + 1, kept] = old + edge
            cells = np.arange(len(cuts) - len(corners), len(cuts))

        near, far = self.points[edges[:, 0]], self.points[edges[:, 1]]
        return self._replace(
            points=np.vstack([self.points, (1 - shares[:, None]) * near + shares[:, None] * far]),
            ends=np.vstack([self.ends, edges]),
            share=np.concatenate([self.share, shares]),
            cuts=cuts,
        )


def edge_keys(corners: Ints, count: int) -> Ints:
    """[cells, pairs of corners]: a number for each edge of `count` points, alike in each cell."""
    one, other = (corners[:, side] for side in np.triu_indices(corners.shape[1], 1))
    return np.minimum(one, other) * count + np.maximum(one, other)


@kernel
def _trace_corners(cuts: NDArray[np.int32], corners: Ints) -> None:
    """Given the corners of the first cells, fill in those of all the others."""
    for cell in range(len(cuts)):
        halves = cuts[cell, HALVES]
        if halves:
            for corner in range(corners.shape[1]):
                corners[halves, corner] = corners[halves + 1, corner] = corners[cell, corner]
            corners[halves, cuts[cell, DROPPED]] = cuts[cell, MIDDLE]
            corners[halves + 1, cuts[cell, KEPT]] = cuts[cell, MIDDLE]
