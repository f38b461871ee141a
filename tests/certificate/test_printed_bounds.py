"""Whatever is printed as a bound is one, by exact arithmetic on the printed digits."""

import io
import re
from contextlib import redirect_stdout
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from known import example

import tisp
from tisp import words
from tisp.cli.summary import print_summary

pytestmark = pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"


def printed(solution):
    with redirect_stdout(io.StringIO()) as text:
        print_summary(solution)
    return text.getvalue()


def value_of(matrix):
    """Of a 2 by 2 zero-sum game, exactly."""
    (a, b), (c, d) = ([Fraction(x) for x in row] for row in matrix)
    floor, ceiling = max(min(a, b), min(c, d)), min(max(a, c), max(b, d))
    return floor if floor == ceiling else (a * d - b * c) / (a + d - b - c)


@given(some.floats(-1e300, 1e300), some.integers(1, 6))
def test_rounding_is_outwards_and_tight(number, figures):
    low, high = map(float, words.interval(number, number, figures))
    assert low <= number <= high
    assert high - low <= 1.01 * 10.0 ** (1 - figures) * abs(number) + 1e-322


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    entries=some.lists(some.integers(-9, 9), min_size=4, max_size=4),
    scale=some.sampled_from([1, 1 / 3, 1e-9, 1e9]),
    penalty=some.sampled_from([10, 1e3, 1e9, 1e12]),
    horizon=some.integers(1, 3),
    method=some.sampled_from(["tree", "grid", "lp"]),
    time_limit=some.sampled_from([None, 1e-9]),
)
def test_every_printed_interval_holds_the_true_value(
    entries, scale, penalty, horizon, method, time_limit
):
    matrix = scale * np.reshape(entries, (2, 2)).astype(float)
    payoffs = np.vstack([matrix, [-penalty * scale] * 2])[None, None, None]
    game = tisp.Game.from_arrays(payoffs, horizon=horizon)
    solution, value = tisp.solve(game, method, time_limit=time_limit), horizon * value_of(matrix)
    terminal, page = printed(solution), solution._repr_html_()
    for ends in (
        solution.value_bounds,
        re.search(rf"lie in \[{NUMBER}, {NUMBER}\]", terminal).groups(),
        re.search(rf"proven to (?:lie between {NUMBER} and |be ){NUMBER}", page).groups(),
    ):
        assert Fraction(ends[0] or ends[1]) <= value <= Fraction(ends[1])
    claims = re.findall(rf"(?:ε = |more than |epsilon=){NUMBER}", f"{terminal}{page}{solution!r}")
    assert len(claims) >= 4
    assert min(map(float, claims)) >= solution.certificate.epsilon


def test_a_lower_bound_on_epsilon_is_rounded_down():
    solution = tisp.solve(example("beer-quiche"))
    gains = tuple(replace(each, gain=0.1299) for each in solution.certificate.gains)
    solution = replace(
        solution, certificate=replace(solution.certificate, exact=False, gains=gains)
    )
    for text in (printed(solution), solution._repr_html_(), repr(solution)):
        assert "0.129" in text
        assert not re.search(r"0\.13\b(?! s)", text)


def test_a_value_is_not_zero_because_another_payoff_is_large():
    payoffs = np.array([[[1, 1], [0, 0]], [[0, 0], [1e12, 1e12]]], float)[None, None, None]
    solution = tisp.solve(tisp.Game.from_arrays(payoffs, horizon=1))
    values = {"first": {"first": 1.0}, "second": {"second": 1.0}}
    solution = replace(solution, type_values=values)
    assert "Values: first 1, second 1" in printed(solution)
    assert "first expects 1 and second 1" in solution._repr_html_()
