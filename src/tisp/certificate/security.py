"""What a machine secures in a zero-sum game with no last round.

Show the opponent the machine's node, which can only help it. Given node k, the owner's type has the
belief b_k, so the opponent faces a Markov decision problem on the nodes, and gets at most

    W_k[j] = max_a Σ_{t,a'} b_k[t] π_k[t,a'] u + γ Σ_{signal,j',k'} f(j,a,j') λ_k[k'] W_k'[j']

Here λ_k[k'] b_k' is the largest such multiple within the masses of types that pass from k to k'.
Any mass that is left over is given the opponent's greatest payoff for ever.
"""

import numpy as np
from scipy import sparse

from tisp.certificate.decisions import Decisions
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.public_tree import start_states
from tisp.strategy.machines import Machine, Machines, edges_of, links_of


def best_replies(game: Game, owner: int, machine: Machine) -> Floats:
    """[K, the opponent's types]: W."""
    other, size = 1 - owner, len(machine.states)
    (node, signal), types = edges_of(game, machine.states), game.type_counts[other]
    played = machine.beliefs[..., None] * machine.policy
    masses = np.einsum("eta,etau->eu", played[node], links_of(game, owner)[signal])
    passing = _passing(machine, masses)
    spare = masses.sum(axis=1) - passing.sum(axis=1)

    links = game.discount * links_of(game, other)[signal]  # [edges, j, a, j']
    formula = "ktuab,kta->kub" if other else "ktuab,kub->kta"
    rewards = np.einsum(formula, game.payoffs[machine.states, ..., other], played)
    most = game.duration * game.payoff_span[other, 1]
    np.add.at(rewards, node, most * spare[:, None, None] * links.sum(axis=3))

    (edge, j, a, later), width = np.nonzero(links), links.shape[2]
    places = (node[edge] * types + j) * width + a, edge * types + later
    onto = sparse.csr_array((links[edge, j, a, later], places), (rewards.size, len(node) * types))
    moves = onto @ sparse.kron(passing, sparse.eye_array(types), format="csr")
    allowed = game.options[machine.states, game.types_of(other), :width].reshape(-1, width)
    found = Decisions(moves, allowed, game.discount).best(rewards.reshape(-1, width))
    return found.reshape(size, types)


def _passing(machine: Machine, masses: Floats) -> sparse.csr_array:
    """[edges, K]: λ, from the `masses` [edges, next type] that take each edge."""
    draws, (edges, types), size = machine.lotteries.tocoo(), masses.shape, len(machine.states)
    edge, kind = np.divmod(draws.row.astype(np.int64), types)
    pairs, pair = np.unique(edge * size + draws.col, return_inverse=True)
    flows, beliefs = np.zeros((len(pairs), types)), machine.beliefs[pairs % size]
    np.add.at(flows, (pair, kind), masses[edge, kind] * draws.data)
    multiples = np.divide(flows, beliefs, out=np.full(flows.shape, np.inf), where=beliefs > 0)
    return sparse.csr_array((multiples.min(axis=1), np.divmod(pairs, size)), (edges, size))


def at_start(profile: Machines) -> Floats:
    """[J]: the most that each type can expect against the other player's machine."""
    game, found = profile.game, []
    for owner in (1, 0):
        machine, prior = profile.machines[owner], game.prior[game.types_of(owner)]
        if not np.allclose(machine.beliefs[machine.roots], prior, rtol=1e-14, atol=0):
            raise FloatingPointError("a machine does not begin at the prior")
        replies = best_replies(game, owner, machine)[machine.roots]
        found.append(game.start[start_states(game)] @ replies)
    return np.concatenate(found)
