"""Wishes in games that are no signalling games, and `tisp equilibria`."""

import json
from dataclasses import replace

import numpy as np
import pytest
from brute_force import assert_certified
from file_checks import EXAMPLES
from known import chain_store, example
from wide_games import wide_game

import tisp
from tisp.solvers.task import Outcome

CHICKEN = np.array([[[0, 0], [7, 2]], [[2, 7], [6, 6]]])[None, None, None]
LATER = """
horizon = {horizon}
start = "dawn"
[[players]]
name = "sender"
types = {{ strong = 0.9, weak = 0.1 }}
actions = ["quiche", "beer"]
[[players]]
name = "receiver"
actions = ["fight", "retreat"]
[states.dawn]
actions.sender = ["wait"]
actions.receiver = ["wait"]
payoffs = [[[0, 0]]]
next = "breakfast"
[states.breakfast]
actions.receiver = ["wait"]
payoffs.strong = [[[0, 0]], [[1, 0]]]
payoffs.weak = [[[20, 0]], [[0, 0]]]
next = "duel"
[states.duel]
actions.sender = ["wait"]
payoffs.strong = [[[0, 0], [2, 1]]]
payoffs.weak = [[[0, 1], [40, 0]]]
next = "dusk"
[states.dusk]
actions.sender = ["wait"]
actions.receiver = ["wait"]
payoffs = [[[0, 0]]]
"""


@pytest.mark.parametrize(("horizon", "test"), [(3, "d1"), (4, "intuitive"), (4, "d1")])
def test_a_longer_game_is_refined_round_by_round(tmp_path, monkeypatch, horizon, test):
    """Pooling on quiche pays the sender more, and fails the intuitive criterion."""
    (path := tmp_path / "later.toml").write_text(LATER.format(horizon=horizon))
    game = tisp.load_game(path)
    quiche = tisp.solve(game, "graph", restarts=2, prefer="sender")
    assert quiche.type_values["sender"] == {"strong": 2, "weak": 60}
    monkeypatch.setattr("tisp.methods.run", lambda *_: Outcome(quiche._profile))
    monkeypatch.setattr("tisp.solving.candidates.DEMANDING_TRIES", 0)
    solution = tisp.solve(game, refine=test)
    assert solution.type_values["sender"] == {"strong": 3, "weak": 40}
    off = solution.start().after("wait", "wait").after("quiche", "wait")
    assert off.belief("sender")["weak"] == 1
    assert getattr(solution, test)
    assert "round by round" in " ".join(solution.notes)
    assert_certified(solution)


def test_kreps_and_wilsons_equilibrium_passes():
    solution = tisp.solve(chain_store(20), refine="d1")
    assert solution.d1
    assert solution.type_values["incumbent"] == pytest.approx({"strong": 31.5625, "weak": 28})


def test_the_tests_under_allowed_actions_and_where_they_ask_nothing():
    assert tisp.solve(example("gang-of-four", 5), refine="d1").d1
    assert tisp.solve(wide_game("allowed", 0), refine="d1").d1
    for game in example("zamir", 1), tisp.Game.from_arrays(CHICKEN, horizon=2):
        assert "every equilibrium passes D1" in " ".join(tisp.solve(game, refine="d1").notes)
    with pytest.raises(tisp.GameError, match=r"refine: .* a game with `prior`"):
        tisp.solve(example("rival-scouts"), refine="d1")


def test_an_answer_that_is_not_shown_to_pass_warns(monkeypatch, run):
    monkeypatch.setattr("tisp.solvers.graph.restarts.Tries.run", lambda *_: None)
    status, printed = run("solve", str(EXAMPLES / "chain-store.toml"), "--refine", "d1")
    assert status == 3
    assert "not shown to pass" in printed


@pytest.mark.parametrize("horizon", [1, 3])
def test_pure_and_symmetric(horizon):
    game = tisp.Game.from_arrays(CHICKEN, horizon=horizon)
    assert set(tisp.solve(game, pure=True).start().policy("first").values()) == {0, 1}
    solution = tisp.solve(game, symmetric=True)
    assert list(solution.values.values()) == pytest.approx([14 / 3 * horizon] * 2)
    with pytest.raises(tisp.GameError, match="no pure, symmetric equilibrium"):
        tisp.solve(game, pure=True, symmetric=True)


def test_a_symmetric_game_with_types():
    own = np.random.default_rng(2).random((1, 2, 2, 2, 2))
    game = tisp.Game.from_arrays(np.stack([own, own.transpose(0, 2, 1, 4, 3)], -1), horizon=2)
    start, (first, second) = tisp.solve(game, symmetric=True).start(), game.actions[0]
    one, other = start.after(first[0], second[1]), start.after(first[1], second[0])
    for kind, mirror in zip(*(player.types for player in game.players), strict=True):
        mine, theirs = one.policy("first", kind), other.policy("second", mirror)
        assert list(mine.values()) == pytest.approx(list(theirs.values()), abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "graph", "tree"])
def test_a_player_is_preferred_with_each_engine(method):
    game = tisp.Game.from_arrays(CHICKEN, horizon=2)
    for player in ("first", "second"):
        solution = tisp.solve(game, method, restarts=8, prefer=player)
        assert solution.values[player] > max(o.values[player] for o in solution.others) - 1e-6
        assert solution.values[player] > 13.9 or method == "tree"


def test_restarts_of_the_grid_and_of_a_game_whose_tree_does_not_fit():
    rough = tisp.solve(
        tisp.Game.from_arrays(CHICKEN, horizon=1), "grid", restarts=6, prefer="second"
    )
    assert rough.values["second"] == pytest.approx(7, abs=0.05)
    long = tisp.solve(chain_store(30), restarts=1, prefer="incumbent")
    assert long.converged
    assert "2 searches found" in " ".join(long.notes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"refine": "d2"}, "did you mean 'd1'|expected 'intuitive', 'd1'"),
        ({"pure": True}, "pure: the game has no pure equilibrium"),
        ({"pure": "yes"}, "pure: expected True or False"),
        ({"symmetric": True}, "the game is not symmetric"),
        ({"method": "grid", "refine": "d1"}, "refine: the method 'grid' cannot"),
        ({"method": "lp", "restarts": 2}, "restarts: the method 'lp' cannot"),
    ],
)
def test_wishes_that_cannot_be_met_are_named(arguments, message):
    with pytest.raises(tisp.GameError, match=message):
        tisp.solve(example("beer-quiche"), **arguments)


def test_exact_refuses_a_longer_game():
    with pytest.raises(tisp.GameError, match="exact: it takes only"):
        tisp.solve(replace(example("chain-store")), "exact")


def test_the_command_lists_and_saves(run):
    game = str(EXAMPLES / "job-market.toml")
    listed = json.loads(run("equilibria", game, "--pure", "--json", "--out", "all.tisp")[1])
    assert listed["complete"]
    assert [row["d1"] for row in listed["equilibria"]] == [True] + [False] * 7
    third = json.loads(run("show", "all.tisp", "--equilibrium", "3", "--json")[1])
    assert all(third[key] == listed["equilibria"][2][key] for key in ("values", "epsilon", "kind"))
    assert "1 → 0; 2 → 1" in run("equilibria", game, "--refine", "d1")[1]
    longer = json.loads(
        run("equilibria", str(EXAMPLES / "chain-store.toml"), "--restarts=1", "--json")[1]
    )
    assert not longer["complete"]
    assert longer["equilibria"][0]["kind"] is None
