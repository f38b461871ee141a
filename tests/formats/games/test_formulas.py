"""The parser against Python's own arithmetic and against noise; then formulas in game files."""

import json
import math
import random
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from file_checks import EXAMPLES, assert_same_game, edited, example, load, refusal

import tisp
from tisp.formats.text.formula import Formula

SPENCE = example("job-market.toml")
FUNCTIONS = {"min": min, "max": max, "abs": abs, "sqrt": math.sqrt, "exp": math.exp}
KNOWN = {"x": 1.75, "δ": -0.625}


def random_text(rng, depth):
    """Brackets are put at random, so that most of its meaning rests on precedence."""
    if depth == 0:
        return rng.choice([*KNOWN, "2.", "3.0", ".5", "1.25", "25e-2"])
    one, other = (random_text(rng, rng.randrange(depth)) for _ in range(2))
    return rng.choice(
        [
            *(f"{one}{sign}{other}" for sign in ["+", " - ", "*", " / ", "^", "*-", "^-"]),
            *(f"{name}({one})" for name in ["", "-", "abs", "sqrt", "exp", "log"]),
            *(f"{name}({one}, {other}, x)" for name in ["min", "max"]),
            f"({one} {rng.choice(['<', '<=', '>', '>=', '==', '!='])} {other})",
        ]
    )


def in_python(text):
    try:
        value = eval(text.replace("^", "**"), FUNCTIONS | {"log": math.log} | KNOWN)
    except (ArithmeticError, ValueError, TypeError):
        return None
    return float(value) if not isinstance(value, complex) and abs(value) <= 1e100 else None


def value_of(text):
    try:
        return float(Formula(text).value(KNOWN))
    except tisp.GameError as error:
        return str(error)


def test_random_formulas_mean_what_they_do_in_python():
    rng, agreed = random.Random(0), 0
    for text in (random_text(rng, 6) for _ in range(2000)):
        expected, found = in_python(text), value_of(text)
        if isinstance(found, str):  # Python goes on with complex numbers
            assert expected is None or "fractional power" in found, text
        else:
            assert found == pytest.approx(expected, rel=1e-9, abs=1e-12), text
            agreed += 1
    assert 1500 < agreed < 2000


def test_noise_gives_a_number_or_a_short_message():
    scraps = [
        *"()+-*/^,<>=!.% \n\0'\"[]_xδ²−٣e019",
        "a1 == 'x'",
        "min(",
        "log",
        "1e308",
        "9" * 400,
        "__import__",
    ]
    rng, numbers = random.Random(0), 0
    for _ in range(10_000):
        parts = list(random_text(rng, 3)) if rng.random() < 0.7 else []
        for _ in range(rng.randint(1, 4)):
            at = rng.randint(0, len(parts))
            parts[at : at + rng.randint(0, 1)] = [rng.choice(scraps)]
        found = value_of("".join(parts))
        assert len(found) < 500 if isinstance(found, str) else abs(found) <= 1e100
        numbers += not isinstance(found, str)
    assert 300 < numbers < 5000


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("1 < x < 2", 1),
        ("0.1 + 0.2 <= 0.3", 1),
        ("1 - 0.9 - 0.1", 0),
        ("2 × x² − 1", 5.125),
        ("(" * 32 + "1" + ")" * 32, 1),
        ("(" * 33 + "1" + ")" * 33, "32 levels"),
        ("-" * 500 + "1", "32 levels"),
        ("1+" * 500 + "1", "1,000 characters"),
        ("9^9^9", "overflow"),
        ("1e101", "past the limit"),
        ("1 / (x - 1.75)", "division by zero"),
        ("log(0)", "the logarithm of 0"),
        ("x ** 2", "write a power with ^"),
        ("2 x", "expected an operator"),
        ("x.real", "expected an operator"),
        ("__import__('os')", "unknown function"),
        ("sqrt(1, 2)", "sqrt takes one number"),
    ],
)
def test_values_and_faults(text, expected):
    found = value_of(text)
    assert expected in found if isinstance(expected, str) else found == expected


def test_the_job_market_cell_by_cell():
    game = tisp.load_game(EXAMPLES / "job-market.toml", {"cost": Fraction(2, 3), "able": "1/4"})
    years, wages, talent = np.arange(13) / 4, 1 + np.arange(9) / 8, np.array([[1], [2]])
    assert game.players[0].prior == (0.75, 0.25)
    assert game.actions[0][0][:5] == ("0", "0.25", "0.5", "0.75", "1")
    np.testing.assert_allclose(game.payoffs[0, :, 0, :, 0, 0], -2 / 3 * years / talent)
    np.testing.assert_allclose(game.payoffs[1, :, 0, 0, :, 0], [wages, wages])
    np.testing.assert_allclose(game.payoffs[1, :, 0, 0, :, 1], -((wages - talent) ** 2))
    assert not game.payoffs[0, ..., 1].any()


@pytest.mark.parametrize(
    ("text", "value"), [("(4)", -4), ("(4)*1", 4), ("25%", 0.25), ("0,5", 0.5), ("2 * cost", 2)]
)
def test_text_that_is_a_number_stays_one(tmp_path, text, value):
    game = load(tmp_path / "a.toml", edited(SPENCE, '"a2"', f'"{text}"'))
    assert game.payoffs[1, 0, 0, 0, 0, 0] == value


@pytest.mark.parametrize(
    ("bounds", "names"),
    [
        ("from = 0.1, to = 0.4, step = 0.1", ("0.1", "0.2", "0.3", "0.4")),
        ('from = "cost", to = -1, step = -1', ("1", "0", "-1")),
        ("from = 99999, to = 100000", ("99999", "100000")),
        ("from = 2, to = 2", ("2",)),
        ('from = 0, to = 1, step = "1/3"', ("0", "1/3", "2/3", "1")),
    ],
)
def test_ranges(tmp_path, bounds, names):
    text = edited(SPENCE, "from = 0, to = 3, step = 0.25", bounds)
    assert load(tmp_path / "a.toml", text).actions[0][0] == names


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a1 / t1", "t1 / a1", "school.formula.worker: '-cost * t1 / a1': division by zero where "),
        ("a1 / t1", "1 / (a1 - t1)", "division by zero where t1 = 1, a1 = 1"),
        ('"a2"', '"exp(400 * a2)"', "overflow where t1 = 1, a2 = 1.875"),
        ("-cost", "-cots", "states.school.formula.worker: '-cots * a1 / t1': unknown name 'cots';"),
        ("a1 / t1", "a2", "a2 is the action of 'market', who waits in this state"),
        ("a1 / t1", "t2", "t2 is the type of 'market', who has no types"),
        ("{ 1 =", "{ low =", "t1 is the type of 'worker', and 'low' is not a number"),
        ('"1 - able"', '"1 - a1"', "types.1: expected a number, got '1 - a1': a1 is known only"),
        ("{ 1 =", "{ 1.5 =", 'players[0].types: a name with a point needs quotes: "1.5"'),
        ("{ 1 =", "{ 2.5 =", 'a name with a point needs quotes: "2.5"'),
        ("a1 / t1", "(a1 == '7')", "unknown action '7'"),
        ("a1 / t1", "a1 == '1'", "compare a name in brackets"),
        ("a1 / t1", "('1' == '1')", "compare '1' with one of t1, t2, a1, a2"),
        ('"1 - able"', '"a1 == t1"', "known only in a state's `formula`"),
        ("cost = 1", 'cost = "2 * cost"', "parameters.cost: it depends on itself"),
        ("cost = 1", "cost = 1\nmin = 2", "parameters.min: this name has its own meaning"),
        ("cost = 1", "cost = 1\nfixed-cost = 2", "parameters.fixed-cost: a name is a letter"),
        ("step = 0.25", "step = 0.4", "players[0].actions: steps of 0.4 from 0 miss 3"),
        ("step = 0.25", "step = 1e-9", "limit of 256 actions"),
        ("step = 0.25", "step = 0", "a step of 0 does not lead from 0 to 3"),
        ("step = 0.25", "by = 0.25", "players[0].actions: unknown key 'by'"),
        ("formula.market", "formula.marked", "formula: unknown player 'marked'"),
        ('next = "hiring"', "payoffs = []", "formula: give either it or `payoffs`"),
        ("horizon = 2", "horizon = 2\nzero_sum = true", "do not sum to zero where t1 = 1, a2 = 1"),
    ],
)
def test_refusals_name_the_key_and_the_cell(tmp_path, old, new, message):
    assert message in refusal(tmp_path / "a.toml", edited(SPENCE, old, new))


def test_names_are_compared(tmp_path):
    text = """
        horizon = 1
        players = [{ name = "a", types = { x = 0.5, "y − z" = 0.5 }, actions = [2, 0.5] },
                   { name = "b", types = { from = 1, to = 3 }, actions = ["y − z", "x", "2.0"] }]
        states.play.formula.a = "(a2 == t1) + 2 * ('y − z' != a2) + 4 * (a1 == a2)"
        states.play.formula.b = "max(t2 == a1, a1 == t2 + 1) * a1"
    """
    game = load(tmp_path / "a.toml", text)
    assert (game.players[1].types, game.players[1].prior) == (("1", "2", "3"), (1 / 3,) * 3)
    assert game.actions[0][0] == ("2", "0.5")
    expected = [[[0, 3, 6], [0, 3, 2]], [[1, 2, 6], [1, 2, 2]]]
    assert game.payoffs[0, :, 0, :, :, 0].tolist() == expected
    assert game.payoffs[0, 0, :, :, 0, 1].tolist() == [[2, 0], [2, 0], [0, 0]]


def test_types_may_still_be_named_from_and_to(tmp_path):
    text = example("zamir.toml").replace("first", "from").replace("second", "to")
    assert load(tmp_path / "a.toml", text).players[0].types == ("from", "to")


def test_a_formula_needs_no_value_in_a_cell_that_cannot_occur(tmp_path):
    text = edited(SPENCE, "a1 / t1", "1 / (a1 + t1 - 1)")
    text = edited(
        text, 'next = "hiring"', 'next = "hiring"\nallowed.worker.1 = { from = 1, to = 3 }'
    )
    assert load(tmp_path / "a.toml", text).payoffs[0, 1, 0, 0, 0, 0] == -1


def test_a_parameter_follows_those_that_it_is_worked_out_from(tmp_path):
    load(path := tmp_path / "a.toml", edited(SPENCE, "cost = 1", 'cost = "4 * able"'))
    expected = tisp.load_game(EXAMPLES / "job-market.toml", {"cost": 1, "able": 0.25})
    assert_same_game(tisp.load_game(path, {"able": 0.25}), expected)


STAKE = """
    horizon = "rounds"
    zero_sum = true
    parameters = { lambda = 1, rounds = 1 }
    players = [{ name = "a", actions = ["x", "y"] }, { name = "b", actions = ["x", "y"] }]
    states.play.payoffs = [["lambda", 0], [0, 1]]
"""


def test_set_and_sweep(run):
    Path("stake.toml").write_text(STAKE)
    printed = run("solve", "stake.toml", "--set", "lambda=1/3", "--set", "rounds=2", "--json")[1]
    assert json.loads(printed)["values"]["a"] == pytest.approx(2 / 4)
    printed = run("sweep", "stake.toml", "--over", "lambda=1,3", "--set", "rounds=2", "--json")[1]
    assert [row["value: a"] for row in json.loads(printed)] == pytest.approx([1, 1.5])
    rows = tisp.sweep("stake.toml", "rounds", [1, 3])
    assert [row["value: a"] for row in rows] == pytest.approx([0.5, 1.5])
    for command, message in [
        ("solve stake.toml --set lamda=2", "unknown parameter 'lamda'; did you mean 'lambda'"),
        ("solve stake.toml --set lambda=much", "parameters.lambda: unknown name 'much'"),
        ("sweep stake.toml --over round=1,2", "did you mean 'rounds'"),
        ("sweep stake.toml --over rounds=1,1.5", "rounds=1.5: .*horizon: expected a whole number"),
        (f"solve {EXAMPLES}/zamir.toml --set a=1", "the file has no .parameters."),
        (f"solve {EXAMPLES}/harbour.csv --set a=1", "only a .toml or .json game file has"),
    ]:
        status, printed = run(*command.split())
        assert status == 2
        assert re.search(message, printed)
