"""Stories, fractions, and beliefs that are marked as chosen."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from file_checks import EXAMPLES
from known import chain_store, example
from sample_solutions import arbitrary
from signals_by_hand import assessment, random_tables, signalling_game
from wide_games import FORMS, random_profile, wide_game

import tisp
from tisp.certificate.fractions import in_fractions
from tisp.reading.course import follow
from tisp.reading.deterrence import deterring_beliefs
from tisp.reading.figures import Figures
from tisp.reading.story import Story


def told(solution):
    story = Story(Figures(solution, np.inf))
    return [line for each in story.passages for line in (each.heading, *each.sentences)]


def test_beer_and_quiche_in_fractions(run):
    assert run("story", str(EXAMPLES / "beer-quiche.toml"))[1].splitlines()[2:8] == [
        "Round 1, in breakfast. Belief: P(strong) = 1/10.",
        "  sender (strong) plays beer; sender (weak) plays beer (1/9), quiche (8/9).",
        "  After beer (chance 1/5): P(strong) = 1/2.",
        "  After quiche (chance 4/5): sender is weak.",
        "Round 2, in duel, with chance 1/5. Belief: P(strong) = 1/2.",
        "  receiver plays fight (1/2), retreat (1/2).",
    ]


def test_a_long_game_fits_on_a_screen():
    lines = told(tisp.solve(chain_store(100)))
    assert len(lines) <= 24
    assert lines[:2] == [
        "Rounds 1, 3, ..., 187, in market. Belief: P(strong) = 1/100.",
        "entrant plays stay out.",
    ]


def test_a_cycle_is_told_once():
    payoffs = np.array([[2, -1], [0, 1]])[None, None, None]
    solution = tisp.solve(tisp.Game.from_arrays(payoffs, horizon="infinite", discount=0.5))
    heading, play = told(solution)
    assert heading == "Rounds 1 and later."
    assert "(1/4)" in play


def test_only_an_exact_equilibrium_is_shown_in_fractions():
    solution = tisp.solve(example("aumann-maschler", 4))
    assert Figures(solution).player_values() == ["9/7", "-9/7"]
    graph = tisp.solve(example("beer-quiche"))._profile
    assert in_fractions(graph, np.inf).policies[0, 1, 0] == Fraction(1, 9)
    policies = graph.policies.copy()
    policies[0, 1] = 1 / 8, 7 / 8
    assert in_fractions(replace(graph, policies=policies), np.inf) is None
    assert Figures(tisp.solve(tisp.games.security(horizon=2))).fractions is None


def test_fractions_under_allowed_actions_are_the_certificates_values():
    solution = tisp.solve(example("gang-of-four", 6))
    values = Figures(solution).values
    assert isinstance(values[0], Fraction)
    expected = [value for kinds in solution.type_values.values() for value in kinds.values()]
    assert values.astype(float) == pytest.approx(expected)


@pytest.mark.parametrize("form", FORMS)
def test_the_chances_of_a_wider_game_give_the_certificates_values(form):
    game = wide_game(form, 3)
    solution = replace(arbitrary(example("beer-quiche")), game=game, converged=False)
    profile = random_profile(game, 0)
    certificate = tisp.certificate.certify.certify(profile)
    solution = replace(solution, _profile=profile, type_values=certificate.values)
    total, split = 0.0, game.type_counts[0]
    for round, level in enumerate(follow(Figures(solution)).levels):
        joint, policy = np.exp(level.histories.rows.log_joint), level.histories.policy
        weights = level.reach / joint.sum(axis=(1, 2)) * game.discount**round
        payoffs = game.payoffs[level.histories.states, ..., 0]
        parts = weights, joint, policy[:, :split], policy[:, split:], payoffs
        total += np.einsum("n,ntu,nta,nub,ntuab", *parts)
    assert total == pytest.approx(solution.values["first"])
    assert told(solution)[0].startswith("Round")


def test_beliefs_off_the_path_are_marked(run):
    run("solve", str(EXAMPLES / "job-market.toml"), "--out", "job.tisp")
    shown = run("show", "job.tisp", "0.5")[1]
    assert "chosen, not derived" in shown
    assert "Any belief with P(type 1) ≥ 7/16 would deter." in shown
    assert "chosen" not in run("show", "job.tisp", "1")[1]
    assert "after 0.5: worker is type 1 (chosen, not derived)" in run("story", "job.tisp")[1]
    tisp.solve(chain_store(10)).save("store.tisp")
    for history, round in [
        (["enter"], None),
        (["enter", "yield"], 2),
        (["enter", "yield", "enter"], 2),
    ]:
        record = json.loads(run("show", "store.tisp", *history, "--json")[1])
        assert not record["on_path"]
        assert record["belief_chosen_after_round"] == {"incumbent": round, "entrant": None}


def test_deterring_beliefs_agree_with_a_scan():
    compared = 0
    for seed in range(12):
        u, v, prior = random_tables(seed, (2, 3, 3), False)
        solution = tisp.solve(signalling_game(u, v, prior))
        policy, _, replies = assessment(solution)
        values = np.einsum("tm,tmr,mr->t", policy, u, replies)
        for m in np.flatnonzero(~policy.any(axis=0)):
            (spans,) = deterring_beliefs(Figures(solution))[m].values()
            for p in np.linspace(0, 1, 21):
                deters = (u[:, m, np.argmax([p, 1 - p] @ v[:, m])] <= values + 1e-9).all()
                assert deters == any(low <= p <= high for low, high in spans)
                compared += 1
    assert compared > 200


def test_an_actions_chance_ignores_that_the_other_may_end_the_game():
    payoffs = np.zeros((1, 2, 1, 2, 2, 2))
    moves = np.array([[[1, 0], [0, 1]]] * 2)[None]
    solution = arbitrary(tisp.Game.from_arrays(payoffs, horizon=2, transitions=moves))
    policies = [solution.start().policy("first", kind) for kind in solution.game.players[0].types]
    action = next(iter(policies[0]))
    assert (
        f"After {action} (chance {np.mean([p[action] for p in policies]):.3f})" in told(solution)[2]
    )
