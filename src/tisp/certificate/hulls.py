"""An upper bound on ε with one informed player, where beliefs do not recur.

A node has one policy, and a hull that holds the belief of every history that leads to it. A signal
leads to one of a known set of children. Let an adversary pick that child.

An informed type's payoffs do not depend on beliefs. So it gains at most U − L, where U is its best
reply with the best child, and L its own play with the worst.

For the other player take any vectors α_n, and measure against b·α_n. In one round, an action comes
above that by Σ_signal γ max_child (m·α_child) + b·u − b·α_n, where the masses m are linear in b.
That is convex in b, so it is largest at a corner. Summing such terms along the worst children gives
E, the most that any reply comes above b·α_n. Its own play falls short by at most F, in the same
way. So it gains at most E + F.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.strategy.cells import informed_player
from tisp.strategy.machines import edges_of, links_of

SWEEPS = 20_000
SETTLED, REFERENCE = 0.01, 1e-7  # what may be left to add: of a bound; and of the range, to α


class Hulls(NamedTuple):
    """N nodes. An edge is a node with one of its state's signals, in that order."""

    states: Ints  # [N]
    corners: Floats  # [N, C, T]
    policy: Floats  # [N, J, A]
    first: Ints  # [edges + 1] into `children`; empty in the last round
    children: Ints  # among the next round's nodes; with no last round, among these
    likely: Ints  # [edges] one of each edge's children
    reached: Bools  # [N] false only if no history leads there


@dataclass(frozen=True, eq=False)
class Recursion:
    """x[n, i] = max_choice (rewards + Σ_{edge, j} weights × the largest x'[child, j])."""

    rewards: Floats  # [N, I, choices]
    weights: sparse.csr_array  # [N * I * choices, edges * I]
    first: Ints
    children: Ints

    def __call__(self, later: Floats) -> Floats:
        if not len(self.children):
            return self.rewards.max(axis=2)
        largest = later[self.children]
        if len(self.children) >= len(self.first):
            largest = np.maximum.reduceat(largest, self.first[:-1])
        q = (self.weights @ largest.ravel()).reshape(self.rewards.shape) + self.rewards
        return np.maximum.reduce(np.moveaxis(q, 2, 0).copy())

    def limit(self, start: Floats, discount: float, floor: float, share: float = SETTLED) -> Floats:
        """An upper bound on its fixed point, within `floor` or a `share` of its distance."""
        found = start
        for _ in range(SWEEPS):
            before, found = found, self(found)
            change = (found - before) * discount / (1 - discount)
            if abs(change).max() <= floor + share * abs(found - start).max():
                break
        return found + max(change.max(), 0.0)


class Round:
    """The recursions at some nodes."""

    def __init__(self, game: Game, hulls: Hulls) -> None:
        i, self.hulls = informed_player(game), hulls
        cells = game.payoffs[:, 0].swapaxes(2, 3)[..., ::-1] if i else game.payoffs[:, :, 0]
        rows, columns = cells.shape[2:4]
        self.own, self.other = (
            hulls.policy[:, game.types_of(i), :rows],
            hulls.policy[:, i - 1, :columns],
        )
        self.allowed = game.options[hulls.states, game.types_of(i), :rows]
        self.legal = game.options[hulls.states, i - 1, :columns]
        self.paid = np.einsum("ntab,nb->nta", cells[hulls.states, ..., 0], self.other)
        self.met = np.einsum("ntab,nta->ntb", cells[hulls.states, ..., 1], self.own)
        self.node, signal = edges_of(game, hulls.states[: None if len(hulls.first) else 0])
        self.links = links_of(game, i)[signal]  # [edges, T, A, T']
        self.replies = game.discount * links_of(game, 1 - i)[signal, 0, :, 0]  # [edges, B]
        self.chance = (self.replies * self.other[self.node]).sum(axis=1)
        self.passing = np.einsum("eta,etau->etu", self.own[self.node], self.links)

    def _recursion(self, rewards: Floats, weights: Floats) -> Recursion:
        """From `weights` [edges, I, choices, I]."""
        (_, width, choices), (edge, i, choice, j) = rewards.shape, np.nonzero(weights)
        places = (self.node[edge] * width + i) * choices + choice, edge * width + j
        shape = rewards.size, len(self.node) * width
        matrix = sparse.csr_array((weights[edge, i, choice, j], places), shape)
        return Recursion(rewards, matrix, self.hulls.first, self.hulls.children)

    @cached_property
    def _playing(self) -> Floats:
        return (self.chance[:, None, None] * self.passing)[:, :, None]

    def best_reply(self) -> Recursion:
        """U"""
        rewards = np.where(self.allowed, self.paid, -np.inf)
        return self._recursion(rewards, self.chance[:, None, None, None] * self.links)

    def own_play(self) -> Recursion:
        """−L"""
        return self._recursion(-(self.own * self.paid).sum(axis=2, keepdims=True), self._playing)

    def reference(self, informed: bool = False) -> Recursion:
        """α, or else the types' own values, if every edge led to its likely child."""
        rewards = self.own * self.paid if informed else self.met * self.other[:, None]
        found = self._recursion(rewards.sum(axis=2, keepdims=True), self._playing)
        return Recursion(
            found.rewards, found.weights, np.arange(len(self.node) + 1), self.hulls.likely
        )

    def surplus(self, here: Floats, later: Floats) -> tuple[Recursion, Recursion]:
        """E and F, from α at these nodes and at their children."""
        hulls, size = self.hulls, len(here)
        above = hulls.corners @ (self.met - here[..., None])  # [N, C, B]
        below, masses = -above, hulls.corners[self.node] @ self.passing  # [edges, C, T']
        if len(self.node):
            worth = np.einsum(
                "pcu,pu->pc", masses.repeat(np.diff(hulls.first), 0), later[hulls.children]
            )
            for total, signed in ((above, worth), (below, -worth)):
                most = np.maximum.reduceat(signed, hulls.first[:-1])
                np.add.at(total, self.node, most[..., None] * self.replies[:, None])
        chances = masses.sum(axis=2)
        weights = (chances[..., None] * self.replies[:, None]).reshape(
            len(chances), 1, above[0].size, 1
        )
        above = np.where(self.legal[:, None], above, -np.inf).reshape(size, 1, -1)
        below = np.einsum("ncb,nb->nc", below, self.other)[:, None]
        played = (chances * self.chance[:, None])[:, None, :, None]
        return self._recursion(above, weights), self._recursion(below, played)


def ceilings(game: Game, backwards: Iterable[Hulls]) -> Floats:
    """[J]: the most that each type gains at any history, from the last round to the first."""
    i, most = informed_player(game), np.zeros(len(game.prior))
    best = worst = alpha = above = below = np.zeros((0, 1))
    for hulls in backwards:
        round = Round(game, hulls)
        if game.endless:
            best, worst, above, below = _limits(game, round)
        else:
            best, worst = round.best_reply()(best), round.own_play()(worst)
            later, alpha = alpha, round.reference()(alpha)
            over, under = round.surplus(alpha, later)
            above, below = over(above), under(below)
        gains = np.hstack([best + worst, above + below][:: -1 if i else 1])
        most = np.maximum(most, gains[hulls.reached].max(axis=0))
    return most


def _limits(game: Game, round: Round) -> tuple[Floats, Floats, Floats, Floats]:
    """U, −L, E and F where the round repeats for ever."""
    i, zeros = informed_player(game), np.zeros(round.own.shape[:2])
    own, other = REFERENCE * game.payoff_range[[i, 1 - i]]
    values = round.reference(informed=True).limit(zeros, game.discount, 100 * own, 0)
    alpha = round.reference().limit(zeros, game.discount, 100 * other, 0)
    above, below = (
        each.limit(zeros[:, :1], game.discount, other) for each in round.surplus(alpha, alpha)
    )
    best = round.best_reply().limit(values, game.discount, own)
    return best, round.own_play().limit(-values, game.discount, own), above, below
