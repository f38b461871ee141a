"""Games with no last round and no types."""

import numpy as np
import pytest
from endless_games import markov_game, unrolled

import tisp
from tisp.certificate.certify import certify
from tisp.certificate.gains import GAIN
from tisp.certificate.graph import measure
from tisp.solvers.endless.best import by_state
from tisp.solvers.endless.homotopy import follow
from tisp.solvers.endless.stationary import stages_of


def plain_gains(game, policy):
    """[S, player] by value iteration on dense tables."""
    size, rows, columns = game.legal.shape
    moves = np.zeros((game.legal.size, size + 1))
    moves[game.transitions.rows, game.transitions.target] = game.transitions.chance
    moves = game.discount * moves[:, :size].reshape(size, rows, columns, size)
    x, y = policy[:, 0, :rows], policy[:, 1, :columns]
    own, best = np.zeros((2, size, 2))
    for _ in range(800):
        own = np.einsum("sabi,sa,sb->si", game.payoffs[:, 0, 0] + moves @ own, x, y)
        cells = game.payoffs[:, 0, 0] + moves @ best
        replies = (
            np.einsum("sab,sb->sa", cells[..., 0], y),
            np.einsum("sab,sa->sb", cells[..., 1], x),
        )
        best = np.column_stack([each.max(axis=1) for each in replies])
    return best - own


@pytest.mark.parametrize("shape", [(3, 2, 1), (12, 3, 1), (20, 3, 2), (10, 5, None)])
@pytest.mark.parametrize("seed", range(3))
def test_random_games_reach_an_equilibrium(shape, seed):
    solution = tisp.solve(game := markov_game(seed, *shape), tolerance=1e-8)
    assert solution.converged
    assert solution.certificate.epsilon_at_most == solution.certificate.epsilon <= 1e-8
    assert plain_gains(game, solution._profile.policies).max() <= 1e-8


@pytest.mark.parametrize("states", [6, 450])
def test_the_certificate_finds_the_gain_of_any_play(states):
    game = markov_game(0, states, 2, 2, discount=0.8)
    policy = np.random.default_rng(0).dirichlet(np.ones(2), (states, 2))
    found = certify(automaton := by_state(game, policy))
    finite = measure(unrolled(automaton, 200))
    early = finite.results[: len(finite.results) // 4, GAIN].max(axis=0)
    assert [gain.gain for gain in found.gains] == pytest.approx(early, rel=1e-10)
    assert list(found.start_gains.values()) == pytest.approx(finite.results[0, GAIN], rel=1e-10)


def test_the_path_ends_at_an_equilibrium():
    stages = stages_of(game := markov_game(1, 8, 3, 1))
    end = follow(stages, stages.normalised(np.ones(1)), 2000, lambda: None)
    assert plain_gains(game, end.z.clip(0).reshape(8, 2, 3)).max() < 1e-9


def test_the_big_match_has_its_known_value():
    """Blackwell and Ferguson: half of each round, with the risky row at (1 − γ) / (2 − γ)."""
    payoffs = np.array([[[1, 0], [0, 1]], np.zeros((2, 2)), np.ones((2, 2))])[:, None, None]
    moves = np.eye(3)[[[[0, 0], [1, 2]], [[1, 1], [1, 1]], [[2, 2], [2, 2]]]]
    game = tisp.Game.from_arrays(payoffs, horizon="infinite", discount=0.99, transitions=moves)
    solution = tisp.solve(game)
    assert solution.value_bounds == pytest.approx((50, 50), abs=1e-7)
    assert solution.start().policy("first")["action 2"] == pytest.approx(0.01 / 1.01)
