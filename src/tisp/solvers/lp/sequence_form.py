"""The sequence-form LP of a zero-sum game, on the merged public tree.

A plan x[n,j,a] is a player's part of the chance of node n, its type j and its action a. Plans flow
along the links of `Signals`, so E x = e, and the payoff x M y is bilinear. Then max_x min_y is one
LP, with y as its dual. One player's plan also carries the discount and the start state's chance.

The result is a Nash equilibrium. Where a plan is zero it says nothing, and play there is uniform
over the actions that risk no ruin.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tisp.errors import GameError
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import PublicTree, start_states
from tisp.model.tables import Tables, cautious_policy
from tisp.model.transitions import expand_ranges
from tisp.running.budget import TIME_LIMIT, Budget, OutOfTime
from tisp.solvers.lp.highs import minimise
from tisp.solvers.lp.settings import LinearProgram
from tisp.solvers.task import Outcome, Task
from tisp.strategy.table import TableProfile

LARGEST = 1e14  # HiGHS refuses an entry from 1e15 on; the certificate counts it in full
TIME_UP = 1  # the status with which HiGHS reports its limit

# What flows from a node, type and action into a child and type, and with what weight.
Links = tuple[tuple[Ints, Ints, Ints], tuple[Ints, Ints], Floats]


class Flow(NamedTuple):
    """The constraints on one player's plans, whose variables are the true entries of `legal`."""

    legal: np.ndarray  # [N, T, A]
    matrix: sparse.csr_array  # [N * T, variables] E
    source: Floats  # [N * T] e


def solve_lp(task: Task, method: LinearProgram, algorithm: str = "highs") -> Outcome:
    """A Nash equilibrium, by one of SciPy's names for the algorithms of HiGHS."""
    game = task.game
    profile = TableProfile(game, np.zeros(0))
    profile.policies = cautious_policy(game, profile.states)
    solver = _by_rounds if game.type_counts == (1, 1) else _at_once
    with task.budget.stoppable():
        profile.policies = solver(profile, task.budget, algorithm)
        return Outcome(profile, notes=("A Nash equilibrium: it need not be sound off its path.",))
    return Outcome(profile, notes=(f"Stopped by {task.budget.stopped}, so play is uniform.",))


def _at_once(tree: TableProfile, budget: Budget, algorithm: str) -> Floats:
    game, signals = tree.game, tree.game.signals
    inner = np.flatnonzero(np.diff(tree.first_child))
    place, p = expand_ranges(
        signals.first[tree.states[inner]], np.diff(signals.first)[tree.states[inner]]
    )
    parent = inner[place]
    child = tree.children[tree.first_child[parent] + signals.child[p]]
    flows = []
    for player in range(2):
        first = signals.first_link[2 * p + player]
        edge, link = expand_ranges(first, signals.first_link[2 * p + player + 1] - first)
        carries, types = player == int(game.type_counts[0] > 1), game.types_of(player)
        source = np.zeros((len(tree.states), game.type_counts[player]))
        source[tree.roots] = game.prior[types] * game.start[start_states(game), None] ** carries
        before = parent[edge], signals.before[link] - types.start, signals.action[link]
        after = child[edge], signals.after[link] - types.start
        links = before, after, signals.chance[link] * game.discount**carries
        flows.append(_flow(game, player, tree.states, source, links))
    payoffs = Tables.of(game, normalised=True).payoffs[tree.states, ..., 0]
    if game.correlated:
        trees = (PublicTree.grow(tree.branches, s, game.horizon) for s in start_states(game))
        payoffs *= np.concatenate([each.couplings(game) for each in trees])[:, None, None]
    return _saddle(game, tree.states, payoffs, flows, budget, algorithm)


def _by_rounds(tree: TableProfile, budget: Budget, algorithm: str) -> Floats:
    """Without types the merged tree is not bilinear, but each round is a set of matrix games."""
    game, tables = tree.game, Tables.of(tree.game, normalised=True)
    policies, values = tree.policies.copy(), np.zeros(len(game.states) + 1)
    legal = game.legal[..., None, None]
    for nodes in reversed(list(tree.levels())):
        states, slot = np.unique(tree.states[nodes], return_inverse=True)
        onward = np.bincount(
            game.transitions.rows, tables.weight * values[tables.target], game.legal.size
        )
        payoffs = (tables.payoffs[..., 0] + onward.reshape(*game.legal.shape, 1, 1))[states]
        flows = [_flow(game, i, states, np.ones((len(states), 1))) for i in range(2)]
        # A state's constant changes no policy, and in a ruinous state it would swamp the rest.
        nearest = abs(payoffs).min(axis=(1, 2), keepdims=True, where=legal[states], initial=np.inf)
        level = nearest * np.sign(payoffs[:, :1, :1])
        policy = _saddle(game, states, payoffs - level, flows, budget, algorithm)
        first, second = (policy[:, i, :width] for i, width in enumerate(game.legal.shape[1:]))
        values[states] = np.einsum("na,nb,nab->n", first, second, payoffs[..., 0, 0])
        policies[nodes] = policy[slot]
    return policies


def _flow(
    game: Game, player: int, states: Ints, source: Floats, links: Links | None = None
) -> Flow:
    """`source` [N, T] is what enters at each node from outside."""
    legal = game.options[states, game.types_of(player), : game.legal.shape[1 + player]]
    matrix = sparse.kron(sparse.eye_array(source.size), np.ones((1, legal.shape[2])), "csr")
    if links is not None:
        before, after, weight = links
        cells = np.ravel_multi_index(after, source.shape), np.ravel_multi_index(before, legal.shape)
        matrix = matrix - sparse.csr_array((weight, cells), matrix.shape)
    return Flow(legal, matrix[:, legal.ravel()], source.ravel())


def _saddle(
    game: Game, states: Ints, payoffs: Floats, flows: list[Flow], budget: Budget, algorithm: str
) -> Floats:
    """[N, J, A] policies, from max f v subject to F' v ≤ M' x and E x = e.

    `payoffs` [N, A0, A1, T0, T1] are the blocks on the diagonal of M.
    """
    first, second = flows
    blocks = payoffs.transpose(0, 4, 2, 3, 1).reshape(len(states), second.legal[0].size, -1)
    blocks = blocks.clip(-LARGEST, LARGEST)
    diagonal = sparse.bsr_array((blocks, np.arange(len(states)), np.arange(len(states) + 1)))
    payoff = diagonal.tocsr()[second.legal.ravel()][:, first.legal.ravel()]
    plans, values = payoff.shape[1], len(second.source)
    budget.check()
    result = minimise(
        c=np.concatenate([np.zeros(plans), -second.source]),
        A_ub=sparse.hstack([-payoff, second.matrix.T]),
        b_ub=np.zeros(payoff.shape[0]),
        A_eq=sparse.hstack([first.matrix, sparse.csr_array((len(first.source), values))]),
        b_eq=first.source,
        bounds=np.repeat([[0, np.inf], [-np.inf, np.inf]], [plans, values], axis=0),
        method=algorithm,
        options={"time_limit": budget.left},
    )
    if result.status == TIME_UP:
        budget.stopped = TIME_LIMIT
        raise OutOfTime
    if result.status != 0:
        raise GameError(f"lp: HiGHS failed: {result.message}")
    policy = cautious_policy(game, states)
    for player, amounts in enumerate([result.x[:plans], -result.ineqlin.marginals]):
        plan: np.ndarray = np.zeros(flows[player].legal.shape)
        plan[flows[player].legal] = np.maximum(amounts, 0)
        total = plan.sum(axis=2, keepdims=True)
        np.divide(
            plan, total, out=policy[:, game.types_of(player), : plan.shape[2]], where=total > 0
        )
    return policy
