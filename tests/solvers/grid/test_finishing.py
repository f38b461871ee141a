"""The tree taking over where the grid gives up."""

import pytest
from brute_force import assert_certified
from known import two_sided_game

import tisp

quiet = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")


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
    assert solution.notes[-1] == "'tree' had a try, and found nothing better."
    assert solution._profile.kind == "mixture"


@quiet
def test_even_points_are_left_as_they_are():
    solution = tisp.solve(two_sided_game(4, 3), "grid", points=9)
    assert not solution.converged
    assert "tree" not in " ".join(solution.notes)
