"""Games with no last round in which a player has types."""

import numpy as np
import pytest
from endless_games import example, typed_game, unrolled

import tisp
from tisp.certificate.certify import certify
from tisp.certificate.security import at_start
from tisp.solvers.endless.stairs import from_staircases
from tisp.solvers.endless.zero_sum import from_programmes
from tisp.solvers.graph.scenes import Pair
from tisp.strategy.machines import Machines


def found(lane, count):
    """The first profiles of a search."""
    with np.errstate(all="ignore"):
        profiles = (event for event in lane if not isinstance(event, int))
        return [next(profiles) for _ in range(count)]


def test_a_patient_incumbent_deters_all_entry():
    solution = tisp.solve(example("chain-store", 0.97))
    assert solution.certificate.epsilon <= 1e-12
    assert solution.certificate.nodes <= 6
    assert solution.values == pytest.approx({"incumbent": 2 * 0.97 / (1 - 0.97**2), "entrant": 0})
    start = solution.start()
    fought = start.after("wait", "enter").after("fight", "wait")
    assert fought.node == start.node
    assert fought.belief("incumbent") == pytest.approx(start.belief("incumbent"))
    yielded = start.after("wait", "enter").after("yield", "wait")
    assert yielded.belief("incumbent")["weak"] == yielded.policy("entrant")["enter"] == 1


def test_the_gang_of_four_cooperates_for_ever():
    solution = tisp.solve(example("gang-of-four", 0.95))
    assert solution.certificate.epsilon <= 1e-12
    assert solution.values == pytest.approx({"row": 60, "column": 60})


@pytest.mark.parametrize("seed", [2, 7, 25])
def test_finer_staircases_have_smaller_gains_which_a_long_game_confirms(seed):
    game = typed_game(seed)
    graphs = found(from_staircases(game, Pair.of(game, game.prior), 1e-11), 6)
    coarse, *finer = map(certify, graphs)
    assert min(each.epsilon for each in finer) < min(1e-3, coarse.epsilon / 10)
    finite = certify(unrolled(graphs[0], 330))
    assert finite.start_gains == pytest.approx(coarse.start_gains, abs=1e-10)
    for name, values in finite.values.items():
        assert values == pytest.approx(coarse.values[name], abs=1e-10)


def test_types_on_both_sides_may_pool():
    payoffs = np.random.default_rng(0).uniform(-1, 1, (1, 2, 2, 2, 2, 2))
    payoffs[:, :, :, 0, 0] += 3
    solution = tisp.solve(tisp.Game.from_arrays(payoffs, horizon="infinite", discount=0.8))
    finite = certify(unrolled(solution._profile, 160))
    assert solution.converged
    assert finite.exploitability < 1e-10


def test_the_bounds_hold_a_known_value():
    game = example("markov-state", 0.9)
    *_, machines = found(from_programmes(game, 0), 6)
    high, loss = np.bincount(game.owners, game.prior * at_start(machines))
    assert -loss - 1e-12 <= 4.0625 <= high < 1e-3 - loss


@pytest.mark.parametrize("name", ["markov-state", "honeypot", "second player"])
def test_machines_secure_their_bounds_against_exact_best_replies(name):
    """A discount of 0.3 leaves little after the rounds that can be walked."""
    if name == "second player":
        payoffs = np.random.default_rng(1).uniform(-1, 1, (1, 1, 3, 2, 2))
        game = tisp.Game.from_arrays(payoffs, horizon="infinite", discount=0.3)
    else:
        game = example(name, 0.3)
    rounds = 11
    tail = 0.3**rounds / 0.7 * abs(game.payoffs).max()
    for machines in found(from_programmes(game, -1), 3):
        most = np.bincount(game.owners, game.prior * at_start(machines))
        walked = certify(Machines(game.with_horizon(rounds), machines.machines))
        for player, bound in zip(game.players, most, strict=True):
            value = np.dot(player.prior, list(walked.values[player.name].values()))
            assert value + walked.start_gains[player.name] <= bound + tail
    assert most.sum() < 0.05
