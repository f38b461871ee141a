"""The equations of a Markov perfect equilibrium, smoothed by a barrier μ on each action.

An action has the chance σ = φ(z) and the loss φ(−z), for φ(z) = (z + √(z² + 4 μ)) / 2. So
σ × loss = μ, and at μ = 0 an action is either unused or best. With Q = u + γ P V,

    Q[a] + φ(−z[a]) = V + Σ_a μ[a]        Σ_a φ(z[a]) = 1

States meet only through V. Newton's step eliminates each state's z, and leaves a system in V that
is as sparse as the transitions.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from tisp.model import Bools, Floats, Ints

FEW_STATES, FILLED = 100, 0.1  # with no more states, or so large a share of links, it is dense
RIDGE = 1e-9  # keeps a state's block regular where actions tie


@dataclass(frozen=True, eq=False)
class Stages:
    """A stochastic game without types. The axis A holds one player's actions, then the other's."""

    payoffs: Floats  # [S, A0, A1, player] with a range of about 1
    legal: Bools  # [S, A]
    moves: sparse.csr_array  # [S * A0 * A1, S] the discount times the chance

    @property
    def split(self) -> int:
        """A0."""
        return self.payoffs.shape[1]

    @cached_property
    def owners(self) -> Floats:
        """[A, player]: 1 for the player whose action it is."""
        return np.repeat(np.eye(2), self.payoffs.shape[1:3], axis=0)

    @cached_property
    def links(self) -> sparse.csr_array:
        """[S, S]: above 0 where one state can follow another."""
        return self.chain(np.ones(self.payoffs.shape[:3]))

    @cached_property
    def dense(self) -> Floats | None:
        """[S, A0 * A1, S]: `moves`, if that is the quicker form."""
        size = len(self.legal)
        if size > FEW_STATES and self.links.nnz < FILLED * size**2:
            return None
        return self.moves.toarray().reshape(size, -1, size)

    def totals(self, amounts: Floats) -> Floats:
        """[S, player]: sums over its legal actions."""
        return (self.legal * amounts) @ self.owners

    def normalised(self, weights: Floats) -> Floats:
        """[S, A]: a policy in proportion to `weights`."""
        return self.legal * weights / (self.totals(weights) @ self.owners.T)

    def later(self, values: Floats) -> Floats:
        """[S, A0, A1, player]: γ P V."""
        return (self.moves @ values).reshape(self.payoffs.shape)

    def against(self, cells: Floats, policy: Floats) -> Floats:
        """[S, A]: each action's mean of its player's `cells`, as the other plays."""
        first = np.einsum("sab,sb->sa", cells[..., 0], policy[:, self.split :])
        return np.hstack([first, np.einsum("sab,sa->sb", cells[..., 1], policy[:, : self.split])])

    def chain(self, weights: Floats) -> sparse.csr_array:
        """[S, S]: each state's rows of `moves`, summed with `weights` [S, A0, A1]."""
        size, cells = len(weights), weights[0].size
        rows = weights.ravel(), np.arange(size * cells), np.arange(size + 1) * cells
        return sparse.csr_array(rows, (size, size * cells)) @ self.moves

    def among(self, states: Ints, groups: Ints) -> "Stages":
        """The game on `states` that ends when it passes from one of their `groups` to another."""
        cells = np.arange(self.payoffs[0, ..., 0].size)
        moves = self.moves[(states[:, None] * len(cells) + cells).ravel()][:, states].tocoo()
        moves.data *= groups[moves.row // len(cells)] == groups[moves.col]
        moves.eliminate_zeros()
        return Stages(self.payoffs[states], self.legal[states], moves.tocsr())

    def paying(self, payoffs: Floats) -> "Stages":
        """The same moves with other payoffs. It keeps what is known of the moves."""
        other = Stages(payoffs, self.legal, self.moves)
        vars(other).update(dense=self.dense, owners=self.owners)
        return other


class Point(NamedTuple):
    """The unknowns, or a change in them."""

    z: Floats  # [S, A]
    values: Floats  # [S, player]

    def plus(self, step: "Point", length: float = 1.0) -> "Point":
        """The point after a step."""
        return Point(self.z + length * step.z, self.values + length * step.values)


class Linearised:
    """The equations at one point, and their derivatives."""

    def __init__(self, stages: Stages, point: Point, barrier: Floats) -> None:
        self.stages, self.barrier = stages, barrier
        self.root = np.sqrt(point.z**2 + 4 * barrier) + 1e-300
        large = (self.root + abs(point.z)) / 2
        self.policy: Floats = np.where(point.z > 0, large, barrier / large) * stages.legal
        self.loss = np.where(point.z > 0, barrier / large, large)
        self.cells = stages.payoffs + stages.later(point.values)
        self.residual = self._sides(self.policy, self.loss, point.values + stages.totals(barrier))
        self.residual[:, -2:] -= 1

    @property
    def by_barrier(self) -> Floats:
        """The derivative of the residual by log μ."""
        both = self.stages.legal * self.barrier / self.root
        return self._sides(both, both, self.stages.totals(self.barrier))

    def _sides(self, policy: Floats, loss: Floats, values: Floats) -> Floats:
        """[S, A + 2]"""
        stages = self.stages
        balance = stages.against(self.cells, policy) + loss - values @ stages.owners.T
        return np.hstack([stages.legal * balance, policy @ stages.owners])

    def solve(self, *residuals: Floats) -> list[Point]:
        """The steps that cancel `residuals`. Raises LinAlgError if there are none."""
        stages, inverse, width = self.stages, self._inverse(), self.policy.shape[1]
        answers = -inverse[:, :, :width] * stages.legal[:, None]  # of z and V, to Q
        alone = [-np.einsum("sij,sj->si", inverse, residual) for residual in residuals]
        wanted = np.column_stack([each[:, width:].T.ravel() for each in alone])
        steps = []
        for own, found in zip(alone, self._values(answers[:, width:], wanted).T, strict=True):
            q = stages.against(stages.later(values := found.reshape(2, -1).T), self.policy)
            z = own[:, :width] + np.einsum("sia,sa->si", answers[:, :width], q)
            steps.append(Point(z, values))
        return steps

    def _inverse(self) -> Floats:
        """[S, A + 2, A + 2]: of each state's derivatives by its own z and V, with γ P V fixed."""
        stages, split, (size, width) = self.stages, self.stages.split, self.policy.shape
        slope, own = self.policy / self.root, np.arange(width)
        block = np.zeros((size, width + 2, width + 2))
        block[:, :split, split:width] = self.cells[..., 0] * slope[:, None, split:]
        block[:, split:width, :split] = self.cells[..., 1].mT * slope[:, None, :split]
        block[:, :width, width:] = -stages.owners
        block[:, :width] *= stages.legal[..., None]
        ridge = RIDGE * (not self.barrier.any())
        idle = (stages.totals(slope) == 0) @ stages.owners.T * stages.legal
        block[:, own, own] = np.where(stages.legal, -self.loss / self.root - ridge, 1)
        block[:, width:, :width] = stages.owners.T * (slope + ridge * idle)[:, None]
        return np.linalg.inv(block)

    def _values(self, answers: Floats, wanted: Floats) -> Floats:
        """Solve (1 − M) dV = wanted, where M is how each V answers those of the next states."""
        stages, split, size = self.stages, self.stages.split, len(self.policy)
        first = answers[:, :, :split, None] * self.policy[:, None, None, split:]
        second = answers[:, :, None, split:] * self.policy[:, None, :split, None]
        if stages.dense is not None:
            both = [each.reshape(size, 2, -1) @ stages.dense for each in (first, second)]
            coupling = np.concatenate(both, axis=2).swapaxes(0, 1).reshape(2 * size, -1)
            return np.asarray(np.linalg.solve(np.eye(2 * size) - coupling, wanted), float)
        parts = [[stages.chain(each[:, i]) for each in (first, second)] for i in range(2)]
        system = sparse.eye_array(2 * size) - sparse.block_array(parts)
        try:
            return splu(system.tocsc()).solve(wanted)
        except RuntimeError as error:
            raise np.linalg.LinAlgError from error
