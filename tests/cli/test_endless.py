"""Every command, on each kind of profile of a game with no last round."""

import io
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from endless_games import EXAMPLES, example, markov_game, typed_game

import tisp
from tisp.certificate.certify import certify
from tisp.certificate.security import at_start
from tisp.solvers.endless import engine, threats

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
KINDS = {"automaton": "chain-store", "watchful": "", "machines": "intrusion", "cells": "reviews"}


@pytest.fixture(scope="module", params=KINDS)
def stored(request, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        name = KINDS[request.param]
        game = example(name, 0.8) if name else typed_game(0)
        if request.param == "watchful":
            patch.setattr(engine, "_lanes", lambda _: {threats.from_threats(game, 0): 0})
        elif request.param != "automaton":
            patch.setattr(engine, "EFFORT", 1e5)
            patch.setattr(engine, "HEAD_START", 0)
        solution = tisp.solve(game)
    assert solution._profile.kind == request.param
    solution.save(path := tmp_path_factory.mktemp("endless") / "solved.tisp")
    return solution, path


def test_a_stored_solution_is_the_same(stored):
    solution, path = stored
    loaded = tisp.load_solution(path)
    assert loaded.game.horizon == math.inf
    assert loaded.certificate == solution.certificate
    assert tisp.simulate(loaded, 50) == tisp.simulate(solution, 50)


@pytest.mark.parametrize("kind", KINDS)
def test_the_stored_samples_open(kind):
    solution = tisp.load_solution(EXAMPLES.parent / "tests" / "samples" / f"{kind}-2.tisp")
    found, stored = certify(solution._profile), solution.certificate
    assert solution._profile.kind == kind
    if kind != "machines":
        assert found.epsilon_at_most == pytest.approx(stored.epsilon_at_most, rel=0.02, abs=1e-12)
    else:
        assert found.epsilon_at_most is stored.epsilon_at_most is None
        high, loss = np.bincount(
            solution.game.owners, solution.game.prior * at_start(solution._profile)
        )
        assert solution.value_bounds == pytest.approx((-loss, high))


def test_simulation_meets_the_values(stored):
    solution, _ = stored
    name, mean = next(iter(tisp.simulate(solution, 1500).values.items()))
    low, high = solution.value_bounds or [solution.values[name]] * 2
    slack = mean.high - mean.low + (solution.certificate.epsilon_at_most or 0)
    assert low - slack <= mean.mean <= high + slack


def test_cutting_episodes_short_has_no_bias():
    game = tisp.Game.from_arrays(np.ones((1, 1, 1, 1, 1)), horizon="infinite", discount=0.5)
    mean = tisp.simulate(tisp.solve(game), 20_000).values["first"]
    assert mean.low < 2 < mean.high < mean.low + 1e-3


@pytest.fixture
def says(run):
    def says(*arguments, status=0):
        code, text = run(*map(str, arguments))
        assert code == status, text
        return " ".join(text.split())

    return says


def test_the_commands(stored, says, tmp_path, monkeypatch):
    solution, path = stored
    record = json.loads(says("show", path, "--json"))
    assert record["epsilon_at_most"] == solution.certificate.epsilon_at_most
    assert (record["epsilon"] is None) != solution.certificate.exact
    shown = says("show", path)
    assert "no last round" in shown
    assert ("ε =" in shown) == solution.certificate.exact
    monkeypatch.setattr("tisp.report.explorer.MAX_NODES", 200)
    monkeypatch.setattr("tisp.report.beliefs.MAX_STEPS", 4000)
    says("story", path)
    says("report", path, "--out", tmp_path / "page.html")
    says("export", path, "--out", tmp_path / "play.csv", "--rounds", 3)
    for name, advice in (("play.json", "--rounds"), ("tree.efg", "needs a last round")):
        assert advice in says("export", path, "--out", tmp_path / name, status=2)
    monkeypatch.setattr("sys.stdin", io.StringIO("1\n1\n"))
    player = solution.game.players[0].name
    assert "The game is over" in says("play", path, "--as", player)


def test_a_table_by_state_is_checked_exactly(tmp_path):
    solution = tisp.solve(game := markov_game(0, 3, 2))
    table = tmp_path / "play.csv"
    rows = [f"{player},action 1,1" for player in ("first", "second")]
    table.write_text("\n".join(["player,action,probability", *rows]))
    found, long = tisp.check(game, table), tisp.check(game.with_horizon(700), table)
    assert found.epsilon == pytest.approx(long.epsilon, rel=1e-9)
    assert found.epsilon > solution.certificate.epsilon
    with pytest.raises(tisp.GameError, match="needs a last round"):
        tisp.check(game, lambda turn: "action 1")


def test_a_table_that_watches_actions_is_checked_exactly(tmp_path):
    game, table = markov_game(0, 1, 2, discount=0.05), tmp_path / "play.csv"
    rows = ["history,player,action,probability", ",first,action 1,1", ",second,action 1,1"]
    table.write_text("\n".join([*rows, "action 2 / action 1,second,action 2,1"]))
    found, long = tisp.check(game, table), tisp.check(game.with_horizon(7), table)
    assert 0.1 < found.epsilon == pytest.approx(long.epsilon, abs=1e-7)
    table.write_text("\n".join(rows))
    assert tisp.check(game, table).epsilon == 0


@pytest.mark.parametrize(
    "options",
    [
        ["--method", "tree"],
        ["--method", "grid"],
        ["--method", "lp"],
        ["--sampled"],
        ["--restarts", "2"],
    ],
)
def test_what_needs_a_last_round_says_so(options, says):
    assert "needs a last round" in says("solve", EXAMPLES / "intrusion.toml", *options, status=2)


def test_the_discount_must_be_below_one(says):
    found = says("solve", EXAMPLES / "chain-store.toml", "--horizon", "infinite", status=2)
    assert "needs a discount below 1" in found
    with pytest.raises(tisp.GameError, match=r"at most 0\.999999"):
        replace(example("reviews", 0.9), discount=1 - 1e-9)
