import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from file_checks import AWKWARD, EXAMPLES, assert_same_game, edited, example, load, refusal

import tisp
from tisp.formats.load import load_game
from tisp.formats.text.numerals import number
from tisp.model.transitions import END

BEER = (EXAMPLES.parent / "tests/samples/0.1.0/beer-quiche.toml").read_text()  # with `wait`
PRIOR = '{ strong = 0.1, weak = "9/10" }'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "game.toml"


def test_every_key():
    game = load_game(EXAMPLES / "patrol.toml")
    assert (game.name, game.horizon, game.discount) == ("Border patrol", 3, 0.9)
    assert game.start.tolist() == [0.75, 0.25]
    assert game.prior.tolist() == [1 / 3, 2 / 3, 0.4, 0.6]
    assert game.actions[1] == (("road", "river", "lie low"), ("road", "river"))
    assert game.payoffs[0, 0, :, 0, 0].tolist() == [[-4, 3], [-1, 1]]
    assert game.payoffs[0, 1, :, 1, 0].tolist() == [[3, -3], [3, -3]]
    assert game.outcomes(0, 0, 0) == {1: 1}
    assert game.outcomes(1, 1, 1) == {END: 0.7, 1: 0.3}


def test_file_matches_the_built_in():
    assert_same_game(load_game(EXAMPLES / "exposing.toml"), tisp.games.exposing())


def test_defaults_and_types_of_the_second_player_alone(path):
    game = load(
        path,
        """horizon = "2"
        zero_sum = true
        players = [
            { name = "a", actions = ["x", "y"] },
            { name = "b", actions = ["z"], types = { low = 1, high = 0 } },
        ]
        states.only.payoffs = { high = [[3], [4]], low = [[1], ["1/2"]] }""",
    )
    assert (game.name, game.horizon, game.discount, game.zero_sum) == ("game", 2, 1, True)
    assert game.payoffs[0, 0, :, :, 0, 1].tolist() == [[-1, -0.5], [-3, -4]]
    assert game.outcomes(0, 1, 0) == {0: 1}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_json(tmp_path, encoding, newline):
    text = example("patrol.toml").replace("river", "rivière")
    clean = load(tmp_path / "clean.toml", text)
    as_json = json.dumps(tomllib.loads(text), indent=1, ensure_ascii=False)
    for name, content in (("game.TOML", text), ("game.json", as_json)):
        data = content.replace("\n", newline).encode(encoding)
        assert_same_game(load(tmp_path / name, data), clean)


@pytest.mark.parametrize(
    "prior", [[1, 0], [1e-300, 1], [0.1] * 10, ["1/3"] * 3, [0.3333333] * 3, ["0,25", "75%"]]
)
def test_accepted_priors(tmp_path, prior):
    document = tomllib.loads(example("zamir.toml"))
    document["players"][0]["types"] = {f"t{i}": chance for i, chance in enumerate(prior)}
    document["states"]["table"]["payoffs"] = [[1, 0], [0, 1]]
    game = load(tmp_path / "game.json", json.dumps(document))
    np.testing.assert_allclose(game.players[0].prior, list(map(number, prior)), rtol=1e-6)


def test_transition_of_probability_zero(path):
    game = load(path, edited(BEER, 'next = "duel"', "next = { duel = 1, end = 0 }"))
    assert game.outcomes(0, 1, 0) == {1: 1}


@pytest.mark.filterwarnings("ignore::tisp.GameWarning")
def test_awkward_names_are_kept(tmp_path):
    players = [
        {"name": name, "actions": AWKWARD, "types": dict.fromkeys(AWKWARD, 0.1)}
        for name in AWKWARD[:2]
    ]
    states = {name: {"next": AWKWARD[0]} for name in AWKWARD}
    document = {"horizon": 1, "start": "<b>", "players": players, "states": states}
    game = load(tmp_path / "game.json", json.dumps(document))
    assert game.states == game.players[1].types == game.actions[3][0] == tuple(AWKWARD)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            PRIOR,
            "{ a = 0.33, b = 0.33, c = 0.33 }",
            "players[0].types: the probabilities sum to 0.99",
        ),
        ("0.1", "0.2", "players[0].types: the probabilities sum to 1.1"),
        (PRIOR, "{ strong = -0.1, weak = 1.1 }", "types: the probability of 'strong' is -0.1"),
        (PRIOR, "{}", "players[0].types: expected at least one type"),
        (PRIOR, "[0.1, 0.9]", "players[0].types: expected a table"),
        ('"9/10"', "9/10", 'a fraction needs quotes: "9/10"'),
        ('"9/10"', '"9/0"', "types.weak: expected a number, got '9/0'"),
        ('"duel"', "“duel”", "straight quotes"),
        ("horizon = 2", "horizn = 2", "unknown key 'horizn'; did you mean 'horizon'?"),
        ("horizon = 2", "", "horizon: this key is required"),
        ("horizon = 2", "horizon = 2.5", "horizon: expected a whole number"),
        ("horizon = 2", "horizon = true", "horizon: expected a number"),
        ("horizon = 2", "horizon = 2\ndiscount = 0", "discount: expected a number in (0, 1]"),
        ("horizon = 2", "horizon = 2\nzero_sum = true", "[0][0]: with zero_sum = true a cell is"),
        ("horizon = 2", 'horizon = 2\nzero_sum = "no"', "zero_sum: expected true or false"),
        ('start = "breakfast"', "", "start: this key is required"),
        ('start = "breakfast"', 'start = "end"', "start: unknown state 'end'"),
        ("types =", "type =", "players[0]: unknown key 'type'; did you mean 'types'?"),
        ("next =", "nxt =", "states.breakfast: unknown key 'nxt'; did you mean 'next'?"),
        ('"duel"', '"dual"', "states.breakfast.next: unknown state 'dual'; did you mean 'duel'?"),
        ('"duel"', "{ duel = 0.5 }", "states.breakfast.next: the probabilities sum to 0.5"),
        ('"duel"', '[["duel"]]', "states.breakfast.next: expected a list of 2"),
        ("states.duel", "states.end", "states.end: this name is reserved"),
        ('"quiche"]', '"beer"]', "players[0].actions: the name 'beer' is repeated"),
        ('"quiche"]', "2]", "players[0].actions: a name must be text"),
        ('name = "receiver"', 'name = "sender"', "players: the name 'sender' is repeated"),
        ('["wait"]', "[]", "states.breakfast.actions.receiver: expected a list of at least one"),
        ("actions.receiver", "actions.reciever", "actions: unknown player 'reciever'; did you"),
        ("payoffs.weak", "payoffs.week", "states.breakfast.payoffs: unknown type 'week'; did you"),
        ("payoffs.weak", "#", "states.breakfast.payoffs: no payoffs for the type 'weak'"),
        ("[2, 1]]]", "[nan, 1]]]", "states.duel.payoffs.strong[0][1]: nan is not a finite"),
        ("[2, 1]]]", "[2, -inf]]]", "states.duel.payoffs.strong[0][1]: -inf is not a finite"),
        ("[2, 1]]]", '["1e999999999", 1]]]', "strong[0][1]: '1e999999999' is past the limit"),
        ("[2, 1]]]", '["1,500", 1]]]', "'1,500' could mean 1.5 or 1500"),
        ("[2, 1]]]", "[2,5, 1]]]", "strong[0][1]: expected the pair [first, second]"),
        (", [2, 1]]]", "]]", "states.duel.payoffs.strong[0]: expected a list of 2"),
    ],
)
def test_refusals_name_the_key_and_cause(path, old, new, message):
    assert message in refusal(path, edited(BEER, old, new))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", '{"horizon": 1, "horizon": 2}', "the key 'horizon' is repeated"),
        ("a.json", '{"name": "\\ud800"}', "not valid JSON"),
        ("a.json", "[1]", "expected a table"),
        ("a.json", '{\n"horizon": }', "line 2"),
        ("a.json", '{"horizon": 1,\n}', "JSON has no comma after a last entry"),
        ("a.json", '// mine\n{"horizon": 1}', "JSON has no comments"),
        ("a.json", '{"horizon": null}', "horizon: expected a number, got null"),
        ("a.toml", "horizon =\u00a02", "not no-break ones"),
        ("a.toml", 'horizon = 2\nname = "a\0b"', "line 2: a zero byte is not text"),
        ("a.toml", " \n", "the file is empty"),
        ("a.toml", '\nname = "café"'.encode("cp1252"), "line 2: the byte 0xE9 is not UTF-8"),
        ("a.csv", b"PK\3\4\0\0", "workbook"),
        ("a.ods", "", "save it as .xlsx, or as CSV"),
        ("a.yaml", "", "must end in .toml"),
    ],
)
def test_unreadable_files(tmp_path, name, content, message):
    assert message in refusal(tmp_path / name, content)


def test_absent_file(path):
    with pytest.raises(tisp.GameError, match=r"game\.toml: cannot read the file"):
        load_game(path)


def test_brackets_in_strings_and_comments_are_not_nesting(path):
    text = edited(BEER, '"Beer and quiche"', f"'''it's {'[' * 50}''' # \" {'{' * 50}")
    assert load(path, text).name == "it's " + "[" * 50


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" -1 / 4", -0.25),
        ("0,125", 0.125),
        ("1.125", 1.125),
        ("−2,5", -2.5),
        ("－０．７", -0.7),
        ("1,5E-3", 0.0015),
        ("1\u202f234,5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("12,5 %", 0.125),
        ("($4.50)", -4.5),
        ("-3 €", -3),
    ],
)
def test_numbers_as_people_write_them(text, value):
    assert number(text) == value


@pytest.mark.parametrize("text", ["", "nan", "1 2", "1 1/2", "1.2.3", "1,23,4", "(-1)", "3-Jan"])
def test_other_text_is_not_a_number(text):
    with pytest.raises(tisp.GameError, match="expected a number"):
        number(text)


def test_pydantic_waits_for_a_game_file():
    code = "import sys, tisp.formats.load; sys.exit('pydantic' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_state_that_no_play_reaches_is_named(run):
    text = """
        horizon = 1
        zero_sum = true
        start = "a"
        players = [{ name = "p", actions = ["x"] }, { name = "q", actions = ["y"] }]
        states.a = { payoffs = [[1]], next = "b" }
        states.b = { payoffs = [[1]], next = { a = 1, c = 0 } }
        states.c = { payoffs = [[1]], next = "d" }
        states.d = { payoffs = [[1]], next = "c" }
    """
    with pytest.warns(tisp.GameWarning, match="g.toml: states: no play can reach 'c', 'd';"):
        load(Path("g.toml"), text)
    assert run("solve", "g.toml")[0] == 0
    load(Path("g.toml"), edited(text, "a = 1, c = 0", "a = 0.5, c = 0.5"))
