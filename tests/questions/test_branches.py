"""A sweep follows one branch of equilibria, and marks where it must jump."""

from pathlib import Path

import numpy as np
import pytest
from file_checks import EXAMPLES
from known import example
from matplotlib.figure import Figure

import tisp
from tisp.report import plot_sweep


def column(rows, key):
    return [row[key] for row in rows]


def coordination(horizon):
    """Meeting at the second place pays `prize`, and is an equilibrium unless that is below 0."""

    def game(prize):
        return tisp.Game.from_arrays(
            np.diag([1, prize])[None, None, None, :, :, None] * [1, 1], horizon=horizon
        )

    return game


def test_beer_and_quiche_jumps_once_and_the_plot_breaks_there():
    rows = tisp.sweep(example("beer-quiche"), "prior.strong", [0.2, 0.4, 0.6, 0.8])
    assert column(rows, "jump") == [False, False, True, False]
    assert column(rows, "value: sender") == pytest.approx([1.2, 1.4, 2.6, 2.8])
    line = plot_sweep(rows, ax=Figure().add_subplot()).lines[1]
    assert np.isnan(line.get_ydata()).tolist() == [False, False, True, False, False]


@pytest.mark.parametrize("horizon", [1, 3])
def test_it_stays_on_a_branch_that_the_default_leaves(horizon):
    rows = tisp.sweep(coordination(horizon), "prize", [2, 0.5, -0.5])
    assert column(rows, "value: first") == pytest.approx(horizon * np.array([2, 0.5, 1]))
    assert column(rows, "jump") == [False, False, True]
    rows = tisp.sweep(coordination(horizon), "prize", [2, 0.5], afresh=True)
    assert (rows[1]["value: first"], rows[1]["jump"]) == (horizon, True)


def test_a_bend_is_no_jump():
    """In a war of attrition, the chance of holding on falls to 0 as the prize does."""

    def game(prize):
        own = np.array([[-1, prize], [0, 0]])
        return tisp.Game.from_arrays(np.stack([own, own.T], -1)[None, None, None], horizon=1)

    rows = tisp.sweep(game, "prize", [1, -0.5], symmetric=True)
    assert column(rows, "opening: first: action 1") == [0.5, 0]
    assert column(rows, "jump") == [False, False]


def test_no_branch_runs_through_whole_numbers():
    assert column(tisp.sweep(example("zamir"), "horizon", [1, 2]), "jump") == [False, None]
    rows = tisp.sweep(lambda seed: tisp.games.security(seed, horizon=1), "seed", [1, 3])
    assert column(rows, "jump") == [False, None]


def test_the_command_takes_the_options_of_solve(run):
    job = str(EXAMPLES / "job-market.toml")
    printed = run("sweep", job, "--over", "cost=2,1", "--refine", "d1", "--pure")[1]
    assert (printed.count("separating"), printed.count("jump")) == (2, 1)
    assert "separating (fails D1)" in run("sweep", job, "--over", "cost=1,2")[1]
    arguments = "sweep", "security", "--horizon=2", "--over=discount=1,0.9", "--checkpoint=kept"
    assert run(*arguments)[1] == run(*arguments, "--resume")[1]
    assert sorted(path.name for path in Path("kept").iterdir()) == ["point-1", "point-2"]
