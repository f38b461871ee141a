"""`build_game` against game files that say the same, and against answers found by hand."""

from collections import namedtuple
from enum import Enum
from fractions import Fraction

import numpy as np
import pytest
from file_checks import EXAMPLES, assert_same_game

import tisp
from tisp.formats.functions.answers import name_of

MOVES = ["cooperate", "defect"]
DILEMMA = dict(
    zip([(a, b) for a in MOVES for b in MOVES], [(3, 3), (0, 4), (4, 0), (1, 1)], strict=True)
)
SMALL = {
    "players": ["a", "b"],
    "types": {"a": {1: 0.5, 2: 0.5}},
    "actions": {"a": [0, 1], "b": ["x", "y"]},
    "payoffs": lambda state, types, actions: (1, 2),
    "horizon": 3,
}


def assert_as_file(name, **arguments):
    file = tisp.load_game(EXAMPLES / f"{name}.toml")
    players = [player.name for player in file.players]
    assert_same_game(tisp.build_game(players=players, horizon=file.horizon, **arguments), file)


def test_turns_and_numbers():
    def payoffs(state, types, actions):
        (talent, _), (years, wage) = types, actions
        return (-years / talent, 0) if state == "school" else (wage, -((wage - talent) ** 2))

    moves = {
        "school": {"worker": np.linspace(0, 3, 13)},
        "hiring": {"market": np.linspace(1, 2, 9)},
    }
    assert_as_file(
        "job-market",
        types={"worker": {1: 0.5, 2: 0.5}},
        start="school",
        actions=moves.get,
        payoffs=payoffs,
        next=lambda *cell: "hiring",
    )


def test_a_committed_type_is_never_asked_about_other_actions():
    def allowed(state, player, kind):
        return [MOVES["defect" in state]] if kind == "tit for tat" else None

    def payoffs(state, types, actions):
        assert actions[0] in (allowed(state, "row", types[0]) or MOVES)
        return DILEMMA[actions]

    assert_as_file(
        "gang-of-four",
        types={"row": {"rational": 0.9, "tit for tat": 0.1}},
        actions={"row": MOVES, "column": MOVES},
        start="column cooperated",
        allowed=allowed,
        payoffs=payoffs,
        next=lambda state, types, actions: f"column {actions[1].removesuffix('e')}ed",
    )


def test_changing_types():
    sides = ["left", "right"]
    assert_as_file(
        "markov-state",
        types={"insider": dict.fromkeys(sides, Fraction(1, 2))},
        actions={"insider": sides, "outsider": sides},
        zero_sum=True,
        payoffs=lambda state, types, actions: actions == (types[0], types[0]),
        becomes=lambda state, types, actions: {
            "insider": {side: (1 + (side == types[0])) / 3 for side in sides}
        },
    )


def test_hidden_moves_and_signals_by_type():
    file = tisp.load_game(EXAMPLES / "honeypot.toml")
    kinds, moves, replies = file.players[0].types, *file.all_actions
    clues = {"real": [(0.9, 0.1), (0.6, 0.4)], "decoy": [(0.2, 0.8), (0.5, 0.5)]}

    def payoffs(state, types, actions):
        cell = kinds.index(types[0]), 0, moves.index(actions[0]), replies.index(actions[1])
        return file.payoffs[0][cell]

    def clue(state, types, actions):
        chances = clues[types[0]][moves.index(actions[0])]
        return dict(zip(file.states, chances, strict=True)) if actions[1] == "probe" else "end"

    assert_as_file(
        "honeypot",
        types={"host": {"real": 0.6, "decoy": 0.4}},
        actions={"host": moves, "intruder": replies},
        start="plain",
        payoffs=payoffs,
        next=clue,
        hidden=["host"],
    )


def test_kuhn_poker_from_one_deck():
    def payoffs(bets, cards, actions):
        bets, winner = bets + (actions[0] or actions[1]), np.sign(cards[0] - cards[1])
        return {"-pp": winner, "-bp": 1, "-pbp": -1}.get(bets, 2 * winner * bets.endswith("bb"))

    def onward(bets, cards, actions):
        bets += actions[0] or actions[1]
        return bets if bets in ("-p", "-b", "-pb") else "end"

    game = tisp.build_game(
        players=["ann", "bob"],
        prior={(one, other): 1 / 6 for one in range(3) for other in range(3) if one != other},
        start="-",
        actions=lambda bets: {"ann" if len(bets) % 2 else "bob": ["p", "b"]},
        payoffs=payoffs,
        next=onward,
        zero_sum=True,
        horizon=3,
    )
    assert game.wider_keys == ("prior",)
    assert tisp.solve(game).values["ann"] == pytest.approx(-1 / 18)


def test_states_past_the_horizon_are_neither_visited_nor_pretended():
    game = tisp.build_game(**SMALL, start=(), next=lambda seen, types, actions: (*seen, actions[0]))
    assert game.states == ("()", "0", "1", "0 0", "0 1", "1 0", "1 1")
    assert game.with_horizon(2).with_horizon(3).horizon == 3
    with pytest.raises(tisp.GameError, match="only the states that 3 rounds reach"):
        game.with_horizon(4)
    assert tisp.build_game(**SMALL).with_horizon(9).horizon == 9


def test_names():
    values = [0.1 + 0.2, -0.0, Fraction(1, 3), Enum("Mood", "calm").calm, frozenset("ba")]
    values += [namedtuple("Stock", "left price")(3, np.float64(2)), (1, (2, 3))]
    names = ["0.3", "0", "1/3", "calm", "{a b}", "left=3 price=2", "1 (2 3)"]
    assert list(map(name_of, values)) == names


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"payoffs": lambda s, t, a: 1 / a[0]}, "payoffs('play', (1, None), (0, 'x')): ZeroDiv"),
        ({"payoffs": lambda s, t, a: None}, "expected a pair of finite numbers, got None"),
        ({"payoffs": lambda s, t, a: (np.nan, 0)}, "expected a pair of finite numbers"),
        ({"zero_sum": True}, "with zero_sum, expected one finite number, got (1, 2)"),
        ({"next": lambda s, t, a: None}, "next('play', (1, None), (0, 'x')): expected a name"),
        ({"next": lambda s, t, a: [1]}, "expected a name, a number, a tuple or a dictionary"),
        ({"next": lambda s, t, a: {1: 0.5}}, "the probabilities sum to 0.5, not 1"),
        ({"next": lambda s, t, a: {1: 0.5, "1": 0.5}}, "1 and '1' would both be named '1'"),
        ({"next": "end"}, "next: expected a function"),
        ({"actions": {"c": [1]}}, "actions: unknown player 'c'"),
        ({"actions": lambda s: {"a": "xy"}}, "actions('play'): expected a list, got 'xy'"),
        ({"actions": {"a": []}}, "actions: a: expected a list of at least one"),
        ({"actions": {"a": range(300)}}, "300 actions for one player; the limit is 256"),
        ({"allowed": lambda s, p, t: [7]}, "allowed('play', 'a', 1): unknown action 7"),
        ({"allowed": lambda s, p, t: []}, "type '1' of 'a' has no action in state 'play'"),
        ({"becomes": lambda s, t, a: {"a": 3}}, "unknown type of 'a': 3"),
        ({"hidden": ["c"]}, "hidden: unknown player 'c'"),
        ({"types": {"a": [1, 2]}}, "types: expected {type: probability}"),
        ({"prior": {(1, 1): 1}}, "give either it or `types`"),
        ({"horizon": 0}, "horizon: expected a whole number"),
    ],
)
def test_refusals_name_the_call(change, message):
    with pytest.raises(tisp.GameError) as caught:
        tisp.build_game(**SMALL | change)
    assert message in str(caught.value)


def test_a_game_that_grows_without_end_is_stopped(monkeypatch):
    monkeypatch.setattr("tisp.formats.functions.exploring.MAX_TRANSITIONS", 1000)
    with pytest.raises(tisp.GameError, match="over 1,000 transitions"):
        tisp.build_game(**SMALL | {"horizon": 99}, start=(), next=lambda s, t, a: (*s, a))


def test_a_large_game_is_counted_before_it_is_tabulated(monkeypatch):
    monkeypatch.setattr("tisp.formats.functions.exploring.SCOUT_AT", 20)
    monkeypatch.setattr("tisp.formats.functions.exploring.MAX_TRANSITIONS", 1000)
    asked = []

    def build(horizon):
        return tisp.build_game(
            players=["one", "two"],
            actions={"one": [1, 2]},
            allowed=lambda state, player, kind: [1],
            payoffs=lambda state, types, actions: asked.append(state) or (0, 0),
            next=lambda state, types, actions: {state + 1 / (2 - actions[0]): 1, -1: 0},
            start=0,
            horizon=horizon,
        )

    with pytest.raises(tisp.GameError, match="over 1,000 transitions"):
        build(501)
    assert len(asked) < 20
    assert len(build(500).states) == 500
