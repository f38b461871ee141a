"""Centring every node at one barrier, in games whose plain steps stall.

Steps usually leave a few subtrees swinging. Only those move on, which saves most of the work
and keeps their swings from unsettling the rest.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from tisp.model import Bools, Ints
from tisp.model.public_tree import PublicTree
from tisp.solvers.tree.iterate import Iterate
from tisp.solvers.tree.sweep import ERROR, Barrier

NEAR = 4.0  # the error below which a node counts as centred
OWN_WAIT, PARENT_WAIT = 2, 8  # sweeps, for each round of height
WHOLE_SWEEPS = 2  # before only the subtrees at fault move
OVERHEAD = 60  # what Python adds to a sweep, in nodes
LEVEL_SWEEPS = 25  # of the tree, after which it gives up
SMALL_WORK, LARGE_WORK = 1e4, 3e5  # or of nodes, if more, in a small tree and in a large one


class Step(NamedTuple):
    """A piece of work that has just been done."""

    work: int  # in nodes swept
    evaluated: bool  # whether the reports now describe the policies


def settle(iterate: Iterate, barrier: Barrier) -> Generator[Step, None, bool]:
    """Take damped steps. Return whether every node was centred."""
    tree, size = iterate.tree, len(iterate)
    allowed = max(LEVEL_SWEEPS * size, LARGE_WORK if iterate.large else SMALL_WORK)
    waited, moving, sweeps = np.zeros(size, np.int64), np.ones(size, bool), 0
    while allowed >= 0:
        iterate.up(barrier, True, moving)
        yield Step(work := int(moving.sum()) + size // 100 + OVERHEAD, True)
        faulty = iterate.nodes.status[:, ERROR] >= NEAR
        if not faulty.any():
            return True
        allowed, sweeps = allowed - work, sweeps + 1
        if sweeps > WHOLE_SWEEPS:
            waited = (waited + 1) * faulty
            moving = _to_move(tree, waited, iterate.large)
        iterate.down(barrier, True, moving)
    return False


def _to_move(tree: PublicTree, waited: Ints, patient: bool) -> Bools:
    """The faulty nodes whose turn has come, and all nodes that move with them.

    A faulty node's parent moves too, as it sets the belief. But a node often only echoes swings
    below it, so in a large tree both wait for those to end: the higher they stand, the longer.
    """
    height = np.repeat(np.arange(len(tree.rounds) - 1)[::-1], np.diff(tree.rounds))
    waits = np.maximum(height - 1, 0) * patient
    echoes, lifted = np.zeros((2, len(waited)), bool)
    echoes[tree.parents[1:][waited[1:] > 0]] = True
    due = (waited > 0) & (~tree.at_or_above(echoes) | (waited > OWN_WAIT * waits))
    lifted[tree.parents[due & (waited > PARENT_WAIT * waits)]] = True
    return tree.at_or_below(due | lifted)
