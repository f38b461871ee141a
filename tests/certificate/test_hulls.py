"""The upper bound on ε, against the exact ε of games that can be walked."""

from dataclasses import replace

import numpy as np
import pytest
from endless_games import example, typed_game

import tisp
from tisp.certificate.certify import certify
from tisp.certificate.covering import cover_cells
from tisp.certificate.hulls import ceilings
from tisp.solvers.endless.best import by_state
from tisp.solvers.endless.cells import from_points
from tisp.strategy.cells import Cells, Sheet, states_by_round


def second_informed(seed):
    payoffs = np.random.default_rng(seed).uniform(-1, 1, (1, 1, 2, 3, 2, 2))
    return tisp.Game.from_arrays(payoffs, horizon=5, priors=[[1], [0, 1] if seed else [0.3, 0.7]])


GAMES = {
    "two types": lambda: typed_game(0),
    "three types": lambda: typed_game(1, types=3),
    "second player": lambda: second_informed(0),
    "prior zero": lambda: second_informed(1),
    **{
        name: lambda name=name: example(name, 0.9)
        for name in ("reviews", "honeypot", "markov-state", "gang-of-four", "intrusion")
    },
}


def random_sheet(game, states, random, knots):
    axes = len(game.prior) - 2
    weights = random.exponential(size=(len(states), (knots + 1) ** axes, *game.options.shape[1:]))
    weights = weights**3 * game.options[states, None]
    policy = weights / weights.sum(axis=3, keepdims=True)
    return Sheet(np.sort(random.normal(0, 2, (axes, knots))), states, policy)


def gains(certificate):
    return np.array([each.gain for each in certificate.gains])


@pytest.mark.parametrize("name", GAMES)
def test_the_bound_is_never_below_the_truth(name):
    game, random = GAMES[name]().with_horizon(6), np.random.default_rng(0)
    for knots in (1, 4, 20):
        sheets = [random_sheet(game, states, random, knots) for states in states_by_round(game)]
        profile = Cells(game, sheets)
        most = ceilings(game, reversed(cover_cells(profile)))
        assert (gains(certify(profile)) <= most + 1e-12).all()


@pytest.mark.parametrize("name", GAMES)
def test_with_no_last_round_it_holds_the_gains_of_a_long_game(name):
    game = replace(GAMES[name](), horizon="infinite", discount=0.25)
    sheet = random_sheet(game, np.arange(len(game.states)), np.random.default_rng(1), 6)
    most, long = certify(Cells(game, [sheet])).ceilings, game.with_horizon(7)
    walked = certify(Cells(long, [sheet] * 7))
    tail = 2 * 0.25**7 / 0.75 * abs(game.payoffs).max()
    for player, gain in enumerate(walked.start_gains.values()):
        assert gain <= max(most[game.types_of(player)]) + tail


def found(game, count):
    with np.errstate(all="ignore"):
        profiles = (each.profile for each in from_points(game) if not isinstance(each, int))
        return [next(profiles) for _ in range(count)]


def test_it_is_close_for_a_solver_s_play():
    (profile,) = found(example("reviews", 0.9).with_horizon(6), 1)
    exact, bounded = certify(profile), certify(profile, max_nodes=10)
    assert not bounded.exact
    assert bounded.epsilon is None
    assert bounded.epsilon_at_least <= exact.epsilon <= bounded.epsilon_at_most
    assert bounded.epsilon_at_most < 1.5 * exact.epsilon


def test_it_falls_as_the_cells_shrink():
    first, second = map(certify, found(example("markov-state", 0.9), 2))
    assert second.epsilon_at_most < first.epsilon_at_most / 2


def test_an_automaton_whose_beliefs_drift_gets_a_bound_and_no_exact_epsilon():
    game = typed_game(0, discount=0.3)
    automaton = by_state(game, np.random.default_rng(0).dirichlet(np.ones(2), (2, 3)))
    found = certify(automaton)
    sheet = Sheet(np.zeros((1, 1)), np.arange(2), automaton.policies[:, None].repeat(2, axis=1))
    walked = certify(Cells(game.with_horizon(9), [sheet] * 9))
    assert not found.exact
    assert walked.start_gains["second"] <= found.ceilings[2]
    assert walked.start_gains["first"] <= max(found.ceilings[:2]) <= 1.3 * gains(walked)[:2].max()
