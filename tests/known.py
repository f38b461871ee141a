"""Games whose values are known from other solvers or by hand, and random games."""

from dataclasses import replace

import numpy as np
from sample_solutions import example_game

import tisp
from tisp.model.public_tree import Branches, PublicTree, start_states
from tisp.solvers.round.equations import Rules
from tisp.solvers.tree.iterate import Iterate

SEEDS = (5410, 9527, 5748, 6657, 9418)
SECURITY_VALUES = {
    2: (2.907022, -6.702402, 16.599268, 1.613915, 7.966332),
    3: (7.790658, 2.567358, 5.789233, 6.945721, 1.955243),
}
VALUES = [  # an example, its horizon, and both players' values
    ("beer-quiche", None, 1.1, 0.9),
    ("chain-store", None, 0.1, 0.7),
    ("one-card-poker", None, 1 / 3, -1 / 3),
    *(("aumann-maschler", h, v, -v) for h, v in [(2, 3 / 4), (3, 1), (4, 9 / 7), (8, 2.317806)]),
    *(("zamir", h, v, -v) for h, v in [(2, 1 / 2), (3, 3 / 4), (4, 3 / 4), (8, 35 / 32)]),
]


def example(name, horizon=None):
    game = example_game(name)
    return game.with_horizon(horizon or game.horizon)


def chain_store(markets):
    """With a prior of 0.01 on the strong incumbent."""
    game = example("chain-store", 2 * markets)
    return replace(game, players=(replace(game.players[0], prior=(0.01, 0.99)), game.players[1]))


def zero_sum_game(seed, types, horizon, states=1):
    """Payoffs in ±10, with chance moves and an early end where there are several states."""
    rng = np.random.default_rng(seed)
    return tisp.Game.from_arrays(
        rng.uniform(-10, 10, (states, *types, 2, 2)),
        horizon=horizon,
        priors=[rng.dirichlet(np.full(count, 4)) for count in types],
        transitions=rng.dirichlet(np.ones(states + (states > 1)), (states, 2, 2)),
        discount=0.9 if states > 1 else 1.0,
    )


def two_sided_game(seed, horizon):
    """General-sum, with two types and two actions on each side."""
    payoffs = np.random.default_rng(seed).uniform(-10, 10, (1, 2, 2, 2, 2, 2))
    return tisp.Game.from_arrays(payoffs, horizon=horizon)


def fresh(game):
    """An iterate on the tree of the first start state."""
    tree = PublicTree.grow(Branches.of(game), start_states(game)[0], game.horizon)
    return Iterate(Rules.of(game), tree, game.prior, tree.couplings(game))


def first_value(solution):
    return next(iter(solution.values.values()))


def policies(solution):
    """All that a solution stores about play."""
    return np.concatenate([np.ravel(array) for array in solution._profile.to_arrays().values()])
