"""Cho and Kreps' (1987) tests: which types a belief may rest on, after an action that none takes.

Type t expects U[t] in the equilibrium, and u[t](y) from the action if the response is y.

    intuitive   t is struck out if u[t](y) < U[t] for every y.
    D1          t is also struck out if, for some other t', u[t](y) ≥ U[t] implies u[t'](y) > U[t'].

Responses come as segments. That loses nothing: in the plane of two types' payoffs, a polygon meets
a quadrant only if one of its edges does.
"""

import numpy as np

from tisp.model import Bools, Floats
from tisp.solvers.wishes import D1, NONE

TIE = 1e-11  # in payoff ranges


def survivors(test: int, ends: Floats, low: Floats, high: Floats, tie: float = TIE) -> Bools:
    """[..., T] from the payoffs at the `ends` [..., segments, 2, T]. If none is left, all are.

    With `low` below `high` it holds every type that is left at some U between them, where any is.
    """
    tempted = ends - low + tie
    left = (tempted >= 0).any(axis=(-3, -2)) | (test == NONE)
    if test == D1:
        content = high + tie - ends
        f0, f1 = tempted[..., 0, :, None], tempted[..., 1, :, None]
        g0, g1 = content[..., 0, None, :], content[..., 1, None, :]
        lead = f0 * g1 - f1 * g0
        alone = (f0 >= 0) & ((g0 >= 0) | ((g1 >= 0) & (lead >= 0)))
        alone |= (f1 >= 0) & ((g1 >= 0) | ((g0 >= 0) & (lead <= 0)))
        left &= (alone.any(axis=-3) | np.eye(ends.shape[-1], dtype=bool)).all(axis=-1)
    return np.logical_or(left, ~left.any(axis=-1, keepdims=True))
