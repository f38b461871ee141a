"""The sequence-form LP of a zero-sum game, on the merged public tree.

A plan x[n,j,a] is the chance that type j plays to node n and takes a there. Plans obey linear flow
constraints E x = e, and the payoff x M y is bilinear, so max_x min_y is one LP, with y as its dual.
One player's plan also carries the discount and the transition probabilities. If a player has one
type it must be that one, because the tree merges its actions.

The result is a Nash equilibrium. Where a plan is zero it says nothing, and play there is uniform
over the actions that risk no ruin.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tisp.errors import GameError
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import (
    start_states,
)
from tisp.model.tables import Tables, cautious_policy
from tisp.model.transitions import END, expand_ranges
from tisp.running.budget import TIME_LIMIT, Budget, OutOfTime
from tisp.solvers.lp.highs import minimise
from tisp.solvers.lp.settings import LinearProgram
from tisp.solvers.task import Outcome, Task
from tisp.strategy.table import TableProfile

LARGEST = 1e14  # HiGHS refuses an entry from 1e15 on; the certificate counts it in full
TIME_UP = 1  # the status with which HiGHS reports its limit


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
    game, tables, branches = tree.game, Tables.of(tree.game, normalised=True), tree.branches
    inner = np.flatnonzero(np.diff(tree.first_child))
    block = game.legal[0].size
    first = tables.first[tree.states[inner] * block]
    place, entry = expand_ranges(first, tables.first[(tree.states[inner] + 1) * block] - first)
    live = branches.of_entry[entry] != END
    parent, entry = inner[place[live]], entry[live]
    child = tree.children[tree.first_child[parent] + branches.of_entry[entry]]
    actions = np.unravel_index(game.transitions.rows[entry], game.legal.shape)[1:]

    flows, once = [], np.unique(child, return_index=True)[1]
    for player in range(2):
        carries = player == int(game.type_counts[0] > 1)
        kept = slice(None) if carries else once
        weight = tables.weight[entry] if carries else np.ones(len(once))
        source = np.zeros(len(tree.states))
        source[tree.roots] = game.start[start_states(game)] if carries else 1
        links = parent[kept], actions[player][kept], child[kept], weight
        flows.append(_flow(game, player, tree.states, source, links))
    prior = np.outer(game.players[0].prior, game.players[1].prior)
    return _saddle(
        game, tree.states, tables.payoffs[tree.states, ..., 0] * prior, flows, budget, algorithm
    )


def _by_rounds(tree: TableProfile, budget: Budget, algorithm: str) -> Floats:
    """Without types the merged tree is not bilinear, but each round is a set of matrix games."""
    game, tables = tree.game, Tables.of(tree.game, normalised=True)
    policies, values = tree.policies.copy(), np.zeros(len(game.states) + 1)
    legal = game.legal[..., None, None]
    no_links = (*np.zeros((3, 0), np.int64), np.zeros(0))
    for nodes in reversed(list(tree.levels())):
        states, slot = np.unique(tree.states[nodes], return_inverse=True)
        onward = np.bincount(
            game.transitions.rows, tables.weight * values[tables.target], game.legal.size
        )
        payoffs = (tables.payoffs[..., 0] + onward.reshape(*game.legal.shape, 1, 1))[states]
        flows = [_flow(game, i, states, np.ones(len(states)), no_links) for i in range(2)]
        # A state's constant changes no policy, and in a ruinous state it would swamp the rest.
        nearest = abs(payoffs).min(axis=(1, 2), keepdims=True, where=legal[states], initial=np.inf)
        level = nearest * np.sign(payoffs[:, :1, :1])
        policy = _saddle(game, states, payoffs - level, flows, budget, algorithm)
        first, second = (policy[:, i, :width] for i, width in enumerate(game.legal.shape[1:]))
        values[states] = np.einsum("na,nb,nab->n", first, second, payoffs[..., 0, 0])
        policies[nodes] = policy[slot]
    return policies


def _flow(
    game: Game, player: int, states: Ints, source: Floats, links: tuple[np.ndarray, ...]
) -> Flow:
    """`links` are (parent, action, child, weight): what flows from an action into a child."""
    types, width = game.type_counts[player], game.legal.shape[1 + player]
    legal = np.arange(width) < game.action_counts[states, player, None, None]
    legal = np.broadcast_to(legal, (len(states), types, width))
    parent, action, child, weight = (np.repeat(part, types) for part in links)
    kind = np.arange(len(parent)) % types
    shape = (len(states) * types, legal.size)
    inflow = sparse.csr_array(
        (weight, (child * types + kind, (parent * types + kind) * width + action)), shape
    )
    outflow = sparse.kron(sparse.eye_array(shape[0]), np.ones((1, width)), "csr")
    return Flow(legal, (outflow - inflow)[:, legal.ravel()], np.repeat(source, types))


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
