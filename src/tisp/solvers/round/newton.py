"""One primal-dual Newton step on the barrier equations of a round.

A best reply is replaced by π[j,a] σ[j,a] = μ[j,a], with the slack σ = v[j] − Q[j,a], so every
action keeps a positive chance and a round costs a type at most Σ_a μ. The unknowns are δ = Δπ / π.
With * the likeliest action of a type and ρ a damping term, each other action has the row

    (σ_a + ρ) δ_a − (σ_* + ρ) δ_* − (ΔQ_a − ΔQ_*) = μ_a / π_a − μ_* / π_* + Q_a − Q_*

and δ_* follows from Σ_a π_a δ_a = 0. The solution is affine in the change of the log-beliefs θ:
δ = k + K Δθ.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined
from tisp.model import Floats, Ints
from tisp.model.tables import Tables, legal
from tisp.solvers.round.equations import DRIFT, VALUE, Round, Terms, shape_of


class System(NamedTuple):
    """Working space for the linear system. Each thread has its own."""

    mu: Floats  # [J, A] the barrier, which the caller fills
    lead: Ints  # [J] each type's likeliest action
    matrix: Floats  # [rows, rows + 1 + J] the rows, then their right sides
    row: Floats  # [J * A] one row in the making

    @classmethod
    def empty(cls, tables: Tables) -> "System":
        """Room for any state of the game."""
        j, a = shape_of(tables)
        matrix = np.zeros((j * a, j * a + 1 + j))
        return cls(np.zeros((j, a)), np.zeros(j, np.int64), matrix, np.zeros(j * a))


@inlined
def imbalance(at: Round, terms: Terms, mu: Floats, j: int, a: int, lead: int) -> float:
    """The right side of a row."""
    q = terms.q
    edge = q[j, a, VALUE] - q[j, lead, VALUE]
    return mu[j, a] / at.policy[j, a] - mu[j, lead] / at.policy[j, lead] + edge


@inlined
def off_centre(tables: Tables, at: Round, terms: Terms, system: System) -> float:
    """Find the lead actions, and return the largest error of π σ = μ, as a multiple of μ.

    An action that beats the lead counts in full, however rarely it is played.
    """
    mu, error = system.mu, 0.0
    for j in range(len(at.belief)):
        lead = tables.options[at.state, j, 0]
        for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
            lead = a if at.policy[j, a] > at.policy[j, lead] else lead
        system.lead[j] = lead
        for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
            side = imbalance(at, terms, mu, j, a, lead)
            edge = terms.q[j, a, VALUE] - terms.q[j, lead, VALUE]
            miss = max(at.policy[j, a] * abs(side), min(edge, side))
            error = max(error, miss / (mu[j, a] + mu[j, lead]))
    return 2 * error


@inlined
def eliminate(
    tables: Tables,
    at: Round,
    terms: Terms,
    system: System,
    stiffness: tuple[Floats, float],
    response: Floats,
) -> bool:
    """Fill `response` [J, A, 1 + J] with k, then K. Return whether the determinant is positive.

    `stiffness` is (σ, ρ). Call `off_centre` first. With one column, `response` gets only k.
    """
    _, lead, matrix, _ = system
    sides = response.shape[2]
    size = _assemble(tables, at, terms, system, stiffness, sides)
    positive = _gauss(matrix, size, sides)
    row = 0
    for j in range(len(lead)):
        for side in range(sides):
            response[j, lead[j], side] = 0.0
        for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
            if a != lead[j]:
                ratio = at.policy[j, a] / at.policy[j, lead[j]]
                for side in range(sides):
                    response[j, a, side] = matrix[row, size + side]
                    response[j, lead[j], side] -= ratio * matrix[row, size + side]
                row += 1
    return positive


@inlined
def _assemble(
    tables: Tables,
    at: Round,
    terms: Terms,
    system: System,
    stiffness: tuple[Floats, float],
    sides: int,
) -> int:
    s, belief, policy = at
    (mu, lead, matrix, line), (slack, rho), q = system, stiffness, terms.q
    types, width = policy.shape
    size = 0
    for j in range(types):
        size += legal(tables, s, j) - 1
    row = 0
    for j in range(types):
        for a in tables.options[s, j, : legal(tables, s, j)]:
            if a == lead[j]:
                continue
            for column in range(types * width):
                line[column] = terms.slope[j, lead[j], column] - terms.slope[j, a, column]
            drift = q[j, a, DRIFT] - q[j, lead[j], DRIFT]
            matrix[row, size] = imbalance(at, terms, mu, j, a, lead[j]) + drift
            edge = q[j, a, VALUE] - q[j, lead[j], VALUE]
            for other in range(sides - 1):
                # A belief enters through the reach, less what renormalising it takes back.
                change = -terms.views[j, other] * belief[other] * edge
                for b in range(width):
                    change -= line[other * width + b]
                matrix[row, size + 1 + other] = change
            line[j * width + a] += slack[j, a] + rho
            line[j * width + lead[j]] -= slack[j, lead[j]] + rho
            column = 0
            for other in range(types):
                through_lead = line[other * width + lead[other]] / policy[other, lead[other]]
                for b in tables.options[s, other, : legal(tables, s, other)]:
                    if b != lead[other]:
                        matrix[row, column] = (
                            line[other * width + b] - policy[other, b] * through_lead
                        )
                        column += 1
            row += 1
    return size


@inlined
def _gauss(matrix: Floats, size: int, sides: int) -> bool:
    """Solve in place with partial pivoting. For a dozen rows a call to LAPACK costs more."""
    positive, end = True, size + sides
    for i in range(size):
        pivot = i
        for row in range(i + 1, size):
            pivot = row if abs(matrix[row, i]) > abs(matrix[pivot, i]) else pivot
        if pivot != i:
            for column in range(i, end):
                matrix[i, column], matrix[pivot, column] = matrix[pivot, column], matrix[i, column]
        positive ^= (pivot != i) ^ (matrix[i, i] < 0)
        inverse = 1 / matrix[i, i] if matrix[i, i] != 0 else 0.0
        for column in range(i + 1, end):
            matrix[i, column] *= inverse
        for row in range(i + 1, size):
            factor = matrix[row, i]
            if factor != 0:
                for column in range(i + 1, end):
                    matrix[row, column] -= factor * matrix[i, column]
    for i in range(size - 1, 0, -1):
        for row in range(i):
            for column in range(size, end):
                matrix[row, column] -= matrix[row, i] * matrix[i, column]
    return positive


@inlined
def room(tables: Tables, at: Round, slack: Floats, mu: Floats, delta: Floats) -> float:
    """The step along δ at which the first π or σ would reach zero."""
    fall = 1e-300
    for j in range(len(at.belief)):
        for a in tables.options[at.state, j, : legal(tables, at.state, j)]:
            dual = mu[j, a] / (at.policy[j, a] * slack[j, a]) - 1 - delta[j, a]
            fall = max(fall, -delta[j, a], -dual)
    return 1 / fall


@inlined
def move(
    tables: Tables, at: Round, slack: Floats, mu: Floats, delta: Floats, step: float, clip: float
) -> None:
    """Step along δ, with Δσ / σ = μ / (π σ) − 1 − δ. No factor leaves [1 / clip, clip]."""
    s, _, policy = at
    for j in range(len(policy)):
        total = 0.0
        for a in tables.options[s, j, : legal(tables, s, j)]:
            dual = mu[j, a] / (policy[j, a] * slack[j, a]) - 1 - delta[j, a]
            policy[j, a] *= min(max(1 / clip, 1 + step * delta[j, a]), clip)
            slack[j, a] *= min(max(1 / clip, 1 + step * dual), clip)
            total += policy[j, a]
        for a in tables.options[s, j, : legal(tables, s, j)]:
            policy[j, a] /= total
