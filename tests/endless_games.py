"""Games with no last round, and a plain certificate for them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

import tisp
from tisp.strategy.graph import GraphProfile

EXAMPLES = Path(__file__).parents[1] / "examples"


def example(name, discount):
    """One of the examples, with no last round."""
    return replace(tisp.load_game(EXAMPLES / f"{name}.toml"), horizon="infinite", discount=discount)


def markov_game(seed, states, actions, successors=None, discount=0.95):
    """Payoffs in [0, 1]. A pair of actions leads anywhere, or to so many random `successors`."""
    random, rows = np.random.default_rng(seed), states * actions**2
    count = successors or states
    targets = (
        random.integers(states, size=rows * count) if successors else np.tile(range(count), rows)
    )
    chances = random.dirichlet(np.ones(count), rows).ravel()
    moves = sparse.csr_array((chances, targets, np.arange(rows + 1) * count), (rows, states))
    payoffs = random.random((states, 1, 1, actions, actions, 2))
    return tisp.Game.from_arrays(payoffs, horizon="infinite", discount=discount, transitions=moves)


def typed_game(seed, types=2, actions=2, states=2, discount=0.9):
    """One informed player. Payoffs are in ±10, and each pair of actions leads to one state."""
    random = np.random.default_rng(seed)
    payoffs = random.uniform(-10, 10, (states, types, 1, actions, actions, 2))
    moves = np.eye(states)[random.integers(states, size=(states, actions, actions))]
    return tisp.Game.from_arrays(payoffs, horizon="infinite", discount=discount, transitions=moves)


def unrolled(automaton, rounds):
    """The same play in the game that stops after so many rounds, as a graph without cycles."""
    nodes, found = automaton.roots, []
    for round in range(rounds):
        later, children = np.unique(automaton.below(nodes)[2], return_inverse=True)
        here = automaton.states[nodes], automaton.policies[nodes], automaton.beliefs[nodes]
        found.append((*here, children[: len(children) * (round + 1 < rounds)]))
        nodes = later
    return GraphProfile.by_rounds(automaton.game.with_horizon(rounds), found)
