from dataclasses import replace

import numpy as np
import pytest
from brute_force import assert_certified
from known import (
    SECURITY_VALUES,
    SEEDS,
    VALUES,
    example,
    first_value,
    fresh,
    policies,
    two_sided_game,
    zero_sum_game,
)
from sample_solutions import random_game

import tisp
from tisp.model.public_tree import Branches
from tisp.solvers.tree import engine
from tisp.solvers.tree import iterate as iterates
from tisp.solvers.tree.sweep import Barrier


@pytest.mark.parametrize(("name", "horizon", "first", "second"), VALUES)
def test_known_values(name, horizon, first, second):
    solution = tisp.solve(example(name, horizon), "tree")
    assert solution.certificate.epsilon <= 1e-6
    assert list(solution.values.values()) == pytest.approx([first, second], abs=1e-5)


def test_beer_and_quiche():
    start = tisp.solve(example("beer-quiche"), "tree").start()
    assert start.policy("sender", "weak") == pytest.approx(
        {"beer": 1 / 9, "quiche": 8 / 9}, abs=1e-5
    )
    after = start.after("beer", "wait")
    assert after.belief("sender") == pytest.approx({"strong": 0.5, "weak": 0.5}, abs=1e-5)
    assert after.policy("receiver")["fight"] == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("types", [2, 3])
@pytest.mark.parametrize("number", range(5))
def test_the_papers_security_games(types, number):
    solution = tisp.solve(tisp.games.security(SEEDS[number], types))
    assert first_value(solution) == pytest.approx(SECURITY_VALUES[types][number], abs=1e-5)
    general = tisp.solve(tisp.games.security(SEEDS[number], types, zero_sum=False))
    assert max(solution.certificate.epsilon, general.certificate.epsilon) <= 1e-6


@pytest.mark.parametrize(
    ("seed", "types", "zero_sum"), [(12, 2, True), (22, 3, True), (33, 3, False), (35, 3, False)]
)
def test_security_games_whose_plain_steps_pause_for_a_while(seed, types, zero_sum):
    assert tisp.solve(tisp.games.security(seed, types, zero_sum=zero_sum)).converged


def signalling(sender, receiver, prior):
    """Payoffs are [type, message, reply]."""
    types, messages, replies = np.shape(sender)
    payoffs = np.zeros((1 + messages, types, 1, messages, replies, 2))
    payoffs[1:, :, 0, 0] = np.stack([sender, receiver], axis=-1).transpose(1, 0, 2, 3)
    moves = np.zeros((1 + messages, messages, replies, 2 + messages))
    moves[0, :, 0, 1:-1], moves[1:, ..., -1] = np.eye(messages), 1
    sends = np.arange(1 + messages)[:, None] == 0
    legal = [sends | (np.arange(messages) == 0), ~sends | (np.arange(replies) == 0)]
    return tisp.Game.from_arrays(
        payoffs, horizon=2, priors=[prior, [1]], transitions=moves, legal=legal
    )


def job_market(prior):
    ability, years, wage = np.ix_([1.0, 2.0], [0.0, 0.5, 1.0, 2.0], [1.0, 1.5, 2.0])
    return signalling(wage - years / ability, -((wage - ability) ** 2) + 0 * years, prior)


def cheap_talk(bias):
    state, message, reply = np.ix_(*[np.arange(3.0)] * 3)
    loss = [-((reply - state - shift) ** 2) + 0 * message for shift in (bias, 0)]
    return signalling(*loss, [1 / 3] * 3)


@pytest.mark.parametrize(
    "game", [job_market([0.5, 0.5]), job_market([0.25, 0.75]), *map(cheap_talk, (0, 0.5, 1))]
)
def test_textbook_signalling_games_with_ties_and_unsent_messages(game):
    solution = tisp.solve(game)
    assert solution.certificate.epsilon <= 1e-6
    assert_certified(solution)


@pytest.mark.parametrize("seed", range(20))
def test_irregular_games(seed):
    assert tisp.solve(random_game(seed, horizon=3), tolerance=1e-6).certificate.epsilon <= 1e-6


@pytest.mark.parametrize(
    "game", [example("patrol"), example("zamir", 3), zero_sum_game(0, (2, 3), 3, 2)]
)
def test_a_sweep_is_newtons_step_on_the_dense_equations(game):
    """Along δ, every equation's residual must fall at its own size's rate."""
    point, rng = fresh(game), np.random.default_rng(0)
    weights = rng.uniform(0.2, 1, point.legal.shape)
    barrier = Barrier(0.3, rng.uniform(0.5, 1, point.legal.shape))
    point.place(weights, barrier)
    start, delta = point.nodes.policy.copy(), np.zeros(weights.shape)
    point.up(barrier)
    point.down(barrier, step=0.0)
    delta[point.legal] = point.nodes.response[..., 0][point.legal]

    def residuals(policy):
        found = []

        def values(n, belief):
            s, q = point.tree.state[n], np.zeros(policy.shape[1:])
            for a, b in np.argwhere(game.legal[s]):
                joint = belief * policy[n, np.arange(len(belief)), np.array([a, b])[game.owners]]
                sides = np.split(joint, [game.type_counts[0]])
                u = point.rules.tables.payoffs[s, a, b]
                later = np.zeros(len(belief))
                for target, chance in game.outcomes(s, a, b).items():
                    if target >= 0 and point.tree.first_child[n] < point.tree.first_child[n + 1]:
                        entry = game.entries(np.array([s]), np.array([[a, b]]), np.array([target]))
                        child = point.tree.first_child[n] + Branches.of(game).of_entry[entry[0]]
                        after = np.concatenate([side / side.sum() for side in sides])
                        later += game.discount * chance * values(child, after)
                first, second = game.types_of(0), game.types_of(1)
                q[first, a] += u[..., 0] @ sides[1] + sides[1].sum() * later[first]
                q[second, b] += sides[0] @ u[..., 1] + sides[0].sum() * later[second]
            mu = barrier.scale * barrier.weights[n]
            level = q + mu / np.where(point.legal[n], policy[n], 1)
            found.extend((level - level[:, :1])[point.legal[n]])
            return (policy[n] * q).sum(axis=1)

        values(0, game.prior)
        return np.array(found)

    rate = (residuals(start * (1 + 1e-6 * delta)) - residuals(start * (1 - 1e-6 * delta))) / 2e-6
    assert abs(residuals(start)).max() > 0.1
    np.testing.assert_allclose(rate, -residuals(start), atol=1e-6)


@pytest.mark.usefixtures("no_descent")
@pytest.mark.parametrize(("seed", "horizon"), [(22, 5), (39, 6), (51, 6)])
def test_a_small_tree_that_folds_is_solved_from_another_barrier(seed, horizon):
    assert tisp.solve(two_sided_game(seed, horizon), "tree", tolerance=0.02).converged


@pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
@pytest.mark.parametrize("time_limit", [None, 1e6])
def test_time_that_is_left_goes_to_the_start_that_missed(time_limit, monkeypatch):
    game, search, jobs = zero_sum_game(0, (2, 1), 2, states=3), engine._search, []

    def unlucky(problem, job):
        jobs.append((job.start, job.lap))
        found = search(problem, job)
        missed = found._replace(policy=np.full_like(found.policy, 0.5), excess=np.array(9.0))
        return missed if job.start == 1 and job.lap < 2 else found

    monkeypatch.setattr(engine, "_search", unlucky)
    solution = tisp.solve(replace(game, start=np.full(3, 1 / 3)), "tree", time_limit=time_limit)
    assert jobs == [(0, 0), (1, 0), (2, 0)] + [(1, 1), (1, 2)] * bool(time_limit)
    assert solution.converged == bool(time_limit)


def test_threads_change_nothing(monkeypatch):
    game = tisp.games.security(horizon=7, zero_sum=False)
    alone = policies(tisp.solve(game))
    monkeypatch.setattr(iterates, "THREADED", 4)
    np.testing.assert_array_equal(policies(tisp.solve(game)), alone)


def test_restarts_find_the_equilibrium_that_pays_five():
    game = tisp.games.exposing()
    assert tisp.solve(game, "tree").values["sender"] == pytest.approx(1, abs=1e-5)
    solution = tisp.solve(game, "tree", restarts=20, prefer="sender")
    assert solution.values["sender"] == pytest.approx(5, abs=1e-5)
    found = [solution, *solution.others]
    assert all(each.converged for each in found)
    assert len({tuple(np.round(list(each.values.values()), 4)) for each in found}) == len(found)
    assert min(each.values["sender"] for each in found) == pytest.approx(1, abs=1e-5)


def test_restarts_converge_under_their_uneven_barriers():
    assert "missed" not in " ".join(tisp.solve(example("patrol"), restarts=6).notes)


def test_a_zero_sum_game_has_one_value_however_it_is_restarted():
    solution = tisp.solve(example("one-card-poker"), restarts=5)
    for each in [solution, *solution.others]:
        assert first_value(each) == pytest.approx(1 / 3, abs=1e-6)


def test_a_tolerance_below_rounding_is_missed_and_says_so(monkeypatch):
    monkeypatch.setattr("tisp.solvers.tree.engine.EFFORT", 2e4)
    with pytest.warns(tisp.ConvergenceWarning, match="the tolerance was missed"):
        solution = tisp.solve(tisp.games.security(horizon=4), tolerance=1e-30)
    assert not solution.converged
    assert solution.certificate.epsilon < 1e-9


def test_a_tolerance_far_above_the_payoffs_is_met_at_once():
    assert len(tisp.solve(example("zamir", 3), tolerance=1e9, restarts=1).trace) == 1


def test_auto_says_why_and_tree_refuses_what_cannot_fit():
    game = tisp.games.security(targets=5, horizon=20)
    with pytest.raises(tisp.GameError, match=r"2\.4e\+13 nodes.*use 'grid'"):
        tisp.solve(game, "tree")
    with pytest.warns(tisp.ConvergenceWarning, match="ε is not known"):
        solution = tisp.solve(game, tolerance=20)
    assert solution.notes[0].startswith("Chose grid: no small graph was found, and the public")
    assert "2.4e+13 nodes" in solution.notes[0]
    assert solution.certificate.epsilon is None
