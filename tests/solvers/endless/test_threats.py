"""Automata that punish, held to a plain certificate."""

from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest
from endless_games import EXAMPLES, example, typed_game

import tisp
from tisp.certificate.certify import certify
from tisp.solvers.endless import threats
from tisp.strategy.automaton import Watchful


def plain_epsilon(automaton):
    """Bayes' rule and value iteration, in a game where a pair of actions has one outcome."""
    game, split = automaton.game, automaton.game.type_counts[0]
    sides = slice(split), slice(split, None)
    size, (_, rows, columns) = len(automaton.states), game.legal.shape
    children = automaton.children.reshape(size, rows, columns)
    for n, *actions in product(range(size), range(rows), range(columns)):
        for side, action in zip(sides, actions, strict=True):
            masses = automaton.beliefs[n, side] * automaton.policies[n, side, action]
            if masses.any():
                after = automaton.beliefs[children[n, *actions], side]
                assert after == pytest.approx(masses / masses.sum())
    assert automaton.beliefs[automaton.roots[0]] == pytest.approx(game.prior)
    gains = []
    for i, (own, other) in enumerate([sides, sides[::-1]]):
        payoffs, later = game.payoffs[automaton.states, ..., i], children
        if i:
            payoffs, later = payoffs.transpose(0, 2, 1, 4, 3), later.swapaxes(1, 2)
        meets = automaton.beliefs[:, other, None] * automaton.policies[:, other, : later.shape[2]]
        policy = automaton.policies[:, own, : later.shape[1]]
        paid = np.einsum("ntuab,nub->nta", payoffs, meets)
        value = best = np.zeros(policy.shape[:2])
        for _ in range(400):
            q, top = (
                paid + game.discount * np.einsum("nabt,nub->nta", each[later], meets)
                for each in (value, best)
            )
            value, best = (policy * q).sum(axis=2), top.max(axis=2)
        gains.append((best - value).max())
    return max(gains)


def laps(game):
    events = islice(threats.from_threats(game, 0), 3_000)
    return (event for event in events if not isinstance(event, int))


def two_sided(seed):
    payoffs = np.random.default_rng(seed).uniform(-10, 10, (1, 2, 2, 2, 3, 2))
    return tisp.Game.from_arrays(payoffs, horizon="infinite", discount=0.9)


@pytest.mark.parametrize("game", [*map(typed_game, [0, 10, 41]), two_sided(0), two_sided(1)])
def test_a_lap_finds_an_equilibrium(game):
    found = next(each for each in laps(game) if certify(each).epsilon < 1e-8)
    assert plain_epsilon(found) < 1e-8


def test_the_certificate_sees_a_threat_that_is_dropped():
    game = typed_game(0)
    found = next(laps(game))
    found.policies[:, -1] = found.policies[:, -1, ::-1].copy()
    assert 0.1 < plain_epsilon(found) == pytest.approx(certify(found).epsilon)


def test_states_may_end_the_game_and_differ_in_their_actions(tmp_path):
    text = (
        (EXAMPLES / "beer-quiche.toml").read_text().replace('0.1, weak = "9/10"', "0.9, weak = 0.1")
    )
    (path := tmp_path / "once.toml").write_text(text + 'next = "end"\n')
    game = replace(tisp.load_game(path), horizon="infinite", discount=0.8)
    found = certify(next(laps(game)))
    assert found.epsilon < 1e-12
    assert sorted(found.values["sender"].values()) == pytest.approx([1.6, 2.6])


def test_it_takes_only_small_plain_general_sum_games():
    assert threats.fits(typed_game(0, types=4))
    assert not threats.fits(typed_game(0, types=5))
    assert not threats.fits(example("reviews", 0.9))
    assert not threats.fits(example("markov-state", 0.9))


def test_a_file_with_too_few_children_is_refused():
    found = next(laps(game := typed_game(0)))
    arrays = found.to_arrays()
    assert np.array_equal(Watchful.from_arrays(game, arrays).children, found.children)
    arrays |= {"first_child": found.first_child // 2, "children": found.children[::2]}
    with pytest.raises(ValueError, match="does not fit"):
        Watchful.from_arrays(game, arrays)
