import csv
import io
import json
import re

import numpy as np
import pytest
from file_checks import AWKWARD, EXAMPLES, assert_same_game, edited, example, load, refusal

from tisp.errors import GameWarning
from tisp.formats.load import load_game

TARGETS = example("harbour.csv")
PAYOFFS = example("inspection-payoffs.csv")
INSPECTION = example("inspection.toml")


def rows(change):
    return lambda text: "\n".join(change(text.splitlines()))


def cells(change):
    return rows(lambda lines: [",".join(change(line.split(","))) for line in lines])


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "quoted decimal commas": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "byte-order mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "sep line": lambda text: "sep=;\n" + european(text),
    "title": lambda text: "Figures; spring, revised,,,\n,,,\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n,,,,\n"),
    "comment": lambda text: text + "# checked\n",
    "header case": rows(lambda lines: [lines[0].upper().replace(" ", "_"), *lines[1:]]),
    "header again": rows(lambda lines: [*lines[:3], lines[0], *lines[3:]]),
    "all quoted": cells(lambda row: [f'"{cell}"' for cell in row]),
    "padding": cells(lambda row: [f" {cell}\u00a0" for cell in row]),
    "margins": cells(lambda row: ["", *row, "", ""]),
    "column order": cells(reversed),
    "other column": cells(lambda row: [*row, '"source, if any"']),
}


@pytest.fixture
def inspection(tmp_path):
    """Writes a payoff sheet, and returns the path of the game file that names it."""

    def write(sheet):
        data = sheet if isinstance(sheet, bytes) else sheet.encode()
        (tmp_path / "inspection-payoffs.csv").write_bytes(data)
        return tmp_path / "inspection.toml"

    return write


def test_payoffs_land_in_their_cells():
    game = load_game(EXAMPLES / "inspection.toml")
    assert game.payoffs[0, 1, 0].tolist() == [[[-2, -1], [-1.5, 0]], [[-4, 2], [3, -4]]]
    assert game.payoffs[1, 0, 0, :, 0].tolist() == [[-0.5, -1], [-9, 2]]


def test_security_stakes_are_those_of_the_attacked_target():
    game = load_game(EXAMPLES / "harbour.csv")
    assert game.players[0].types == ("thief", "saboteur")
    assert game.players[0].prior == (0.7, 0.3)
    assert game.actions[0][1] == ("warehouse", "fuel depot", "ferry")
    assert game.payoffs[0, 1, 0, 1].tolist() == [[9, -10], [-4, 6], [9, -10]]


def test_smallest_security_sheet_is_zero_sum(tmp_path):
    text = "target,attacker reward,attacker penalty,Remarks\nnorth\u00a0gate,3,1,2 doors\nb,5,2,"
    game = load(tmp_path / "a.csv", text)
    assert game.zero_sum
    assert game.actions[0][0] == ("north gate", "b")
    assert game.payoffs[0, 0, 0, :, :, 0].tolist() == [[-1, 3], [5, -2]]


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_saved_files_read_like_clean_ones(tmp_path, inspection, save):
    assert_same_game(load(tmp_path / "a.csv", save(TARGETS)), load_game(EXAMPLES / "harbour.csv"))
    game = load(inspection(save(PAYOFFS)), INSPECTION)
    assert_same_game(game, load_game(EXAMPLES / "inspection.toml"))


def test_payoff_rows_in_any_order_and_case(inspection):
    sheet = rows(lambda lines: [lines[0], *reversed(lines[1:])])(PAYOFFS).title()
    assert_same_game(load(inspection(sheet), INSPECTION), load_game(EXAMPLES / "inspection.toml"))


def test_probability_once_for_each_type(tmp_path):
    sheet = re.sub(r"0\.\d,(?!warehouse)", ",", TARGETS).replace("0.7", "70%")
    assert_same_game(load(tmp_path / "a.csv", sheet), load_game(EXAMPLES / "harbour.csv"))


def test_other_numbers_settle_the_decimal_mark(tmp_path):
    path, header = tmp_path / "a.csv", "target;attacker reward;attacker penalty\n"
    assert load(path, header + "a;1.500;2\nb;0,5;2").payoffs.max() == 1500
    assert load(path, header + "a;1.500;1\nb;0.5;1").payoffs.max() == 1.5
    assert "line 2: attacker reward: '1.500' could mean" in refusal(path, header + "a;1.500;2")


def test_awkward_names_in_a_zero_sum_sheet(tmp_path):
    players = [{"name": "a", "actions": AWKWARD}, {"name": "b", "actions": ["Go", "go"]}]
    document = {"horizon": 1, "zero_sum": True, "players": players, "states": {"only": {}}}
    sheet = io.StringIO()
    csv.writer(sheet).writerows(
        [("a action", "b action", "a payoff")]
        + [(name, "go", i) for i, name in enumerate(AWKWARD)]
        + [(name, "Go", -i) for i, name in enumerate(AWKWARD)]
    )
    (tmp_path / "p.csv").write_bytes(sheet.getvalue().encode())
    game = load(tmp_path / "a.json", json.dumps(document | {"payoffs": "p.csv"}))
    np.testing.assert_array_equal(game.payoffs[0, 0, 0, ..., 1], np.outer(range(10), [1, -1]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "watched,careless,cheat,visit,-7,2\n",
            "",
            "there is no row for state 'watched', factory type 'careless', "
            "factory action 'cheat', inspector action 'visit'",
        ),
        ("careful,comply,stay away", "careful,comply,visit", "line 3 repeats line 2: state 'tr"),
        ("trusted,careful", "trusted,carful", "line 2: unknown factory type 'carful'; did you"),
        ("visit,-9", "stay away,-9", "line 11: unknown inspector action 'stay away'"),
        ("trusted,careful", ",careful", "line 2: the cell under 'state' is empty"),
        ("0.5,0", "0,5,0", "line 3: the row has more cells than the header"),
        ("0.5,0", "#REF!,0", "line 3: factory payoff: expected a number, got '#REF!'"),
        ("0.5,0", "0.5", "line 3: the cell under 'inspector payoff' is empty"),
        ("0.5,0", '"0.5,0', "line 3: a quote is not closed"),
        ("factory type", "factory typ", "no column 'factory type'; is 'factory typ' meant"),
        ("payoff\n", "payoff,State\n", "line 1: the column 'state' is repeated"),
    ],
)
def test_payoff_sheet_refusals(inspection, old, new, message):
    refused = refusal(inspection(edited(PAYOFFS, old, new)), INSPECTION)
    assert "inspection-payoffs.csv: " in refused
    assert message in refused


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("horizon", "zero_sum = true\nhorizon", "line 2: zero_sum is true, but"),
        ("[states.watched]", "[states.watched]\npayoffs = []", "watched.payoffs: all payoffs come"),
        ("payoffs.csv", "payoffs.ods", "payoffs: expected the name of a .csv"),
        ("inspection-payoffs", "absent", "absent.csv: cannot read the file"),
    ],
)
def test_game_file_and_sheet_must_agree(inspection, old, new, message):
    assert message in refusal(inspection(PAYOFFS), edited(INSPECTION, old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("thief,0.7,ferry,3,-5,1,-2.5\n", "", "there is no row for type 'thief', target 'ferry'"),
        ("0.7,ferry", "0.7,Warehouse", "line 4 repeats line 2: type 'thief', target 'warehouse'"),
        ("thief,0.7,warehouse", "thif,0.7,warehouse", "is 'thif' in line 2 meant as 'thief'?"),
        ("0.7,warehouse", "0.7,wharehouse", "is 'wharehouse' in line 2 meant as 'warehouse'?"),
        (
            TARGETS,
            "target,attacker reward,attacker penalty\na,1,2\nTotal,1,2",
            "line 3: 'Total' is",
        ),
        (TARGETS, TARGETS + "Total,3,,30,-20,9,-9\n", "line 8: 'Total' is a row of totals"),
        (TARGETS, TARGETS + "thief,,Subtotal:,3,-2,9,-9\n", "line 8: 'Subtotal:' is a row of tot"),
        (TARGETS, TARGETS + ",,,30,-20,9,-9\n", "line 8 has numbers but no names"),
        ("defender penalty\n", "defender penalty\n,%,,$,$,$,$\n", "line 2 is a row of units"),
        ("defender penalty\n", "defender penalty\nUnit,-,-,k€,k€,k€,k€\n", "line 2 is a row of u"),
        ("0.7,ferry", "0.6,ferry", "lines 3 and 4 give the type 'thief' two probabilities"),
        ("6,-3", "6,3", "attacker penalty: line 7 is negative and line 2 is positive"),
        ("probability", "share", "no column 'probability'"),
        ("defender penalty", "defender loss", "no column 'defender penalty'"),
        ("defender reward,defender penalty", "gain,loss", "unknown column 'gain'"),
        (TARGETS, PAYOFFS, "no header row names the columns 'target'"),
        (TARGETS, TARGETS.splitlines()[0], "there are no rows below the header"),
        (TARGETS, TARGETS.replace("0.7", "0.6"), "probability: the probabilities sum to 0.9"),
        (TARGETS, "target,attacker reward,attacker penalty,notes\na,1,5,2,", "more cells than"),
    ],
    ids=lambda text: text[:20],
)
def test_security_sheet_refusals(tmp_path, old, new, message):
    assert message in refusal(tmp_path / "a.csv", edited(TARGETS, old, new))


@pytest.mark.parametrize(
    ("row", "message"),
    [("Total,,,,12,-3", "'Total' is a row of totals"), (",,,,EUR,EUR", "is a row of units")],
)
def test_a_payoff_sheet_names_a_row_of_totals_or_units(tmp_path, row, message):
    (tmp_path / "inspection-payoffs.csv").write_text(f"{PAYOFFS}{row}\n")
    found = refusal(tmp_path / "a.toml", example("inspection.toml"))
    assert "line 14" in found
    assert message in found


def test_totals_under_an_unknown_label_are_not_read_in_silence(tmp_path):
    sheet, rows = tmp_path / "a.csv", "target,attacker reward,attacker penalty\na,1,2\nb,4,3\n"
    sheet.write_text(f"{rows}Summe,5,5\n")
    with pytest.warns(GameWarning, match="line 4: 'Summe' is the sum of the rows above"):
        load_game(sheet)
    sheet.write_text(f"{rows}c,5,4\n")
    assert load_game(sheet).actions[0][0] == ("a", "b", "c")
