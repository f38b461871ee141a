import pytest
from file_checks import EXAMPLES, edited, load, refusal

import tisp

PAYOFFS = 'NFG 1 R "Wide" { "a" "b" } { 2 3 } "a comment"\n1 2 3 4 0 0 5/2 -.5 1 2 9 1e1\n'
OUTCOMES = """NFG 1 D "Wide" { "a" "b" }
{ { "1" "2" } { "1" "2" "3" } }
{ { "x" 1, 2 } { "" 3 4 } { "y" 5/2, -0.5 } { "unused" 7, 7 } { "" 9,10 } }
1 2 0 3 1 5
"""


@pytest.mark.parametrize("text", [PAYOFFS, OUTCOMES])
def test_the_first_players_strategy_runs_fastest(tmp_path, text):
    game = load(tmp_path / "a.nfg", text)
    assert (game.name, game.horizon) == ("Wide", 1)
    assert game.actions == ((("1", "2"), ("1", "2", "3")),)
    expected = [[[1, 2], [0, 0], [1, 2]], [[3, 4], [2.5, -0.5], [9, 10]]]
    assert game.payoffs[0, 0, 0].tolist() == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_labels_may_be_empty_repeated_or_outside_ascii(tmp_path, encoding):
    text = r'NFG 1 R "" { "" "Zoë" } { { "石" "石" "" } { "say \"{no}\", 5%41" } } 1 2 3 4 5 6'
    game = load(tmp_path / "a.nfg", text.encode(encoding))
    assert game.name == "a"
    assert [player.name for player in game.players] == ["player 1", "Zoë"]
    assert game.actions[0] == (("石", "石 (2)", "action 3"), ('say "{no}", 5%41',))


def test_lopsided_pennies():
    solution = tisp.solve(tisp.load_game(EXAMPLES.parent / "tests/faults/pennies.nfg"))
    assert solution.values == pytest.approx({"matcher": 0.2, "hider": -0.2})


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (PAYOFFS, '"b"', '"b" "c"', "line 1: expected two players, got 3"),
        (PAYOFFS, "NFG 1", "EFG 2", "expected 'NFG', got 'EFG'"),
        (PAYOFFS, "{ 2 3 }", "{ 2 }", "the strategies of two players, got those of 1"),
        (PAYOFFS, "{ 2 3 }", "{ 2 0 }", "a player has no strategies"),
        (PAYOFFS, "{ 2 3 }", "{ 2 99999999999 }", "the limit is"),
        (PAYOFFS, " 1e1", "", "line 2: the file ends after 11 of its 12 payoffs"),
        (PAYOFFS, "1e1", "1 0", "the table is complete, but '0' follows it"),
        (PAYOFFS, "5/2", "5/0", "line 2: expected a number, got '5/0'"),
        (OUTCOMES, "3 4 }", "3 }", "line 3: outcome 2: expected two payoffs, got 1"),
        (OUTCOMES, "1 5\n", "1 6", "line 4: there is no outcome 6; the file lists 5"),
        (OUTCOMES, "1 5\n", "1", "expected the outcome of cell 6 of 6, but the file ends"),
    ],
    ids=lambda text: text[:12],
)
def test_refusals(tmp_path, text, old, new, message):
    assert message in refusal(tmp_path / "a.nfg", edited(text, old, new))
