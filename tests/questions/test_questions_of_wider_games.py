"""Simulation, play, checks and exports of games with the wider keys."""

import io
from dataclasses import replace
from itertools import cycle, product

import numpy as np
import pytest
from file_checks import EXAMPLES
from random_trees import random_tree
from sample_solutions import arbitrary, example_game, gains
from wide_games import FORMS, random_profile, wide_game

import tisp
from benchmarks.own_tree import measure, read_tree
from tisp import interop
from tisp.certificate.certify import certify
from tisp.formats.gambit import writer
from tisp.strategy.graph import unfold

CASES = list(zip(FORMS, cycle((3, 0, 0, 3))))
SHELL = arbitrary(example_game("beer-quiche"))


def played_at_random(game, seed=0, sparse=0.3):
    """With beliefs off the path that are not the default."""
    graph = unfold(random_profile(game, seed, sparse), 1e6)
    random = np.random.default_rng(seed)
    graph.beliefs = np.hstack(
        [random.dirichlet([1] * t, len(graph.states)) for t in game.type_counts]
    )
    if graph.views is not None:
        graph.views = random.random(graph.views.shape)
    found = certify(graph)
    return replace(SHELL, game=game, _profile=graph, certificate=found, type_values=found.values)


def uniform(turn):
    return dict.fromkeys(turn.actions, 1 / len(turn.actions))


@pytest.mark.parametrize(("form", "seed"), CASES)
def test_simulated_games_pay_the_certified_values(form, seed):
    solution = played_at_random(wide_game(form, seed))
    for name, estimate in tisp.simulate(solution, 8000).values.items():
        assert abs(estimate.mean - solution.values[name]) < estimate.high - estimate.low


@pytest.mark.parametrize("form", ["correlated, by type and allowed", "one does all"])
def test_played_games_pay_what_the_check_says(form):
    solution = played_at_random(wide_game(form, 0, horizon=2))
    kind = solution.game.players[0].types[1]
    expected = tisp.check(solution, uniform, "first").values["first"][kind]
    paid = [tisp.play(solution, "first", uniform, kind, n).payoffs["first"] for n in range(300)]
    assert np.mean(paid) == pytest.approx(expected, abs=3 * np.std(paid) / len(paid) ** 0.5)


@pytest.mark.parametrize(("form", "seed"), CASES)
def test_a_function_is_told_what_the_position_holds(form, seed):
    solution = played_at_random(wide_game(form, seed))

    def copy(turn):
        position = solution.start(turn.history[0])
        for at in range(1, len(turn.history), 3):
            position = position.after(*turn.history[at : at + 3])
        assert position.history == turn.history
        assert turn.belief == pytest.approx(position.belief("first", given=turn.type))
        return {a: p for a, p in position.policy(turn.player, turn.type).items() if p}

    assert gains(tisp.check(solution, copy, "second")) == pytest.approx(gains(solution.certificate))
    assert tisp.play(solution, "second", copy, seed=seed).history[-1] == "end"


@pytest.mark.parametrize(("form", "seed"), [*CASES, *product(["tree"], range(8))])
def test_an_exported_table_has_its_solutions_certificate(tmp_path, form, seed):
    (tree := tmp_path / "tree.efg").write_text(random_tree(seed))
    game = tisp.load_game(tree) if form == "tree" else wide_game(form, seed)
    solution, path = (
        played_at_random(game, sparse=0.6),
        tmp_path / f"t.{'json' if seed % 2 else 'csv'}",
    )
    tisp.export_strategies(solution, path)
    assert gains(tisp.check(game, path)) == pytest.approx(gains(solution.certificate))


@pytest.mark.parametrize(
    ("form", "row", "message"),
    [
        ("one hides", "s0 > a0 / a0 > s0,first,t0,a0,1,,", "is hidden, and no part of a history"),
        ("one hides", ",first,t0,,,1,t0", "the types are independent"),
        ("correlated", ",first,t0,,,,t0", "the row has no belief"),
        ("correlated", ",first,t0,,,0.5,t0", "the probabilities sum to 0.5"),
    ],
)
def test_faults_of_a_table(tmp_path, form, row, message):
    game = wide_game(form, 0)
    names = {"s0": game.states[0], "a0": game.actions[0][0][0], "t0": game.players[0].types[0]}
    for short, name in names.items():
        row = row.replace(short, name)
    row = row.removesuffix(names["t0"]) + game.players[1].types[0] * row.endswith(names["t0"])
    (path := tmp_path / "t.csv").write_text(
        f"history,player,type,action,probability,belief,given\n{row}"
    )
    with pytest.raises(tisp.GameError, match=f"line 2: .*{message}"):
        tisp.check(game, path)


def test_a_table_cannot_play_what_a_type_is_not_allowed(tmp_path):
    game = tisp.Game.from_arrays(
        np.zeros((1, 2, 1, 3, 1)),
        horizon=1,
        allowed=[[[[1, 1, 0], [1, 0, 0]]], None],
        types=[["x", "y"], ["z"]],
        actions=[["a", "b", "c"], ["d"]],
    )
    (path := tmp_path / "t.csv").write_text("player,type,action,probability\nfirst,x,c,1")
    with pytest.raises(tisp.GameError, match="play 'c', which is not legal there"):
        tisp.check(game, path)


def test_a_person_sees_no_hidden_move_and_hears_of_a_new_type(run, monkeypatch):
    tree = EXAMPLES.parent / "tests" / "faults" / "outside-option.efg"
    tisp.solve(tisp.load_game(tree)).save("venue.tisp")
    monkeypatch.setattr("sys.stdin", io.StringIO("1\ngarden\n"))
    assert "Round 1: partner: (hidden).\n" in run("play", "venue.tisp", "--as", "host")[1]
    assert "You are now partner (garden)." in run("play", "venue.tisp", "--as", "partner")[1]


@pytest.mark.parametrize(("form", "seed"), CASES)
def test_openspiel_finds_the_same_values_and_gains(form, seed):
    pytest.importorskip("pyspiel")
    from open_spiel.python.algorithms.exploitability import nash_conv

    solution = played_at_random(wide_game(form, seed, 2))
    policy = interop.to_openspiel_policy(solution)
    assert nash_conv(policy.game, policy) == pytest.approx(solution.certificate.exploitability)


@pytest.mark.parametrize("form", ["correlated, by type and allowed", "a part each"])
def test_openspiel_accepts_the_game_and_its_tree(tmp_path, form):
    pyspiel, game = pytest.importorskip("pyspiel"), wide_game(form, 1, horizon=2)
    pyspiel.random_sim_test(interop.to_openspiel(game), 5, False, False)
    writer.write_efg(game, path := tmp_path / "game.efg")
    tree = pyspiel.load_efg_game(path.read_text())
    found = pyspiel.nash_conv(tree, pyspiel.UniformRandomPolicy(tree), True)
    assert found == pytest.approx(tisp.check(game, uniform).exploitability)


class Evenly(dict):
    """Random play at any information set of an exported tree."""

    def __missing__(self, key):
        return [0.5, 0.5]


@pytest.mark.parametrize(("form", "seed"), CASES)
def test_an_exported_tree_has_the_games_values_and_information(tmp_path, monkeypatch, form, seed):
    game, path = wide_game(form, seed, 2 + (form != "a part each")), tmp_path / "game.efg"
    nodes, expected = writer.write_efg(game, path), tisp.check(game, uniform)
    found = measure(read_tree(path.read_text()), [Evenly(), Evenly()])
    assert found.gains == pytest.approx(list(expected.start_gains.values()))
    back = tisp.check(tisp.load_game(path), uniform)
    assert back.start_gains == pytest.approx(expected.start_gains)
    monkeypatch.setattr(writer, "MAX_NODES", nodes - 1)
    with pytest.raises(tisp.GameError, match="nodes"):
        writer.write_efg(game, path)
