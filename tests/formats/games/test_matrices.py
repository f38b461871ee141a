import pytest
from file_checks import EXAMPLES, load, refusal

import tisp

ZERO_SUM = [[[3, -3], [-1.5, 1.5]], [[-2, 2], [1, -1]]]
PAIRS = [[[3, 3], [0, 5]], [[5, 0], [1.5, -1]]]
BODY = "up,3,-1.5\ndown,-2,1\n"


def test_the_plain_matrix_is_worth_a_seventh():
    game = tisp.load_game(EXAMPLES.parent / "tests/faults/plain-matrix.csv")
    assert tisp.solve(game).values == pytest.approx({"row": 1 / 7, "column": -1 / 7})


@pytest.mark.parametrize(
    "text",
    [
        f",left,right\n{BODY}",
        f"strategy,left,right\n{BODY}",
        f"Pennies, revised,\n,,\n,left,right\n\n{BODY},,\n",
        f"Author,Me\nVersion,2\n\n,left,right\n{BODY}",
        f",Second player\n,left,right\n{BODY}\nFrom the lecture\n",
        f",left,right\n# checked\n{BODY}Note: in euros\n",
        "sep=;\nPennies, revised\n;left;right\nup;3;-1,5\ndown;-2;1",
        ',left,right\nup,3,"-1,5"\ndown,(2),1',
        "\tleft\tright\r\nup\t3\t−3/2\r\ndown\t-2\t100%",
        ",,left,,right,\n,up,3,,-1.5,\n,down,-2,,1,",
        "```\n|  | left | right |\n|---|:-:|--:|\n| up | 3 | -1.5 |\n| down | -2 | 1 |\n```",
        ",left,right,Notes\nup,3,-1.5,2 tries\ndown,-2,1",
    ],
)
def test_one_number_a_cell_is_zero_sum(tmp_path, text):
    game = load(tmp_path / "a.csv", text)
    assert game.actions[0] == (("up", "down"), ("left", "right"))
    assert game.payoffs[0, 0, 0].tolist() == ZERO_SUM


@pytest.mark.parametrize(
    "text",
    [
        ',c,d\nc,"3, 3","0, 5"\nd,"5, 0","1.5, -1"',
        ',c,d\nc,"3,3","0,5"\nd,"5,0","1.5,-1"',
        ",c,d\nc,(3,3),(0, 5)\nd,[5,0],(1.5,-1)",
        ",c,d\nc,3;3,0|5\nd,5 0,3/2 -1",
        ";c;d\nc;(3;3);(0; 5)\nd;5, 0;1,5, -1",
        ",c,,d,\nc,3,3,0,5\nd,5,0,1.5,-1",
        ",c,c,d,d\nc,3,3,0,5\nd,5,0,1.5,-1",
    ],
)
def test_pairs(tmp_path, text):
    game = load(tmp_path / "a.csv", text)
    assert game.actions[0] == (("c", "d"), ("c", "d"))
    assert game.payoffs[0, 0, 0].tolist() == PAIRS


@pytest.mark.parametrize(
    ("text", "players"),
    [
        (",1,2\n1,3,-1.5\n2,-2,1", ["row", "column"]),
        ("Prices\nprice,1,2\n1,3,-1.5\n2,-2,1", ["row", "column"]),
        ("Ann \\ Bob,1,2\n1,3,-1.5\n2,-2,1", ["Ann", "Bob"]),
        (",,Bob\n,,1,2\nAnn,1,3,-1.5\n,2,-2,1", ["Ann", "Bob"]),
        (",,Bob,Bob\n,,1,2\nAnn,1,3,-1.5\nAnn,2,-2,1", ["Ann", "Bob"]),
    ],
)
def test_labels_that_are_numbers_and_names_of_players(tmp_path, text, players):
    game = load(tmp_path / "a.csv", text)
    assert [player.name for player in game.players] == players
    assert game.actions[0] == (("1", "2"), ("1", "2"))
    assert game.payoffs[0, 0, 0].tolist() == ZERO_SUM


@pytest.mark.parametrize("text", [",a\nx,1", ",a,b,c\nx,1,2,3", ",target\nx,1\ny,2\nz,3"])
def test_a_single_row_or_column(tmp_path, text):
    payoffs = load(tmp_path / "a.csv", text).payoffs[..., 0].ravel().tolist()
    assert payoffs == [1, 2, 3][: 1 if "2" not in text else 3]


@pytest.mark.parametrize(
    ("text", "reading", "first"),
    [
        (',c,d\nc,"3,3","0,5"\nd,"5,0","1,1"', "is read as a pair", [3, 3]),
        (";c;d\nc;3,3;0,5\nd;-5,25;1,1", "is read as one number", [3.3, -3.3]),
        (",c,d,why\nc,1,2,safe\nd,3,4,bold", "'why' holds text, and is not read", [1, -1]),
        ("effort,c,d\n1,5,2\n2,3,4", "'effort' is read as the rows' labels", [5, -5]),
    ],
)
def test_a_guess_is_never_silent(tmp_path, text, reading, first):
    with pytest.warns(tisp.GameWarning, match=reading):
        assert load(tmp_path / "a.csv", text).payoffs[0, 0, 0, 0, 0].tolist() == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (";c;d\nc;3,3;0,5\nd;5,0;1,1", "line 2: c: '3,3' could be a pair or one number"),
        (",c,d\nc,3/3,1/5\nd,5/1,2/2", "line 2: c: '3/3' could be a pair or a fraction"),
        (',c,d\nc,"3, 3","0, 5"\nd,"5, 0",1', "line 3: d: expected a pair, as in other cells"),
        (',c,d\nc,3,0\nd,"5, 0",1', "line 3: c: expected one number, as in other cells"),
        (",c,d\nc,#REF!,0\nd,5,1", "line 2: c: expected a number, got '#REF!'"),
        (",c,d\nc,3-Jan,0\nd,5,1", "took it for a date"),
        (",c,d\nc,3,0\nd,5", "line 3: d: the cell is empty"),
        (",c,d\nc,3,0\nd", "line 3: c: the cell is empty"),
        (",c,d\nc,3,0,5\nd,5,1", "line 2: the row has more cells than the header"),
        (",c,d\nc,3,0\n,5,1\ne,1,1", "line 3: a row has no label"),
        (",c,d\nc,3,0\nc,5,1\nd,1,1", "line 3: the row 'c' is repeated"),
        (",c,d\nc,3,0\nd,5,1\nTotal,8,1", "line 4: 'Total' is a row of totals"),
        (",c,d,Sum\nc,3,0,3\nd,5,1,6", "line 1: 'Sum' is a column of totals"),
        (BODY, "line 1 could be payoffs or the columns' labels"),
        ("3,-1\n-2,1\n4,4", "line 1 could be payoffs or the columns' labels"),
        ("a,b,c\n3,1,2\n0,1,2\n5,1,1", "line 1: the column 'a' could be payoffs or the rows'"),
        ("a,b\n(3 2),(0 0)\n(0 0),(2 3)", "line 1: the column 'a' could be payoffs or the rows'"),
        ("target,reward,penalty\na,1,2\nb,3,4", "the header has no column 'attacker reward'"),
        ("only,words\nin,here", "there is no payoff matrix"),
        (",a\n" + "".join(f"r{i},1\n" for i in range(99_999)), "the limit of"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(tmp_path, text, message):
    assert message in refusal(tmp_path / "a.csv", text)
