"""The tree and the grid taking over from each other."""

from itertools import repeat

import numpy as np
import pytest
from brute_force import assert_certified
from known import two_sided_game

import tisp
from tisp.running.budget import Budget
from tisp.solvers import relay

quiet = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")


@quiet
def test_a_guess_solves_a_tree_that_newtons_steps_do_not(monkeypatch):
    game = tisp.games.security(9527, targets=5, horizon=7, zero_sum=False)
    monkeypatch.setattr("tisp.solvers.tree.engine.INSISTING", 0.7)  # keeps the miss short
    assert tisp.solve(game, "tree", 0.01).converged
    monkeypatch.setattr(relay, "_warm_starts", lambda *_: iter(()))
    assert not tisp.solve(game, "tree", 0.01).converged


@pytest.mark.usefixtures("no_descent")
def test_guesses_that_never_come_leave_work_for_damped_steps(monkeypatch):
    asked = []
    monkeypatch.setattr(relay, "_warm_starts", lambda *_: asked.append(1) or repeat(10_000))
    assert tisp.solve(two_sided_game(5, 7), "tree", 0.02).converged
    assert asked


def test_a_game_without_types_gets_no_guess():
    game = tisp.Game.from_arrays(np.arange(4.0).reshape(1, 1, 1, 2, 2), horizon=3)
    assert list(relay._warm_starts(game, 1e-4, 10**6, Budget())) == []


@pytest.fixture
def few_passes(monkeypatch):
    monkeypatch.setattr("tisp.solvers.grid.engine.EFFORT", 2e4)


@pytest.mark.usefixtures("few_passes")
def test_the_tree_finishes_what_the_points_leave_and_says_so():
    solution = tisp.solve(two_sided_game(4, 3), "grid")
    assert solution.converged
    assert "so 'tree' finished the solution" in solution.notes[1]
    assert_certified(solution)


@quiet
@pytest.mark.usefixtures("few_passes")
def test_a_tree_that_finds_nothing_better_keeps_the_points_play(monkeypatch):
    monkeypatch.setattr("tisp.solvers.tree.search.Search._keep_if_best", lambda *_: False)
    monkeypatch.setattr("tisp.solvers.tree.engine.EFFORT", 1)
    solution = tisp.solve(two_sided_game(4, 3), "grid")
    assert solution.notes[-1] == "'tree' went on from there, and found nothing better."
    assert solution._profile.kind == "mixture"


@quiet
def test_even_points_are_left_as_they_are():
    solution = tisp.solve(two_sided_game(4, 3), "grid", points=9)
    assert not solution.converged
    assert "tree" not in " ".join(solution.notes)
