"""Weights of a belief over the points of a mesh, with their slopes.

Barycentric weights average the points back to the belief, which is what keeps mixture play in step
with Bayes' rule. The paper's inverse-distance weights do not.
"""

from typing import NamedTuple

import numpy as np

from tisp.beliefs.mesh import DROPPED, HALVES, KEPT, MIDDLE, Mesh
from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Floats, Ints

NEAREST = 1e-12  # the least squared distance in an inverse-distance weight


class Stencil(NamedTuple):
    """The points around a belief. Two spare rows at the end are scratch space."""

    point: Ints  # [points + 2]
    weight: Floats  # [points + 2, 1 + J] the weight, then its slope in each entry of the belief

    @classmethod
    def empty(cls, mesh: Mesh, inverse_distance: bool = False) -> "Stencil":
        """Room for one cell's corners, or for every point."""
        rows = 2 + (len(mesh.points) if inverse_distance else mesh.first.shape[1])
        return cls(np.zeros(rows, np.int64), np.zeros((rows, 1 + mesh.points.shape[1])))


@subroutine
def barycentric(mesh: Mesh, belief: Floats, stencil: Stencil) -> int:
    """Fill the stencil with the corners of the belief's cell, and return that cell."""
    point, weight = stencil
    cell = _first_cell(mesh, belief, weight)
    for corner in range(mesh.first.shape[1]):
        point[corner] = mesh.first[cell, corner]
    while mesh.cuts[cell, HALVES]:
        kept, dropped = mesh.cuts[cell, KEPT], mesh.cuts[cell, DROPPED]
        middle, cell = mesh.cuts[cell, MIDDLE], mesh.cuts[cell, HALVES]
        share = mesh.share[middle]
        if weight[kept, 0] * share < weight[dropped, 0] * (1 - share):
            kept, dropped, share, cell = dropped, kept, 1 - share, cell + 1
        point[dropped] = middle
        scale = 1 / share
        for column in range(weight.shape[1]):
            weight[dropped, column] *= scale
            weight[kept, column] -= (1 - share) * weight[dropped, column]
        weight[kept, 0] = max(weight[kept, 0], 0.0)
    return cell


@inlined
def _first_cell(mesh: Mesh, belief: Floats, weight: Floats) -> int:
    """Couple the two beliefs by the north-west corner rule; its path names the cell."""
    rows, columns = mesh.paths.shape
    spare = rows + columns - 1  # rows `spare` and `spare + 1` hold each side's unspent mass
    _load(weight, spare, belief, 0)
    _load(weight, spare + 1, belief, rows)
    cell = i = j = 0
    for corner in range(spare):
        down = j == columns - 1 or (i < rows - 1 and weight[spare, 0] <= weight[spare + 1, 0])
        if corner == spare - 1:
            down = rows >= columns
        spent, other = (spare, spare + 1) if down else (spare + 1, spare)
        for column in range(weight.shape[1]):
            weight[corner, column] = weight[spent, column]
            weight[other, column] -= weight[spent, column]
        weight[corner, 0] = max(weight[corner, 0], 0.0)
        if corner < spare - 1:
            if not down and i < rows - 1:
                cell += mesh.paths[i + 1, j]
            i, j = (i + 1, j) if down else (i, j + 1)
            _load(weight, spent, belief, i if down else rows + j)
    return cell


@inlined
def _load(weight: Floats, row: int, belief: Floats, entry: int) -> None:
    for column in range(weight.shape[1]):
        weight[row, column] = column == 1 + entry
    weight[row, 0] = belief[entry]


@subroutine
def inverse_distance(mesh: Mesh, belief: Floats, stencil: Stencil) -> None:
    """Fill the stencil with every point, weighted by 1 / squared distance (the paper's Eq. 7)."""
    point, weight = stencil
    count, types = mesh.points.shape
    for column in range(1 + types):
        weight[count, column] = 0.0
    for k in range(count):
        point[k] = k
        squared = 0.0
        for j in range(types):
            squared += (belief[j] - mesh.points[k, j]) ** 2
        weight[k, 0] = 1 / max(squared, NEAREST)
        for j in range(types):
            slope = -2 * (belief[j] - mesh.points[k, j]) * weight[k, 0] ** 2
            weight[k, 1 + j] = slope if squared > NEAREST else 0.0
        for column in range(1 + types):
            weight[count, column] += weight[k, column]
    for k in range(count):
        weight[k, 0] /= weight[count, 0]
        for column in range(1, 1 + types):
            weight[k, column] -= weight[k, 0] * weight[count, column]
            weight[k, column] /= weight[count, 0]


def locate(mesh: Mesh, beliefs: Floats, by_distance: bool = False) -> tuple[Ints, Floats]:
    """The points around each of `beliefs` [N, J], and their weights: both [N, points]."""
    stencil = Stencil.empty(mesh, by_distance)
    shape = (len(beliefs), len(stencil.point) - 2)
    points, weights = np.empty(shape, np.int64), np.empty(shape)
    _locate(mesh, np.array(beliefs, order="C"), by_distance, stencil, points, weights)
    return points, weights


@kernel
def _locate(
    mesh: Mesh, beliefs: Floats, by_distance: bool, stencil: Stencil, points: Ints, weights: Floats
) -> None:
    for n in range(len(beliefs)):
        if by_distance:
            inverse_distance(mesh, beliefs[n], stencil)
        else:
            barycentric(mesh, beliefs[n], stencil)
        for corner in range(points.shape[1]):
            points[n, corner], weights[n, corner] = stencil.point[corner], stencil.weight[corner, 0]
