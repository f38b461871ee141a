"""Bayes' rule for one pair of actions, inside kernels."""

from tisp.compiled import inlined
from tisp.model import Floats


@inlined
def posterior(belief: Floats, policy: Floats, a0: int, a1: int, split: int, after: Floats) -> None:
    """Both beliefs after the actions. The second player's types begin at `split`."""
    update(belief, policy, a0, 0, split, after)
    update(belief, policy, a1, split, len(belief), after)


@inlined
def update(belief: Floats, policy: Floats, a: int, start: int, stop: int, after: Floats) -> None:
    """The belief over types `start` up to `stop` after action a; uniform if it had no chance."""
    total = 0.0
    for j in range(start, stop):
        total += belief[j] * policy[j, a]
    for j in range(start, stop):
        after[j] = belief[j] * policy[j, a] / total if total > 0 else 1 / (stop - start)
