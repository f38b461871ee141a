"""A subgame in which types mix: a small tree is solved exactly, with solved nodes as its leaves.

A leaf's values hold only at its own belief. Where the solution gives it another, it is swapped for
a node at that belief. If swaps keep changing the values, the equilibrium lies on a jump between
them, so the leaf joins the tree.
"""

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tisp.compiled import kernel
from tisp.model import Floats
from tisp.model.transitions import END
from tisp.solvers.graph.nodes import MISSING, Key, Nodes, Rules
from tisp.solvers.graph.sequence_form import Tree, solve_tree

SWAPS = 2  # of a leaf, before it may join the tree
BATCH = 6  # a tree gains one node at a time, and one more for each so many that it has
FAILURES = 3  # of Lemke's method, or of its accuracy
UNLIKELY = 0.01  # the chance that a branch off the path counts with
SOLVE_WORK, BUD_WORK = 150, 40  # what Python adds to each solve, and for each node of the tree


class Want(NamedTuple):
    """A subgame that a step needs. The answer is its node, or MISSING."""

    key: Key
    mixing: bool  # whether its types may mix; at a leaf's new belief that would never end
    like: int = MISSING  # a node at another belief, whose play is kept as far as it holds


Step: TypeAlias = Generator[Want | int, Any, int]  # yields what it wants, and its work


@dataclass(eq=False)
class Bud:
    """A node of the tree. Each child is a solved node, or a bud."""

    left: int
    state: int
    belief: int
    policy: Floats  # [J, A]
    leaves: list[int]
    inner: dict[int, "Bud"] = field(default_factory=dict)  # by branch, in place of the leaf
    swaps: dict[int, int] = field(default_factory=dict)  # by branch
    reach: float = 1.0


class Doubt(NamedTuple):
    """A leaf whose values changed with its belief, or for whose belief no node was found."""

    weight: float
    bud: Bud
    branch: int
    found: bool


class Mixing:
    """One search, from a guess at the root's policy and children."""

    def __init__(self, nodes: Nodes, root: Bud, room: int, tie: float) -> None:
        self.nodes, self.buds, self.room, self.tie = nodes, [root], room, tie

    def solve(self, random: np.random.Generator) -> Step:
        """The root's node, or MISSING if the tree outgrows its room. Its own nodes come last."""
        failures = 0
        while len(self.buds) <= self.room and failures < FAILURES:
            yield SOLVE_WORK + BUD_WORK * len(self.buds)
            if not (yield from self._play(random)):
                failures += 1
                continue
            doubts = yield from self._swap()
            if all(doubt.found for doubt in doubts) and self._seal():
                return len(self.nodes) - 1
            failures += not doubts
            for _, bud, branch, found in doubts:
                bud.swaps[branch] = bud.swaps.get(branch, 0) + (1 if found else 1 + SWAPS)
            due = [doubt for doubt in doubts if doubt.bud.swaps[doubt.branch] > SWAPS]
            due.sort(key=lambda doubt: -doubt.weight)
            for _, bud, branch, _ in due[: 1 + len(self.buds) // BATCH]:
                leaf = bud.leaves[branch]
                play = self.nodes.policies[leaf].copy(), list(self.nodes.children[leaf])
                bud.inner[branch], bud.leaves[branch] = Bud(*self.nodes.keys[leaf], *play), MISSING
                self.buds.append(bud.inner[branch])
        return MISSING

    def _play(self, random: np.random.Generator) -> Generator[int, None, bool]:
        """Give every bud its policy and belief in an equilibrium of the tree."""
        buds, beliefs = self.buds, self.nodes.beliefs
        place: dict[Bud | None, int] = {None: MISSING, **{bud: n for n, bud in enumerate(buds)}}
        inner = [place[bud.inner.get(b)] for bud in buds for b in range(len(bud.leaves))]
        believed = beliefs.list[buds[0].belief], beliefs.views[buds[0].belief]
        tree = Tree(
            np.array([bud.state for bud in buds]),
            np.array([buds[0].left - bud.left + 1 for bud in buds]),
            np.cumsum([0] + [len(bud.leaves) for bud in buds]),
            np.array([leaf for bud in buds for leaf in bud.leaves], np.int64),
            np.array(inner, np.int64),
            np.array([bud.policy for bud in buds]),
            *(np.zeros((len(buds), *part.shape)) for part in believed),
        )
        tree.belief[0], tree.views[0] = believed
        if not (yield from solve_tree(self.nodes, tree, random)):
            return False
        for bud, policy in zip(buds, tree.policy, strict=True):
            bud.policy, ways = policy, self.nodes.ways(bud.left, bud.state)[1]
            for branch, child in bud.inner.items():
                said = tree.belief[place[child]], tree.views[place[child]]
                child.belief = beliefs.stating(bud.belief, policy, ways[branch], said)
        return True

    def _swap(self) -> Generator[Want | int, Any, list[Doubt]]:
        """Point each leaf at its belief."""
        doubts, nodes, split = [], self.nodes, self.nodes.beliefs.split
        for bud in self.buds:
            masses = nodes.beliefs.list[bud.belief][:, None] * bud.policy
            plays = np.add.reduceat(masses, [0, split])
            chances = np.full(len(bud.leaves), 0.0)
            _chances(nodes.rules, bud.state, plays, chances)
            for branch, way in enumerate(nodes.ways(bud.left, bud.state)[1]):
                reach = bud.reach * max(UNLIKELY, chances[branch])
                if branch in bud.inner:
                    bud.inner[branch].reach = reach
                    continue
                left, state, stated = nodes.keys[leaf := bud.leaves[branch]]
                belief = nodes.beliefs.after(bud.belief, bud.policy, way, stated)
                if belief == stated:
                    continue
                fixed = not nodes.beliefs.reaches(bud.belief, way)  # no play here moves its belief
                if (node := (yield Want((left, state, belief), fixed, leaf))) == MISSING:
                    doubts.append(Doubt(reach, bud, branch, False))
                    continue
                bud.leaves[branch] = node
                if not fixed and (change := self._change(leaf, node)) > self.tie:
                    doubts.append(Doubt(reach * change, bud, branch, True))
        return doubts

    def _change(self, old: int, new: int) -> float:
        """The most that a type's value differs between two nodes, at the new one's belief."""
        nodes, split = self.nodes, self.nodes.beliefs.split
        change, belief = (
            nodes.values[new] - nodes.values[old],
            nodes.beliefs.list[nodes.keys[new][2]],
        )
        first, second = (
            (change[..., 0] * belief[split:]).sum(1),
            (change[..., 1].T * belief[:split]).sum(1),
        )
        return float(abs(np.concatenate([first, second])).max())

    def _seal(self) -> bool:
        """Make nodes of the buds, if they are an equilibrium."""
        nodes, made, before = self.nodes, dict[Bud, int](), len(self.nodes)
        for bud in reversed(self.buds):
            children = [
                made[bud.inner[b]] if b in bud.inner else leaf for b, leaf in enumerate(bud.leaves)
            ]
            made[bud] = len(nodes)
            if not nodes.add((bud.left, bud.state, bud.belief), bud.policy, children) <= self.tie:
                nodes.forget(before)
                return False
        return True


@kernel
def _chances(rules: Rules, s: int, plays: Floats, chances: Floats) -> None:
    """Add up each branch's discounted chance, given each player's chance of each action."""
    tables, (rows, columns) = rules.tables, rules.tables.payoffs.shape[1:3]
    for cell in range(rows * columns if len(chances) else 0):
        row = s * rows * columns + cell
        for entry in range(tables.first[row], tables.first[row + 1]):
            if rules.of_entry[entry] != END:
                meets = plays[0, cell // columns] * plays[1, cell % columns]
                chances[rules.of_entry[entry]] += meets * tables.weight[entry]
