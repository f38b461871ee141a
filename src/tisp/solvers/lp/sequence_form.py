"""The sequence form of a zero-sum game, on the merged public tree.

A plan x[n,j,a] is a player's part of the chance of node n, its type j and its action a. Plans flow
along the links of `Signals`, so E x = e, and the payoff y M x is bilinear. Then max_x min_y is one
LP, with y as its dual. One player's plan also carries the discount and the start state's chance.

A set is a node and a type, n T + t. A sequence is a set and one of its actions.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import PublicTree, start_states
from tisp.model.transitions import expand_ranges
from tisp.solvers.lp.highs import Highs
from tisp.strategy.table import TableProfile

LARGEST = 1e14  # HiGHS refuses an entry from 1e15 on; the certificate counts it in full


class Flow(NamedTuple):
    """The constraints on one player's plans. Its sequences are the true entries of `legal`."""

    legal: Bools  # [N, T, A]
    links: sparse.csr_array  # [sets, sequences] what each sequence passes on to later sets
    source: Floats  # [sets] e

    @classmethod
    def apart(cls, game: Game, player: int, states: Ints) -> "Flow":
        """For nodes that each stand alone."""
        legal = game.options[states, game.types_of(player), : game.legal.shape[1 + player]]
        sets = legal.shape[0] * legal.shape[1]
        return cls(legal, sparse.csr_array((sets, int(legal.sum()))), np.ones(sets))

    @property
    def sets(self) -> Ints:
        """[sequences]: the set of each."""
        return np.flatnonzero(self.legal) // self.legal.shape[2]

    @property
    def matrix(self) -> sparse.csr_array:
        """E"""
        sets = self.sets
        sums = np.ones(len(sets)), (sets, np.arange(len(sets)))
        return sparse.csr_array(sums, self.links.shape) - self.links

    def numbers(self) -> Ints:
        """[N, T, A]: the number of each sequence."""
        return np.cumsum(self.legal).reshape(self.legal.shape) - 1

    def play(self, plan: Floats, otherwise: Floats) -> Floats:
        """[sequences]: the policy of a plan, or another where the plan is zero."""
        sets, plan = self.sets, np.maximum(plan, 0)
        total = np.bincount(sets, plan)[sets]
        return np.divide(plan, total, out=otherwise.copy(), where=total > 0)


def tree_flow(tree: TableProfile, player: int) -> Flow:
    """A player's flow through the whole tree."""
    game, signals = tree.game, tree.game.signals
    inner, types = np.flatnonzero(np.diff(tree.first_child)), game.types_of(player)
    states = tree.states[inner]
    place, p = expand_ranges(signals.first[states], np.diff(signals.first)[states])
    first = signals.first_link[2 * p + player]
    edge, link = expand_ranges(first, signals.first_link[2 * p + player + 1] - first)
    parent = inner[place][edge]
    child = tree.children[tree.first_child[parent] + signals.child[p][edge]]
    flow, carries = Flow.apart(game, player, tree.states), player == int(game.type_counts[0] > 1)
    source = np.zeros((len(tree.states), game.type_counts[player]))
    source[tree.roots] = game.prior[types] * game.start[start_states(game), None] ** carries
    before = flow.numbers()[parent, signals.before[link] - types.start, signals.action[link]]
    after = child * game.type_counts[player] + signals.after[link] - types.start
    weights = signals.chance[link] * game.discount**carries
    links = sparse.csr_array((weights, (after, before)), flow.links.shape)
    return Flow(flow.legal, links, source.ravel())


def tree_payoffs(tree: TableProfile, flows: list[Flow], centre: float) -> sparse.csr_array:
    """M, in the range of the first player's payoffs."""
    game = tree.game
    n, a, b = np.nonzero(game.legal[tree.states])
    blocks = (game.payoffs[tree.states[n], :, :, a, b, 0] - centre) / game.payoff_range[0]
    if game.correlated:
        trees = (PublicTree.grow(tree.branches, s, game.horizon) for s in start_states(game))
        blocks *= np.concatenate([each.couplings(game) for each in trees])[n]
    return payoff_matrix(blocks, (n, a, b), flows)


def payoff_matrix(blocks: Floats, cells: tuple[Ints, ...], flows: list[Flow]) -> sparse.csr_array:
    """M from a block [T0, T1] for each cell, which is a node and both actions."""
    (n, a, b), (first, second) = cells, flows
    allowed = first.legal[n, :, a][:, :, None] & second.legal[n, :, b][:, None]
    cell, t, u = np.nonzero(allowed & (blocks != 0))
    places = second.numbers()[n[cell], u, b[cell]], first.numbers()[n[cell], t, a[cell]]
    shape = second.links.shape[1], first.links.shape[1]
    return sparse.csr_array((blocks[cell, t, u].clip(-LARGEST, LARGEST), places), shape)


def maximin(
    own: tuple[sparse.csr_array, Floats],
    replies: sparse.csr_array,
    gains: tuple[Floats, Floats],
    highs: Highs,
) -> tuple[Floats, Floats]:
    """x and the dual y of max f v, subject to E x = e and R [x, v] ≤ r.

    `own` is E and e, `replies` is R, and `gains` are f and r.
    """
    (matrix, source), (worth, room) = own, gains
    plans, values = matrix.shape[1], len(worth)
    result = highs.minimise(
        c=np.concatenate([np.zeros(plans), -worth]),
        A_ub=replies,
        b_ub=room,
        A_eq=sparse.hstack([matrix, sparse.csr_array((len(source), values))]),
        b_eq=source,
        bounds=np.repeat([[0, np.inf], [-np.inf, np.inf]], [plans, values], axis=0),
    )
    return result.x[:plans], -result.ineqlin.marginals


def saddle(flows: list[Flow], payoffs: sparse.csr_array, highs: Highs) -> tuple[Floats, Floats]:
    """Both plans, from max f v subject to F' v ≤ M x and E x = e."""
    first, second = flows
    replies = sparse.hstack([-payoffs, second.matrix.T])
    gains = second.source, np.zeros(payoffs.shape[0])
    return maximin((first.matrix, first.source), replies, gains, highs)
