"""The model-free methods and the exploiter, against known answers and the exact certificate."""

import re
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from sample_simulators import Border, Opaque, policies, two_sided
from sample_solutions import example_game
from wide_games import wide_game

import tisp
from tisp.beliefs.interpolation import locate
from tisp.beliefs.mesh import Mesh
from tisp.certificate.certify import certify
from tisp.simulators.game import SimulatedGame
from tisp.strategy.networks.actors import BeliefActors, RecurrentActors

pytest.importorskip("jax")

import jax

from tisp.solvers.learned.exploiter import exploit
from tisp.solvers.learned.interpolation import Barycentric, InverseDistance
from tisp.solvers.learned.round import Round

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
SECURITY = tisp.games.security(horizon=2)


@pytest.mark.parametrize("types", [(2, 1), (3, 1), (2, 2)])
def test_weights_agree_with_those_of_play(types):
    random, mesh = np.random.default_rng(0), Mesh.uniform(types, 20)
    beliefs = np.hstack([random.dirichlet(np.ones(n), 50) for n in types])
    heights = random.random(len(mesh.points))
    for kind, by_distance in ((Barycentric, False), (InverseDistance, True)):
        points, weights = jax.jit(kind.locate)(kind.of(mesh), beliefs.T)
        corners, shares = locate(mesh, beliefs, by_distance)
        expected = (heights[corners] * shares).sum(axis=1)
        np.testing.assert_allclose((heights[points] * weights).sum(axis=0), expected, atol=1e-5)


def test_the_gradient_matches_finite_differences():
    """Two types against two, and two actions against three."""
    random, belief = np.random.default_rng(0), np.array([0.3, 0.7, 0.6, 0.4])
    payoffs, slopes = random.normal(size=(2, 2, 2, 2, 3)), random.normal(size=(4, 2, 3, 4))
    policy = random.dirichlet(np.ones(3), 4)
    policy[:2] = [[0.2, 0.8, 0], [0.55, 0.45, 0]]

    def payoff(policy, player):
        reach, total = belief[:, None] * policy, 0.0
        for s, t, a, b in product(range(2), range(2), range(2), range(3)):
            after = np.r_[reach[:2, a] / reach[:2, a].sum(), reach[2:, b] / reach[2:, b].sum()]
            later = np.sin(slopes[(s, 2 + t)[player], a, b] @ after)
            total += reach[s, a] * reach[2 + t, b] * (payoffs[player, s, t, a, b] + later)
        return total

    @jax.jit
    def gradient(policy):
        xp = jax.numpy
        round = Round(belief, payoffs, lambda b: xp.sin(xp.einsum("jabk,kab->jab", slopes, b)))
        return belief[:, None] * (round.action_values(policy) + round.belief_term(policy))

    found = np.asarray(gradient(policy))
    for j, a in np.argwhere(policy > 0):
        step = np.zeros_like(policy)
        step[j, a] = 1e-6
        slope = (payoff(policy + step, j // 2) - payoff(policy - step, j // 2)) / 2e-6
        assert found[j, a] == pytest.approx(slope, abs=1e-4)


@pytest.mark.parametrize("method", ["pg", "cfr"])
def test_security_is_learned(method):
    solution = tisp.solve(tisp.games.security(), method, sampled=True)
    assert solution.certificate.epsilon < 0.881
    assert solution.values["attacker"] == pytest.approx(2.907022, abs=0.05)


@pytest.mark.parametrize("method", ["pg", "cfr"])
def test_both_sides_private(method):
    game = two_sided(horizon=3)
    solution = tisp.solve(game, method, sampled=True, iterations=1000)
    low, high = solution.value_bounds
    assert solution.converged
    assert low <= tisp.solve(game).values["first"] <= high < low + 0.05 * game.payoff_range[0]


def test_values_are_estimated_where_the_histories_are_too_many():
    solution = tisp.solve(tisp.games.security(horizon=30), "cfr", sampled=True)
    low, high = solution.value_bounds
    assert not solution.certificate.exact
    assert low <= solution.values["attacker"] <= high < low + 0.5


def test_turns_chance_and_early_ends():
    game = example_game("patrol").with_horizon(2)
    solution = tisp.solve(game, "cfr", sampled=True, iterations=1000)
    assert solution.converged


def test_actions_that_are_not_allowed_are_never_played():
    game = wide_game("allowed", 0, horizon=2, zero_sum=True)
    solution = tisp.solve(game, "cfr", sampled=True, iterations=300)
    opening = solution.start()._histories.policy[0]
    assert np.array_equal(opening > 0, game.options[0])
    assert solution.certificate.epsilon < 0.05


@pytest.mark.parametrize("published", [False, True])
def test_only_the_belief_term_separates_the_types_in_exposing(published):
    game = tisp.games.exposing()
    earned = {
        method: tisp.solve(game, method, sampled=True, as_published=published).values["sender"]
        for method in ("pg", "pg-minus")
    }
    assert earned["pg"] > 4.95
    assert earned["pg-minus"] == pytest.approx(1, abs=0.3)


def test_tables_are_not_read_and_the_seed_fixes_the_result():
    known, hidden, other = (
        tisp.solve(game, "pg", sampled=True, seed=seed, iterations=50)
        for game, seed in ((SECURITY, 1), (Opaque(SECURITY), 1), (SECURITY, 2))
    )
    moves = "target 2", "target 1"
    played = policies(known.start().after(*moves), SECURITY)
    assert policies(hidden.start().after(*moves, [1]), SECURITY) == pytest.approx(played, abs=1e-12)
    assert policies(other.start().after(*moves), SECURITY) != played


@pytest.mark.parametrize("method", ["rnn", "bpg", "bi"])
def test_baselines_learn_and_survive_a_file(method, tmp_path):
    """Each player earns 1 by naming the first's type, so the second must recall round 1."""
    kind, first, second = np.indices((2, 2, 2))
    payoffs = np.stack([first == kind, second == kind], axis=-1)[None, :, None]
    solution = tisp.solve(tisp.Game.from_arrays(payoffs, horizon=2), method, iterations=400)
    assert solution.values == pytest.approx({"first": 2, "second": 1.5}, abs=0.1)
    solution.save(tmp_path / "s.tisp")
    assert certify(tisp.load_solution(tmp_path / "s.tisp")._profile) == solution.certificate


@pytest.mark.parametrize("kind", [BeliefActors, RecurrentActors])
def test_the_exploiter_finds_the_exact_gain(kind):
    """Random networks play a game with chance and a discount, with its tables and without."""
    game, random = example_game("patrol").with_horizon(3), np.random.default_rng(0)
    hidden = SimulatedGame.of(Opaque(game))
    networks = kind.fresh(hidden, 8, random).networks
    networks[-1].layers[-1][:] = random.normal(0, 0.2, networks[-1].layers[-1].shape)
    truth = certify(kind(game, networks))
    certificate, values = exploit(kind(hidden, networks), random)
    exact = [value for kinds in truth.values.values() for value in kinds.values()]
    assert values == pytest.approx(exact, abs=0.02 * game.payoff_range.max())
    assert 0 < certificate.epsilon_at_least <= truth.epsilon
    low, high = (
        np.bincount(game.owners, game.prior * [getattr(e, end) for e in certificate.exploits])
        for end in ("low", "high")
    )
    gains = np.array(list(truth.start_gains.values()))
    assert (low <= gains).all()
    assert (high >= 0.95 * gains).all()


def test_a_continuous_game_is_learned_and_played(tmp_path, run):
    solution = tisp.solve(Border(horizon=2), samples=12_000, points=9, iterations=200)
    assert "Chose sampled pg" in solution.notes[0]
    assert (solution.certificate.epsilon, solution.converged) == (None, False)
    assert max(each.high for each in solution.certificate.exploits) < 0.2

    solution.save("b.tisp")
    with pytest.raises(tisp.GameError, match="holds no code"):
        tisp.load_solution("b.tisp").start([0.5, 0.5]).policy("guard")
    with pytest.raises(tisp.GameError, match="its horizon is 3"):
        tisp.load_solution("b.tisp", Border(3))
    start = tisp.load_solution("b.tisp", Border(2)).start([0.5, 0.95])
    assert start.policy("guard") == {"watch": pytest.approx(1)}  # a gale
    position = start.after("east", "watch", "0.7 0.7")
    east = [start.policy("boat", kind)["east"] for kind in ("trawler", "smuggler")]
    bayes = 0.3 * east[1] / (0.7 * east[0] + 0.3 * east[1])
    assert position.belief("boat")["smuggler"] == pytest.approx(bayes)
    assert position.policy("boat", "smuggler")["east"] > 0.9
    assert position.after("east", "board").history[-1] == "end"
    for bad, message in {
        ("east", "board", "0.7 0.7"): "action of 'guard'",
        ("east", "watch", "0.7"): "a number for each of",
        ("east", "watch"): "give the next state",
    }.items():
        with pytest.raises(tisp.GameError, match=message):
            start.after(*bad)
    assert "with 95% confidence" in run("show", "b.tisp")[1]


@pytest.mark.parametrize("fault", ["raised OSError: lost", "returned [nan, nan]"])
def test_a_failure_names_the_call_and_keeps_finished_rounds(fault, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    class Failing(Opaque):
        def step(self, *arguments):
            after, payoffs, ended = super().step(*arguments)
            if self.steps > 60_000 and "nan" not in fault:
                raise OSError("lost")
            return after, payoffs * (np.nan if self.steps > 60_000 else 1), ended

    call = re.escape(f"step(states, types, actions) {fault}")
    with pytest.raises(tisp.GameError, match=call) as caught:
        tisp.solve(Failing(SECURITY), "pg", iterations=50)
    folder = Path(str(caught.value).rpartition("folder ")[2])
    assert [file.name for file in folder.iterdir()] == ["round-1.checkpoint"]

    again, unbroken = Opaque(SECURITY), Opaque(SECURITY)
    resumed = tisp.solve(again, "pg", iterations=50, checkpoint=folder, resume=True)
    whole = tisp.solve(unbroken, "pg", iterations=50)
    assert (resumed.certificate, resumed.notes) == (whole.certificate, whole.notes)
    assert again.steps < unbroken.steps


def test_a_time_limit_leaves_a_playable_solution():
    solution = tisp.solve(SECURITY, "cfr", sampled=True, time_limit=1e-9)
    assert "were not learned before the time limit" in solution.notes[-1]
    assert solution.start().policy("defender") == {"target 1": 0.5, "target 2": 0.5}
