"""The weights of `beliefs.interpolation`, in a form that JAX can batch and differentiate."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from tisp.beliefs.interpolation import NEAREST
from tisp.beliefs.mesh import DROPPED, HALVES, KEPT, MIDDLE, Mesh
from tisp.strategy.networks.network import Array


class Barycentric(NamedTuple):
    """Inside a cell the weights are linear in the belief, and each cut is a plane."""

    corners: Array  # [D, cells]
    origin: Array  # [J, cells] the first corner's belief
    slopes: Array  # [D, J, cells] of the weights
    first: Array  # [D, J, first cells] the same, for the cells where a search begins
    normal: Array  # [J, cells] negative on the second half of a cell; zero in a leaf
    halves: Array  # [cells] the first half of a cell; itself for a leaf
    depth: Array

    @classmethod
    def of(cls, mesh: Mesh) -> "Barycentric":
        """The tables for a mesh."""
        cuts, cells, corners = mesh.cuts, np.arange(len(mesh.cuts)), mesh.corners()
        slopes = np.linalg.pinv(mesh.points[corners].transpose(0, 2, 1))
        share, cut = mesh.share[cuts[:, MIDDLE], None], cuts[:, HALVES] > 0
        normal = (
            share * slopes[cells, cuts[:, KEPT]] - (1 - share) * slopes[cells, cuts[:, DROPPED]]
        )
        depth, level = 0, cells[: len(mesh.first)]
        while len(level := cuts[level[cut[level]], HALVES]):
            depth, level = depth + 1, np.concatenate([level, level + 1])
        slopes = slopes.transpose(1, 2, 0)
        origin, halves = mesh.points[corners[:, 0]].T, np.where(cut, cuts[:, HALVES], cells)
        first = slopes[..., : len(mesh.first)]
        return cls(corners.T, origin, slopes, first, normal.T * cut, halves, depth)

    def padded(self, cells: int) -> "Barycentric":
        """With room for so many cells, so that meshes of many sizes share one compiled learner."""
        tables = {name: getattr(self, name) for name in ("corners", "origin", "slopes", "normal")}
        tables["halves"] = self.halves
        return self._replace(**{name: widened(table, cells) for name, table in tables.items()})

    def locate(self, belief: Array) -> tuple[Array, Array]:
        """The points around each `belief` [J, ...], and their weights: both [D, ...]."""
        fixed = jax.lax.stop_gradient(belief)

        def descend(_: Array, cell: Array) -> Array:
            side = sum(
                _take(normal, cell) * b for normal, b in zip(self.normal, fixed, strict=True)
            )
            return _take(self.halves, cell) + (side < 0)

        cell = jnp.zeros(belief.shape[1:], int)
        if self.first.shape[-1] > 1:
            cell = jnp.einsum("djc,j...->dc...", self.first, fixed).min(axis=0).argmax(axis=0)
        cell = jax.lax.fori_loop(0, self.depth, descend, cell)
        # Measuring from a corner keeps single precision accurate in a small cell.
        gaps = [b - _take(origin, cell) for origin, b in zip(self.origin, belief, strict=True)]
        weights = [
            sum(_take(slope, cell) * gap for slope, gap in zip(slopes, gaps, strict=True))
            for slopes in self.slopes[1:]
        ]
        points = [_take(corner, cell) for corner in self.corners]
        return jnp.stack(points), jnp.stack([jnp.ones(cell.shape) - sum(weights), *weights])


class InverseDistance(NamedTuple):
    """The paper's weights, over every point."""

    points: Array  # [K, J]

    @classmethod
    def of(cls, mesh: Mesh) -> "InverseDistance":
        """The weights for a mesh."""
        return cls(mesh.points)

    def locate(self, belief: Array) -> tuple[Array, Array]:
        """Every point, and its weight for each `belief` [J, ...]: both [K, ...]."""
        batch = tuple(range(1 - belief.ndim, 0))
        squared = ((jnp.expand_dims(self.points, batch) - belief) ** 2).sum(axis=1)
        weights = jax.nn.softmax(-jnp.log(jnp.maximum(squared, NEAREST)), axis=0)
        points = jnp.expand_dims(jnp.arange(len(self.points)), batch)
        return jnp.broadcast_to(points, weights.shape), weights


def widened(table: Array, size: int) -> Array:
    """The table, with its last column repeated up to this size."""
    return np.pad(table, [(0, 0)] * (table.ndim - 1) + [(0, size - table.shape[-1])], "edge")


def _take(table: Array, index: Array) -> Array:
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
