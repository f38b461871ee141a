import csv
import datetime
import io
import random
import re
import zipfile

import openpyxl
import pytest
from file_checks import EXAMPLES, assert_same_game, edited, example, load, refusal

import tisp

MATRIX = [[None, "left", 2], ["up", 1.234, "-0,5"], [1.0, -2, 1]]


def typed(name):
    """An example's rows, with true numbers as a spreadsheet holds them."""
    rows = csv.reader(example(name).splitlines())
    return [
        [float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell for cell in row] for row in rows
    ]


def workbook(change=lambda book: None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(file)
    return file.getvalue()


def rewritten(data, change, part="xl/worksheets/sheet1.xml"):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == part else old.read(name))
    return file.getvalue()


def test_targets_below_a_title_on_a_later_sheet_with_merged_cells(tmp_path):
    def merge(book):
        for block in ("A1:G1", "A4:A6", "B4:B6", "A7:A9"):
            book["Data"].merge_cells(block)

    data = workbook(merge, Notes=[["Read me"]], Data=[["Harbour"], [], *typed("harbour.csv")])
    assert_same_game(load(tmp_path / "a.xlsx", data), tisp.load_game(EXAMPLES / "harbour.csv"))


def test_payoffs_of_a_game_file(tmp_path):
    (tmp_path / "inspection-payoffs.xlsx").write_bytes(workbook(A=typed("inspection-payoffs.csv")))
    game = load(tmp_path / "a.toml", example("inspection.toml").replace(".csv", ".xlsx"))
    assert_same_game(game, tisp.load_game(EXAMPLES / "inspection.toml"))


def test_a_table_of_strategies(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(workbook(A=typed("strategies/beer-quiche.csv")))
    game = tisp.load_game(EXAMPLES / "beer-quiche.toml")
    paths = tmp_path / "a.xlsx", EXAMPLES / "strategies/beer-quiche.csv"
    first, second = (tisp.check(game, path) for path in paths)
    assert first.values == second.values


def test_a_true_number_is_never_ambiguous(tmp_path):
    game = load(tmp_path / "a.xlsx", workbook(A=MATRIX))
    assert game.actions[0] == (("up", "1"), ("left", "2"))
    assert game.payoffs[0, 0, 0, ..., 0].tolist() == [[1.234, -0.5], [-2, 1]]


def test_of_two_tables_the_open_one_is_read_and_a_hidden_one_never(tmp_path):
    other = [[None, "a"], ["b", 7]]
    with pytest.warns(tisp.GameWarning, match="the sheet 'B' is read, and 'A' is not"):
        game = load(
            tmp_path / "a.xlsx", workbook(lambda b: setattr(b, "active", 1), A=MATRIX, B=other)
        )
    assert game.payoffs.max() == 7
    data = workbook(lambda book: setattr(book["B"], "sheet_state", "hidden"), A=MATRIX, B=other)
    assert load(tmp_path / "a.xlsx", data).payoffs.max() == 2


def test_a_formula_is_read_as_its_stored_result(tmp_path):
    data = workbook(A=[[None, "a"], ["b", "=3+4"]])
    assert "A!B2: the formula has no stored result" in refusal(tmp_path / "a.xlsx", data)
    saved = rewritten(data, lambda xml: edited(xml, "<f>3+4</f>", "<f>3+4</f><v>7</v>"))
    assert load(tmp_path / "a.xlsx", saved).payoffs.max() == 7


def test_refusals(tmp_path):
    path, data = tmp_path / "a.xlsx", workbook(A=MATRIX)
    dated = workbook(A=[*MATRIX, ["down", 1, datetime.date(2020, 3, 1)]])
    assert "line 4: 2: expected a number, got '2020-03-01'; the" in refusal(path, dated)
    assert "the workbook is empty" in refusal(path, workbook(A=[]))
    assert "not an .xlsx workbook" in refusal(path, ",a\nb,1")
    assert "has a password" in refusal(path, b"\xd0\xcf\x11\xe0" + bytes(99))
    assert "bytes, unpacked" in refusal(path, rewritten(data, lambda xml: xml + " " * 2**25))
    wide = rewritten(data, lambda xml: edited(xml, '"C3"', '"XFD3"'))
    assert "1,000 columns" in refusal(path, wide)
    entity = '<!DOCTYPE a [<!ENTITY b "c">]>'
    assert "damaged" in refusal(path, rewritten(data, lambda xml: entity + xml))


def test_damaged_workbooks_give_a_game_or_a_clear_error(tmp_path):
    rng, data, refused = random.Random(0), workbook(A=MATRIX), 0

    def damage(xml):
        at = rng.randrange(len(xml))
        return xml[:at] + rng.choice(["", "9", "-", "A", "<"]) + xml[at + 1 :]

    for _ in range(60):
        part = rng.choice(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"])
        try:
            load(tmp_path / "a.xlsx", rewritten(data, damage, part))
        except tisp.GameError:
            refused += 1
    assert 10 < refused < 60
