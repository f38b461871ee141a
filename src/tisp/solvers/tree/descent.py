"""Lowering ε directly, where no solution of the barrier equations has been found.

A fold ends the path of exact solutions, but profiles with a far smaller ε lie near its end. Descent
finds those. It gains only a digit or two, so it works beside Newton's method, not in its place.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from tisp.model import Floats
from tisp.solvers.tree.centring import OVERHEAD, Step
from tisp.solvers.tree.gradient import Loss
from tisp.solvers.tree.iterate import Iterate

MOST_ENTRIES = 300_000  # of a policy, in about 80 MB; on larger trees it gains too slowly
SHARPNESS = 30  # ε as a multiple of the softness, which is set anew whenever ε has halved
MEASURED = 8  # steps from one exact measure of ε to the next
MEMORY = 4  # steps that L-BFGS remembers
LONGEST, TRIES = 2.0, 16  # of one step: its change in any log π, and how often it may shrink


def descend(iterate: Iterate, policy: Floats, tolerance: Floats) -> Iterator[Step]:
    """Go down from `policy` until no step helps."""
    work = len(iterate) + 2 * OVERHEAD

    def excess() -> float:
        iterate.up(iterate.even)
        return float((iterate.gains() / tolerance).max())

    iterate.place(policy, iterate.even)
    while (began := excess()) > 0:
        loss = Loss(iterate, tolerance, tolerance * began / SHARPNESS)
        logits = np.log(np.maximum(iterate.nodes.policy, 1e-30))
        for number, evaluations in enumerate(minimise(loss, logits)):
            yield Step(evaluations * work, False)
            if number % MEASURED == 0:
                halved = excess() < began / 2
                yield Step(work, True)
                if halved:
                    break
        else:
            return


def minimise(loss: Callable[[Floats], tuple[float, Floats]], x: Floats) -> Iterator[int]:
    """L-BFGS. After each step, yield how often it called `loss`; the last call was at the new x.

    Slopes differ by many powers of ten between the root and rare histories, so each is scaled by
    its recent size. SciPy's version cannot do that. Unscaled, ε ends about three times as large.
    """
    history: deque[tuple[Floats, Floats]] = deque(maxlen=MEMORY)
    (value, slope), squares = loss(x), np.zeros_like(x)
    while slope.any():
        squares = 0.98 * squares + slope**2
        step = _direction(slope, history, 1 / np.sqrt(squares + 1e-5 * squares.mean()))
        step *= min(1, (LONGEST if history else 0.01) / abs(step).max())
        for tries in range(1, TRIES + 1):
            lower, after = loss(x + step)
            if lower < value + 1e-4 * _dot(slope, step):
                yield tries
                break
            step /= 3
        else:
            return
        if _dot(step, after - slope) > 0:
            history.append((step, after - slope))
        x, value, slope = x + step, lower, after


def _direction(slope: Floats, history: deque[tuple[Floats, Floats]], scale: Floats) -> Floats:
    """The two-loop recursion over past steps s and their changes of slope y."""
    step, shares = -slope, []
    for s, y in reversed(history):
        shares.append(_dot(s, step) / _dot(s, y))
        step -= shares[-1] * y
    step *= scale
    if history:
        s, y = history[-1]
        step *= _dot(s, y) / _dot(y, scale * y)
    for s, y in history:
        step += (shares.pop() - _dot(y, step) / _dot(s, y)) * s
    return step


def _dot(x: Floats, y: Floats) -> float:
    """Not by BLAS, whose rounding depends on its number of threads."""
    return float(np.einsum("i,i", x.ravel(), y.ravel()))
