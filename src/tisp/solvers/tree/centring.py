"""Centring every node at one barrier, in games whose plain steps stall.

Steps usually leave a few subtrees swinging. Only those move on, which saves most of the work
and keeps their swings from unsettling the rest. One that will not settle is solved by continuation.
"""

from collections.abc import Generator, Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from tisp.model import Bools, Ints
from tisp.model.public_tree import PublicTree
from tisp.solvers.tree.continuation import follow
from tisp.solvers.tree.iterate import Iterate
from tisp.solvers.tree.sweep import ERROR, Barrier

NEAR = 4.0  # the error below which a node counts as centred
OWN_WAIT, PARENT_WAIT = 2, 8  # sweeps, for each round of height
WHOLE_SWEEPS = 2  # before only the subtrees at fault move
STRIKES = 16  # sweeps in which a node is the highest at fault, before continuation takes over
MOST_NODES, MOST_STEPS = 150, 400  # of one continuation
OVERHEAD = 60  # what Python adds to a sweep, in nodes
LEVEL_SWEEPS = 25  # of the tree, after which it gives up
SMALL_WORK, LARGE_WORK = 1e4, 3e5  # or of nodes, if more, in a small tree and in a large one


class Step(NamedTuple):
    """A piece of work that has just been done."""

    work: int  # in nodes swept
    evaluated: bool  # whether the reports now describe the policies


def settle(
    iterate: Iterate, barrier: Barrier, random: np.random.Generator, damped: bool = True
) -> Generator[Step, None, bool]:
    """Return whether every node was centred."""
    allowed = max(LEVEL_SWEEPS * len(iterate), LARGE_WORK if iterate.large else SMALL_WORK)
    for step in _steps(iterate, barrier, random, damped):
        yield step
        if (allowed := allowed - step.work) < 0 and step.evaluated:
            return False
    return True


def _steps(
    iterate: Iterate, barrier: Barrier, random: np.random.Generator, damped: bool
) -> Iterator[Step]:
    tree, size = iterate.tree, len(iterate)
    (strikes, waited), moving = np.zeros((2, size), np.int64), np.ones(size, bool)
    for sweep in count(1):
        iterate.up(barrier, damped, moving)
        yield Step(int(moving.sum()) + size // 100 + OVERHEAD, True)
        faulty = iterate.nodes.status[:, ERROR] >= NEAR
        if not faulty.any():
            return
        if sweep > WHOLE_SWEEPS:
            waited = (waited + 1) * faulty
            faulty, moving = _to_move(tree, waited, iterate.large)
        iterate.down(barrier, damped, moving)
        faulty[1:] &= ~tree.at_or_below(faulty)[tree.parents[1:]]
        strikes += faulty
        for node in np.flatnonzero(faulty & (strikes % STRIKES == 0)).tolist():
            yield from _mend(iterate, barrier, node, strikes[node] // STRIKES - 1, moving, random)


def _to_move(tree: PublicTree, waited: Ints, patient: bool) -> tuple[Bools, Bools]:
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
    return due, tree.at_or_below(due | lifted)


def _mend(
    iterate: Iterate,
    barrier: Barrier,
    root: int,
    failures: int,
    moved: Bools,
    random: np.random.Generator,
) -> Iterator[Step]:
    """Solve anew below a node, and a round higher up for each time that this has failed."""
    tree = iterate.tree
    if tree.sizes[root] > MOST_NODES:
        return
    for _ in range(failures):
        if tree.sizes[tree.parents[root]] <= MOST_NODES:
            root = tree.parents[root]
    part, members = iterate.below(root)
    goal = barrier.scale * barrier.weights.take(members, axis=0, mode="clip")
    anchor = part.nodes.policy * np.exp(random.normal(0, 0.3, goal.shape))
    for arrived in islice(follow(part, goal, anchor), MOST_STEPS):
        yield Step(2 * (len(part) + OVERHEAD), False)
        if arrived:
            iterate.graft(part, members)
            moved[members] = True
