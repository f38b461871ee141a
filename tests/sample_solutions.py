"""Games, and certified profiles far from equilibrium, for testing what reads a solution."""

import numpy as np
from file_checks import AWKWARD, EXAMPLES

import tisp
from tisp.certificate.certify import certify
from tisp.model.public_tree import Branches, PublicTree, start_states
from tisp.strategy.table import TableProfile

HOSTILE = [
    "</script><script>document.title='run'</script>",
    "$5 or $x_",
    "_x",
    "\x1b[2J",
    "a > b/*",
]


def example_game(name):
    return tisp.load_game(EXAMPLES / f"{name}.toml")


def random_game(seed, horizon=2):
    """Small and irregular: turns, absent types, several starts and early ends."""
    rng = np.random.default_rng(seed)
    states, (types, actions) = rng.integers(1, 4), rng.integers(1, 4, (2, 2))

    def chances(*shape):
        weights = rng.random(shape) * (rng.random(shape) < 0.6)
        weights[..., 0] += weights.sum(axis=-1) == 0
        return weights / weights.sum(axis=-1, keepdims=True)

    return tisp.Game.from_arrays(
        rng.normal(size=(states, *types, *actions, 2)),
        horizon=horizon,
        discount=0.8,
        priors=[chances(count) for count in types],
        transitions=chances(states, *actions, states + 1),
        start=chances(states),
        legal=[chances(states, count) > 0 for count in actions],
    )


def named_game():
    """Every name in it could be mistaken for markup, a formula or a separator."""
    actions = (AWKWARD + HOSTILE, ["@a", "-1"])
    return tisp.Game.from_arrays(
        np.random.default_rng(0).normal(size=(2, 3, 2, len(actions[0]), 2, 2)),
        horizon=2,
        transitions=np.full((2, len(actions[0]), 2, 2), 0.5),
        name=HOSTILE[0],
        players=("[red]", "=1+1"),
        types=(HOSTILE[:3], ["<b>", "+x;=y"]),
        actions=actions,
        states=("*", "two\nlines"),
    )


def arbitrary(game, seed=0):
    """A solution that plays at random. Some actions have chance 0, so some histories do."""
    random, branches = np.random.default_rng(seed), Branches.of(game)
    trees = [PublicTree.grow(branches, start, game.horizon) for start in start_states(game)]
    counts = game.action_counts[np.concatenate([tree.state for tree in trees])][:, game.owners]
    legal = np.arange(max(game.legal.shape[1:])) < counts[..., None]
    weights = legal * random.random(legal.shape) * (random.random(legal.shape) < 0.7)
    weights[..., 0] += weights.sum(axis=-1) == 0
    profile = TableProfile(game, weights / weights.sum(axis=-1, keepdims=True))
    certificate = certify(profile)
    return tisp.Solution(
        game=game,
        method="tree",
        settings={},
        certificate=certificate,
        tolerance={player.name: 1e-8 for player in game.players},
        converged=False,
        type_values=certificate.values,
        value_bounds=None,
        seconds=0.0,
        notes=(),
        trace=(("ε", 0.1, 1.0), ("ε", 0.2, 1e-3)),
        _profile=profile,
    )


def position_at(solution, history):
    position = solution.start(history[0])
    for at in range(1, len(history), 3):
        position = position.after(*history[at : at + 3])
    return position


def gains(certificate):
    return [each.gain for each in certificate.gains]
