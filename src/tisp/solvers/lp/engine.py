"""The method `lp`, from settings to an outcome.

One programme gives a Nash equilibrium. Where a plan is zero it says nothing, and play there is
uniform over the actions that risk no ruin, unless further programmes mend it.
"""

import numpy as np

from tisp.model import Floats
from tisp.model.tables import Tables, cautious_policy, payoff_centre
from tisp.solvers.lp.highs import Highs
from tisp.solvers.lp.off_path import Side, complete
from tisp.solvers.lp.sequence_form import Flow, payoff_matrix, saddle, tree_flow, tree_payoffs
from tisp.solvers.lp.settings import LinearProgram
from tisp.solvers.task import Outcome, Task
from tisp.strategy.graph import GraphProfile
from tisp.strategy.table import TableProfile

NASH = "A Nash equilibrium: it need not be sound off its path."
FINE = 1e-10  # the least tolerance that HiGHS takes; its own hides mistakes at unlikely nodes


def solve_lp(task: Task, method: LinearProgram, algorithm: str = "highs") -> Outcome:
    """An equilibrium, by one of SciPy's names for the algorithms of HiGHS."""
    game, budget = task.game, task.budget
    tree = TableProfile(game, np.zeros(0))
    tree.policies, found = cautious_policy(game, tree.states), "play is uniform"
    highs = Highs(budget, algorithm, FINE) if method.off_path else Highs(budget, algorithm)
    with budget.stoppable(), highs:
        if game.type_counts == (1, 1):
            tree.policies = _by_rounds(tree, highs)
            return Outcome(tree, notes=() if method.off_path else (NASH,))
        flows = [tree_flow(tree, player) for player in range(2)]
        payoffs = tree_payoffs(tree, flows, payoff_centre(game)[0])
        plans = saddle(flows, payoffs, highs)
        for own, flow, plan in zip(_parts(tree, flows), flows, plans, strict=True):
            own[flow.legal] = flow.play(plan, own[flow.legal])
        if not method.off_path:
            return Outcome(tree, notes=(NASH,))
        found, depth = "this is only a Nash equilibrium", sum(1 for _ in tree.levels())
        parts = zip(flows, (payoffs.T.tocsr(), -payoffs), _parts(tree, flows), strict=True)
        sides = [Side(flow, paid, own[flow.legal], depth) for flow, paid, own in parts]
        for side, plan in zip(sides, plans, strict=True):
            side.adopt(plan)
        beliefs = complete(tree, sides, highs)
        for own, side in zip(_parts(tree, flows), sides, strict=True):
            own[side.flow.legal] = side.policy
        edges = tree.roots, tree.states, tree.first_child, tree.children
        return Outcome(GraphProfile(game, *edges, tree.policies, beliefs))
    return Outcome(tree, notes=(f"Stopped by {budget.stopped}, so {found}.",))


def _parts(tree: TableProfile, flows: list[Flow]) -> list[Floats]:
    """Each player's part [N, T, A] of the policies, in place."""
    types = tree.game.types_of
    return [tree.policies[:, types(i), : flow.legal.shape[2]] for i, flow in enumerate(flows)]


def _by_rounds(tree: TableProfile, highs: Highs) -> Floats:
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
        flows = [Flow.apart(game, player, states) for player in range(2)]
        # A state's constant changes no policy, and in a ruinous state it would swamp the rest.
        nearest = abs(payoffs).min(axis=(1, 2), keepdims=True, where=legal[states], initial=np.inf)
        level, cells = nearest * np.sign(payoffs[:, :1, :1]), np.nonzero(game.legal[states])
        matrix = payoff_matrix((payoffs - level)[cells], cells, flows)
        policy = cautious_policy(game, states)
        first, second = (policy[:, i, :width] for i, width in enumerate(game.legal.shape[1:]))
        plans = saddle(flows, matrix, highs)
        for own, flow, plan in zip((first, second), flows, plans, strict=True):
            own[flow.legal[:, 0]] = flow.play(plan, own[flow.legal[:, 0]])
        values[states] = np.einsum("na,nb,nab->n", first, second, payoffs[..., 0, 0])
        policies[nodes] = policy[slot]
    return policies
