import json
from dataclasses import replace
from pathlib import Path

import pytest
from file_checks import EXAMPLES, load, refusal
from random_trees import random_tree
from wide_games import random_profile

import tisp
from benchmarks.own_tree import measure, read_tree
from tisp.certificate.certify import certify
from tisp.cli import main
from tisp.formats.gambit import views
from tisp.storage.games import fingerprint

FAULTS = Path(__file__).parents[2] / "faults"
HEAD = 'EFG 2 R "" { "A" "B" }\n'
MOVE = 'p "" {} {} "" {{ "l" "r" }} 0\n'.format
LEAVES = 't "" 0 t "" 0\n'
DEAL = HEAD + 'c "" 1 "" { "a" 1/2 "b" 1/2 } 0\n'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "game.efg"


@pytest.fixture(scope="module")
def shell():
    return tisp.solve(tisp.load_game(FAULTS / "pennies.nfg"))


@pytest.mark.parametrize("seed", range(80))
def test_any_play_has_the_values_and_gains_that_it_has_on_the_files_tree(path, shell, seed):
    game = load(path, text := random_tree(seed))
    profile = random_profile(game, seed)
    certificate = certify(profile)
    played = replace(shell, game=game, _profile=profile, type_values=certificate.values)
    found = measure(read_tree(text), played.information_sets or [{}, {}])
    assert list(played.values.values()) == pytest.approx(found.values, abs=1e-9)
    assert list(certificate.start_gains.values()) == pytest.approx(found.gains, abs=1e-9)
    assert found.local <= certificate.epsilon + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_random_trees_are_solved(path, seed):
    solution = tisp.solve(load(path, text := random_tree(seed, seed % 2, 4)))
    found = measure(read_tree(text), solution.information_sets)
    assert solution.converged
    assert max(*found.gains, found.local) <= 1e-6 * found.span


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("outside-option.efg", [5, 0]),
        ("committed-type.efg", [3, 1]),
        ("correlated.efg", [1 / 6, -1 / 6]),
        ("pennies.nfg", [0.2, -0.2]),
    ],
)
def test_known_values_in_the_files_own_terms(capsys, tmp_path, name, values):
    saved = tmp_path / "saved.tisp"
    with pytest.raises(SystemExit, match="0"):
        main(["solve", str(FAULTS / name), "--json", "--out", str(saved)])
    record = json.loads(capsys.readouterr().out)
    found = measure(read_tree((FAULTS / name).read_text()), record["information_sets"])
    assert list(record["values"].values()) == pytest.approx(values, abs=1e-6)
    assert [*found.values, *found.gains] == pytest.approx([*values, 0, 0], abs=1e-6)
    assert tisp.load_solution(saved).information_sets == record["information_sets"]


def test_names_follow_what_each_player_knows():
    game = tisp.load_game(FAULTS / "outside-option.efg")
    assert game.players[0].types == ("partner", "hall", "garden")
    assert game.states == ("start", "after an unseen move")
    assert game.unseen.tolist() == [[True, False], [False, False]]


def test_kuhn_poker_with_labels_outside_ascii(path):
    text = (EXAMPLES / "kuhn-poker.efg").read_text().replace("king", r"König \"王\"")
    solution = tisp.solve(game := load(path, text))
    assert game.players[0].types == ("jack", "queen", 'König "王"')
    assert game.states == ("start", "check", "bet", "check, bet")
    assert solution.values["first"] == pytest.approx(-1 / 18, abs=1e-7)
    assert solution.information_sets[1]["2"] == pytest.approx([2 / 3, 1 / 3], abs=1e-6)


def test_a_set_behind_a_chance_of_zero_is_listed(path):
    text = DEAL.replace('1/2 "b" 1/2', '1 "b" 0') + MOVE(1, 7) + 't "" 1 "" { 1 0 } t "" 0\n'
    solution = tisp.solve(load(path, text + MOVE(2, 3) + LEAVES))
    assert solution.information_sets == [{"7": pytest.approx([1, 0])}, {"3": [0.5, 0.5]}]


def test_the_sets_are_no_part_of_a_games_fingerprint():
    game = tisp.load_game(EXAMPLES / "warranty.efg")
    assert fingerprint(game) == fingerprint(replace(game, information_sets=()))
    with pytest.raises(tisp.GameError, match="information set 1 does not fit"):
        replace(game, information_sets=(game.information_sets[0]._replace(places=(0, 2)),))


def test_chances_of_six_decimals(path):
    thirds = 'c "" 1 "" { "" 0.333333 "" 0.333333 "" 0.333333 } 0 t "" 1 "" { 3 0 } '
    assert tisp.solve(load(path, HEAD + thirds + LEAVES)).values["A"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + MOVE(1, 1) + (MOVE(1, 2) + LEAVES) * 2, "lines 3 and 5: the tree has imperfect"),
        (HEAD + MOVE(2, 1) * 2 + LEAVES + 't "" 0', "lines 2 and 3: the tree has imperfect"),
        (
            DEAL + MOVE(1, 1) + MOVE(2, 1) + LEAVES + 't "" 0\n'
            f'{MOVE(2, 1)}{MOVE(1, 1)}{LEAVES}t "" 0',
            "lines 3 and 4: the tree has no order of moves, since information set 1 of 'A' comes",
        ),
    ],
    ids=["forgets", "absent-minded", "no order"],
)
def test_refusals_give_the_lines_and_the_cause(path, text, message):
    assert message in refusal(path, text)


def test_too_many_waiting_nodes_are_refused(path, monkeypatch):
    monkeypatch.setattr(views, "MAX_WORLDS", 2)
    assert "limit of 2 nodes" in refusal(path, (FAULTS / "outside-option.efg").read_text())


@pytest.mark.parametrize(
    ("name", "value", "method"),
    [("liars_dice(dice_sides=3)", 1 / 9, "lp"), ("first_sealed_auction(max_value=4)", None, None)],
)
def test_openspiels_exports(path, name, value, method):
    pyspiel = pytest.importorskip("pyspiel")
    from open_spiel.python.algorithms.gambit import export_gambit

    solution = tisp.solve(load(path, text := export_gambit(pyspiel.load_game(name))))
    found = measure(read_tree(text), solution.information_sets)
    assert max(*found.gains, found.local, solution.certificate.epsilon) <= 1e-6
    if value is not None:
        assert (solution.method, found.values[0]) == (method, pytest.approx(value))
