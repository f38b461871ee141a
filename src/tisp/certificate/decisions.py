"""Markov decision problems, solved to rounding by policy iteration."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicgstab, splu

from tisp.model import Bools, Floats

DENSE = 400  # the most places whose equations are solved as a dense matrix
KRYLOV_STEPS, REFINEMENTS = 400, 3
SWEEPS, IMPROVEMENTS = 10, 200  # of values between two improvements of a policy; and of those
ROUNDING = 64 * float(np.finfo(float).eps)  # what it leaves of a residual, as a share of a value


@dataclass(frozen=True)
class Decisions:
    """One chooser, at N places with A actions."""

    moves: sparse.csr_array  # [N * A, N] the discount times the chance
    allowed: Bools  # [N, A]
    discount: float

    def later(self, values: Floats) -> Floats:
        """[N, A]: γ P V."""
        return (self.moves @ values).reshape(self.allowed.shape)

    def values(self, rewards: Floats, policy: Floats) -> tuple[Floats, float]:
        """[N] for a policy [N, A]; and the most that they are off by, apart from rounding."""
        size, width = policy.shape
        rows = policy.ravel(), np.arange(policy.size), np.arange(size + 1) * width
        chain = sparse.csr_array(rows, (size, policy.size)) @ self.moves
        system, paid = sparse.eye_array(size, format="csr") - chain, (policy * rewards).sum(axis=1)
        values = _solve(system, paid)
        return values, self._doubt(paid - system @ values, values)

    def best(self, rewards: Floats) -> Floats:
        """[N]: the most that any policy can expect. An unfinished search errs upwards."""
        values, rows = np.zeros(len(rewards)), np.arange(len(rewards))
        rewards = np.where(self.allowed, rewards, -np.inf)
        for _ in range(IMPROVEMENTS):
            for _ in range(SWEEPS):
                q, before = rewards + self.later(values), values
                values = q.max(axis=1)
            if (doubt := self._doubt(values - before, values)) == 0:
                break
            choice = q.argmax(axis=1)
            policy = np.arange(q.shape[1]) == choice[:, None]
            values = self.values(rewards[rows, choice, None], policy.astype(float))[0]
        else:
            values = (rewards + self.later(before)).max(axis=1)
        return values + doubt

    def _doubt(self, residual: Floats, values: Floats) -> float:
        largest = float(abs(residual).max())
        return 0.0 if largest <= ROUNDING * abs(values).max() else largest / (1 - self.discount)


def _solve(system: sparse.csr_array, wanted: Floats) -> Floats:
    """Where play mixes quickly, so does Krylov's method. Where it does not, factors stay sparse."""
    if len(wanted) <= DENSE:
        return np.linalg.solve(system.toarray(), wanted)
    values = np.zeros(len(wanted))
    for _ in range(REFINEMENTS + 1):
        residual = wanted - system @ values
        if (size := abs(residual).max()) <= ROUNDING / 4 * abs(values).max():
            return values
        with np.errstate(all="ignore"):
            step = bicgstab(system, residual / size, rtol=1e-9, maxiter=KRYLOV_STEPS)[0]
        if not abs(residual / size - system @ step).max() < 1e-3:
            return splu(system.tocsc()).solve(wanted)
        values += size * step
    return values
