"""The exact engine: known answers, and brute force on random games."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from file_checks import EXAMPLES
from known import example
from scipy.optimize import linprog
from signals_by_hand import assessment, passes, pattern, patterns, random_tables, signalling_game

import tisp
from tisp.running.budget import Budget
from tisp.solvers.exact.effort import Effort
from tisp.solvers.exact.polyhedra import Program


def with_prior(game, *prior):
    return replace(game, players=(replace(game.players[0], prior=prior), game.players[1]))


def cheap_talk(types, bias=0.0):
    """Crawford and Sobel's game, with replies at the types and halfway between them."""
    ideal, replies = np.arange(types)[:, None, None], np.arange(2 * types - 1) / 2
    miss = np.broadcast_to(replies - ideal, (types, types, len(replies)))
    return signalling_game(-((miss - bias) ** 2), -(miss**2), np.full(types, 1 / types))


def test_programs_agree_with_scipy():
    random, feasible = np.random.default_rng(0), 0
    for _ in range(60):
        zero, above = random.integers(-2, 3, (2, 6)), random.integers(-2, 3, (4, 6))
        above[0], gains = [-1] * 5 + [9], random.integers(-3, 4, 5)
        program = Program(5, zero.tolist(), above.tolist(), Effort(np.inf, Budget()))
        peer = linprog(-gains, -above[:, :5], above[:, 5], zero[:, :5], -zero[:, 5])
        assert program.feasible == (peer.status == 0)
        if program.feasible:
            feasible += 1
            assert float(np.dot(program.maximise(gains.tolist()), gains)) == pytest.approx(
                -peer.fun
            )
    assert 10 < feasible < 50


@pytest.mark.parametrize(
    ("shape", "whole", "seed"),
    [*product([(2, 2, 2), (2, 2, 3), (3, 2, 2)], [False, True], range(2)), ((2, 3, 2), True, 0)],
)
def test_lists_and_labels_agree_with_brute_force(shape, whole, seed):
    u, v, prior = random_tables(seed, shape, whole)
    found = tisp.equilibria(signalling_game(u, v, prior, swapped=seed % 2))
    assert found.complete
    assert sorted(map(pattern, found.equilibria)) == sorted(patterns(u, v, prior))
    for each, test in product(found.equilibria[-4:], ("intuitive", "d1")):
        assert each.certificate.epsilon < 1e-12
        assert passes(u, v, each, test) == (getattr(each, test),) * 2


def test_the_search_for_the_best_agrees_with_the_whole_list(monkeypatch):
    monkeypatch.setattr("tisp.solvers.exact.choosing.GLANCE", 0)
    for seed in range(12):
        game = signalling_game(*random_tables(seed, (3, 3, 3), seed % 2))
        best, first = tisp.solve(game), tisp.equilibria(game).equilibria[0]
        assert best.d1
        assert best.values["first"] == pytest.approx(first.values["first"])


def test_beer_and_quiche_has_two_outcomes_and_only_beer_is_intuitive():
    game = with_prior(example("beer-quiche"), 0.9, 0.1)
    found = tisp.equilibria(game)
    assert found.complete
    rows = [(e.kind, e.intuitive, e.d1, e.type_values["sender"]) for e in found.equilibria]
    assert rows == [
        ("pooling", True, True, {"strong": 3, "weak": 2}),
        ("pooling", False, False, {"strong": 2, "weak": 3}),
    ]
    solution = tisp.solve(game, refine="intuitive")
    assert solution.start().after("quiche", "wait").belief("sender")["weak"] == 1
    assert "Other equilibria exist" in " ".join(tisp.solve(game).notes)
    assert "Other" not in " ".join(tisp.solve(example("beer-quiche")).notes)


@pytest.mark.parametrize("schooling", [0.5, 0.75, 1, 1.75, 2.25, 3])
def test_the_job_market_separates_at_least_cost(schooling):
    game = tisp.load_game(EXAMPLES / "job-market.toml", {"cost": 1 / schooling})
    solution = tisp.solve(game, refine="d1")
    assert solution.kind == "separating"
    assert solution.start().policy("worker", "2")[f"{schooling:g}"] == 1
    assert solution.type_values["worker"] == pytest.approx({"1": 1, "2": 1.5})


def test_three_types_of_worker_reach_rileys_outcome():
    able, school, wage = (
        np.arange(1, 4)[:, None, None],
        np.arange(9)[:, None] / 2,
        np.arange(2, 7) / 2,
    )
    u, v = np.broadcast_arrays(wage - school / able, -((wage - able) ** 2))
    policy, _, _ = assessment(tisp.solve(signalling_game(u, v, [1 / 3] * 3), refine="d1"))
    assert policy @ school[:, 0] == pytest.approx([0, 1, 3])


@pytest.mark.parametrize("types", [2, 3, 8])
def test_cheap_talk_with_the_same_interests_reveals_fully(types):
    solution = tisp.solve(cheap_talk(types))
    assert (solution.kind, solution.values) == ("separating", {"first": 0, "second": 0})


def test_cheap_talk_lists_each_naming_and_calls_babbling_pooling():
    found = tisp.equilibria(cheap_talk(2))
    kinds = [each.kind for each in found.equilibria]
    assert found.complete
    assert (kinds.count("separating"), kinds.count("pooling")) == (2, 3)


def test_a_support_whose_outcomes_fall_apart_has_a_row_for_each_part():
    """The first message pays (y, 1 - y); the second is deterred only near y = 0 and y = 1."""
    u = np.array([[[1, 0], [0.75, -1]], [[0, 1], [-1, 0.75]]])
    u = np.concatenate([u, np.full((2, 2, 1), 5)], axis=2)
    v = np.array([[[0, 0, -1], [1, 0, 0.9]], [[0, 0, -1], [0, 1, 0.9]]])
    found = tisp.equilibria(signalling_game(u, v, [0.5, 0.5])).equilibria
    mixed = [assessment(e)[2][0, 0] for e in found if pattern(e) == (((0, 1), (0, 1)), ((), ()))]
    assert len(mixed) == 2
    assert min(mixed) <= 0.25 < 0.75 <= max(mixed)


def test_a_type_of_prior_zero_gets_a_best_reply_and_a_forbidden_message_stays_unsent():
    assert tisp.solve(with_prior(example("beer-quiche"), 0.0, 1.0)).converged
    game = signalling_game(*random_tables(3, (3, 3, 2), True))
    allowed = game.options.copy()
    allowed[0, 0, 1:] = allowed[0, 1, 0] = False
    for each in tisp.equilibria(replace(game, allowed=allowed)).equilibria:
        assert each.converged
        assert not (assessment(each)[0] * ~allowed[0, :3]).any()


def test_a_list_that_is_cut_short_says_so_and_keeps_the_best(monkeypatch):
    monkeypatch.setattr("tisp.solvers.exact.choosing.MOST_ROWS", 3)
    found = tisp.equilibria(example("job-market"))
    assert not found.complete
    assert found.equilibria[0].values["worker"] == 1.25


@pytest.mark.parametrize("seed", range(4))
def test_one_round_agrees_with_solving_each_pair_of_supports(seed):
    payoffs = np.random.default_rng(seed).random((4, 4, 2))
    payoffs += np.eye(4)[:, :, None] / 2
    found = tisp.equilibria(tisp.Game.from_arrays(payoffs[None, None, None], horizon=1))
    values = []
    for size in range(1, 5):
        for rows, columns in product(combinations(range(4), size), repeat=2):
            first, second = payoffs[:, columns, 0], payoffs[rows, :, 1].T
            y, x = (
                np.linalg.solve(first[rows, :], np.ones(size)),
                np.linalg.solve(second[columns, :], np.ones(size)),
            )
            if min(*x, *y) > 0 and max(*first @ y, *second @ x) < 1 + 1e-9:
                values.append(1 / y.sum())
    assert found.complete
    assert sorted(each.values["first"] for each in found.equilibria) == pytest.approx(
        sorted(values)
    )
    assert {(each.kind, each.intuitive, each.d1) for each in found.equilibria} == {(None,) * 3}


def test_one_round_with_ties_and_types():
    flat = tisp.equilibria(tisp.Game.from_arrays(np.zeros((1, 1, 1, 2, 2, 2)), horizon=1))
    assert len(flat.equilibria) == 9
    payoffs = np.random.default_rng(1).integers(0, 3, (1, 3, 2, 2, 2, 2))
    for keys in (
        {"priors": [[0.5, 0, 0.5], [Fraction(1, 3), 2 / 3]]},
        {"prior": [[0.25, 0], [0.25, 0.25], [0, 0.25]]},
    ):
        found = tisp.equilibria(tisp.Game.from_arrays(payoffs, horizon=1, **keys))
        assert found.complete
        assert {each.converged for each in found.equilibria} == {True}


def test_one_round_follows_the_rule_unasked_and_tells_of_others():
    stag = np.array([[[3, 3], [3, 0]], [[0, 3], [4, 4]]])[None, None, None]
    solution = tisp.solve(tisp.Game.from_arrays(stag, horizon=1))
    assert solution.values == {"first": 4, "second": 4}
    assert "Other equilibria exist" in " ".join(solution.notes)
    dilemma = np.array([[[3, 3], [0, 4]], [[4, 0], [1, 1]]])[None, None, None]
    assert "Other" not in " ".join(tisp.solve(tisp.Game.from_arrays(dilemma, horizon=1)).notes)


def with_lottery(seed, key):
    """Two types, messages, draws and replies; and the tables in which replies are plans."""
    random = np.random.default_rng(seed)
    payoffs = random.integers(0, 9, (2, 2, 2, 2, 2))  # [next type, message, draw, reply, player]
    draws = random.integers(1, 4, (2 if key == "next by type" else 1, 2)) / 4
    draws = np.broadcast_to(np.dstack([draws, 1 - draws]), (2, 2, 2))  # [type, message, draw]
    drift = np.array([[0.75, 0.25], [0, 1]]) if key == "becomes" else np.eye(2)
    game = tisp.build_game(
        players=["first", "second"],
        types={"first": {0: 0.4, 1: 0.6}},
        actions=lambda s: {"first" if s == "play" else "second": [0, 1]},
        payoffs=lambda s, t, a: (0, 0) if s == "play" else payoffs[t[0], *s, a[1]],
        next=lambda s, t, a: (
            {(a[0], d): draws[t[0], a[0], d] for d in (0, 1)} if s == "play" else "end"
        ),
        becomes=lambda s, t, a: {"first": dict(enumerate(drift[t[0]]))},
        horizon=2,
    )
    parts = np.einsum("tmd,tn,nmdri->dtmri", draws, drift, payoffs)
    plans = (parts[0][:, :, :, None] + parts[1][:, :, None]).reshape(2, 2, 4, 2)
    return game, plans[..., 0], plans[..., 1]


@pytest.mark.parametrize("key", ["next", "next by type", "becomes"])
@pytest.mark.parametrize("seed", range(3))
def test_a_lottery_before_the_reply_is_a_game_of_plans(key, seed):
    game, u, v = with_lottery(seed, key)
    found, flat = tisp.equilibria(game), signalling_game(u, v, [0.4, 0.6])
    assert not found.complete
    assert all(each.certificate.epsilon < 1e-12 for each in found.equilibria)
    kinds = [{(e.kind, e.d1) for e in own.equilibria} for own in (found, tisp.equilibria(flat))]
    assert kinds[0] == kinds[1]
    refined, reference = tisp.solve(game, refine="d1"), tisp.solve(flat, refine="d1")
    assert refined.d1
    assert refined.values["first"] == pytest.approx(reference.values["first"])
