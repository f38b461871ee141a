"""The page's contents and size, the plots, and a solution in a notebook."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from sample_solutions import HOSTILE, arbitrary, example_game, named_game, random_game
from wide_games import FORMS, random_profile
from wide_games import wide_game as wide_game_of

import tisp
from tisp import report
from tisp.certificate.certify import certify
from tisp.report import explorer


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture
def page(tmp_path):
    def page(solution):
        """The text of a solution's page, and its sentences about what it left out."""
        left_out = report.write_report(solution, tmp_path / "page.html")
        assert (tmp_path / "page.html").stat().st_size < 5_000_000
        return (tmp_path / "page.html").read_text("utf-8"), " ".join(left_out)

    return page


def nodes_of(solution):
    """The explorer's nodes, by the branches that lead to them."""
    data, nodes = json.loads(explorer.explorer(solution).data), {}
    pending = [((node[0],), node) for node in data["nodes"][: data["roots"]]]
    for path, (_, children, *numbers, _) in pending:
        nodes[path] = numbers
        kept = [(b, n) for b, n in enumerate(children) if 0 <= n < len(data["nodes"])]
        pending += [((*path, b), data["nodes"][n]) for b, n in kept]
    return nodes


@pytest.mark.parametrize("seed", range(8))
def test_the_explorers_values_are_the_certificates(seed):
    solution = arbitrary(game := random_game(seed, horizon=3), seed)
    nodes, values = nodes_of(solution), np.zeros(sum(game.type_counts))
    for state in np.flatnonzero(game.start):
        _, policy, worth = nodes[state,]
        values += game.start[state] * np.array(list(map(np.dot, policy, worth)))
    expected = [value for kinds in solution.type_values.values() for value in kinds.values()]
    assert values == pytest.approx(expected, abs=1e-3)
    assert len(nodes) == solution.certificate.nodes


def test_leaving_histories_out_changes_no_number(monkeypatch):
    solution = arbitrary(example_game("patrol").with_horizon(4))
    whole = nodes_of(solution)
    monkeypatch.setattr(explorer, "MAX_NODES", 25)
    part = nodes_of(solution)
    assert 20 <= len(part) <= 25 < len(whole)
    assert part == {path: whole[path] for path in part}


def wide_game():
    names = [f"{'é' * 900}{n}" for n in range(120)]
    return tisp.Game.from_arrays(
        np.random.default_rng(0).normal(size=(1, 24, 1, 120, 120)),
        horizon=2,
        types=(names[:24], ["one"]),
        actions=(names, names),
    )


def test_a_deep_tree_stays_under_the_limit_and_says_what_is_missing(page):
    text, left_out = page(arbitrary(tisp.games.security(horizon=15)))
    assert "The solution has 32,767 nodes, and the explorer holds" in left_out
    assert "then the likeliest histories up to round 15" in text


def test_a_wide_game_stays_under_the_limit_and_says_what_is_missing(page):
    _, left_out = page(arbitrary(wide_game()))
    assert "the 8 likeliest of the 24 types" in left_out
    assert "Names longer than 60 characters" in left_out


def test_a_sampled_figure_is_never_shown_as_epsilon(page):
    solution = tisp.solve(example_game("patrol").with_horizon(2), "grid", 10, points=4)
    solution = replace(solution, certificate=certify(solution._profile, max_nodes=1))
    text, left_out = page(solution)
    for shown in (text, solution._repr_html_()):
        assert "ε ≥" in shown
        assert "ε =" not in shown
    assert "no values" in left_out


def test_the_page_refers_to_nothing_outside_it(page):
    text, left_out = page(arbitrary(example_game("patrol")))
    assert left_out == ""
    assert set(re.findall(r'(?:src|href)="(\w*)', text)) == {"data"}
    assert "default-src 'none'" in text


def test_the_page_says_who_hides_and_who_is_revealed(page):
    def story(payoffs):
        game = tisp.Game.from_arrays(np.reshape(payoffs, (1, 2, 1, 2, 1)), horizon=2)
        return page(tisp.solve(game))[0]

    assert story([1, 0, 0, 1]).count("is revealed by round 1") == 2
    assert story([1, 0, 1, 0]).count("stays hidden") == 2


def test_a_game_with_nothing_to_hide_or_choose(page, ax):
    game = tisp.Game.from_arrays(np.zeros((1, 1, 1, 1, 1)), horizon=1)
    solution = replace(arbitrary(game), trace=())
    assert "ε = 0" in page(solution)[0]
    for plot in (report.plot_beliefs, report.plot_convergence):
        with pytest.raises(tisp.GameError, match=r"no beliefs|no record"):
            plot(solution, ax)
    with pytest.raises(tisp.GameError, match="only the Tagging game"):
        report.plot_board(solution.start(), ax)


def test_plotted_beliefs_follow_bayes_rule(ax):
    strong, weak = report.plot_beliefs(tisp.solve(example_game("beer-quiche")), ax).lines
    assert strong.get_ydata() == pytest.approx([0.1, 0.5, 0.5], abs=0.01)
    assert weak.get_ydata() == pytest.approx([0.9, 17 / 18, 17 / 18], abs=0.01)


def test_plotted_bars_are_the_policy(ax):
    position = arbitrary(game := example_game("patrol")).start("alert")
    policies = [position.policy(p.name, kind) for p in game.players for kind in p.types]
    widths = [bar.get_width() for bar in report.plot_strategy(position, ax).patches]
    assert widths == pytest.approx([p for policy in policies for p in policy.values() if p > 0])


def test_the_plotted_board_has_both_pieces(ax):
    position = (
        arbitrary(tisp.games.tagging(size=4, horizon=2)).start("0,2|1,0").after("up", "right")
    )
    lines = report.plot_board(position, ax).lines
    pieces = {line.get_marker(): line.get_xydata().tolist() for line in lines}
    assert (pieces["o"], pieces["s"]) == ([[2, 1]], [[1, 1]])


def test_names_stay_text_in_plots_and_notebooks(ax):
    solution = arbitrary(named_game())
    report.plot_beliefs(solution, ax).figure.draw_without_rendering()
    assert "[red] ($5 or $x_)" in [text.get_text() for text in ax.get_legend().get_texts()]
    assert HOSTILE[0] not in solution._repr_html_()
    assert "=1+1 (&lt;b&gt;)" in solution._repr_html_()


def test_the_command_writes_beside_the_solution_and_never_over_it(run):
    arbitrary(example_game("beer-quiche")).save("beer.tisp")
    assert run("report", "beer.tisp")[1].startswith("Wrote beer.html")
    assert "Beer and quiche" in Path("beer.html").read_text("utf-8")
    assert run("report", "beer.tisp", "--out", "beer.tisp")[0] == 2


@pytest.mark.parametrize("form", FORMS)
def test_a_wider_games_values_are_the_certificates(form):
    profile = random_profile(game := wide_game_of(form, 1), 0)
    certificate = certify(profile)
    solution = replace(
        arbitrary(example_game("beer-quiche")), game=game, _profile=profile, certificate=certificate
    )
    expected = [value for kinds in certificate.values.values() for value in kinds.values()]
    _, policy, worth = nodes_of(solution)[0,]
    assert list(map(np.dot, policy, worth)) == pytest.approx(expected, abs=1e-3)


def test_a_cycle_is_explored_without_end(page):
    payoffs = np.array([[[1, 0], [0, 2]], [[3, 0], [0, 1]]])[:, None, None]
    moves = np.broadcast_to(np.eye(2)[::-1, None, None], (2, 2, 2, 2))
    game = tisp.Game.from_arrays(payoffs, horizon="infinite", discount=0.5, transitions=moves)
    data = json.loads(explorer.explorer(solution := tisp.solve(game)).data)
    assert [node[1] for node in data["nodes"]] == [[1], [0]]
    assert data["nodes"][0][4][0] == pytest.approx([solution.values["first"]] * 2)
    text, left_out = page(solution)
    assert "Rounds 2, 4, ..., in state 2" in text
    assert left_out == ""


def test_plotted_play_is_each_types_chance(ax):
    bars = report.plot_play(tisp.solve(example_game("beer-quiche")), ax).patches
    assert [bar.get_height() / 0.8 for bar in bars] == pytest.approx([1, 1 / 9, 8 / 9, 0.9, 0.1])
