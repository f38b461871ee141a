"""Each key against the same game from arrays, or from a file that spells it out."""

import numpy as np
import pytest
from file_checks import EXAMPLES, assert_same_game, edited, example, load, refusal

import tisp
from tisp.model.transitions import END

HONEYPOT, SCOUTS = example("honeypot.toml"), example("rival-scouts.toml")
MARKOV, GANG = example("markov-state.toml"), example("gang-of-four.toml")
TALK = example("cheap-talk.toml")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "game.toml"


def assert_as_arrays(game, payoffs, **arrays):
    names = {
        "players": [player.name for player in game.players],
        "types": [player.types for player in game.players],
        "actions": game.all_actions,
        "states": game.states,
    }
    assert_same_game(game, tisp.Game.from_arrays(payoffs, horizon=game.horizon, **names, **arrays))


def test_allowed(path):
    payoffs = np.broadcast_to([[[3, 3], [0, 4]], [[4, 0], [1, 1]]], (2, 2, 1, 2, 2, 2))
    assert_as_arrays(
        load(path, GANG),
        payoffs,
        priors=[[0.9, 0.1], [1]],
        transitions=np.broadcast_to(np.eye(2), (2, 2, 2, 2)),
        allowed=[[[[1, 1], [1, 0]], [[1, 1], [0, 1]]], None],
    )


def test_prior(path):
    payoffs = [[[[-1, 2], [4, -2]], [[-2, 3], [1, 0]]], [[[0, 4], [1, -3]], [[-1, 5], [-1, -4]]]]
    assert_as_arrays(load(path, SCOUTS), [payoffs], prior=[[0.4, 0.1], [0.15, 0.35]])


def test_becomes(path):
    payoffs = [[[[[1, 0], [0, 0]]], [[[0, 0], [0, 1]]]]]
    assert_as_arrays(
        load(path, MARKOV), payoffs, becomes=[[[[2 / 3, 1 / 3], [1 / 3, 2 / 3]]], None]
    )
    by_action = 'becomes.insider.left = [["left", "right"], ["left", "left"]]'
    game = load(path, MARKOV.partition("becomes")[0] + by_action)
    assert game.sequels(0, (0, 0), (0, 1)) == game.sequels(0, (1, 0), (0, 0)) == {(0, 1, 0): 1}
    assert game.sequels(0, (0, 0), (1, 1)) == {(0, 0, 0): 1}


def test_next_by_type_and_hidden(path):
    game = load(path, HONEYPOT)
    assert game.hidden.tolist() == [[True, False]] * 2
    assert game.sequels(1, (0, 0), (1, 0)) == {(0, 0, 0): 0.6, (1, 0, 0): 0.4}
    assert game.sequels(0, (1, 0), (0, 0)) == {(0, 1, 0): 0.2, (1, 1, 0): 0.8}
    assert game.sequels(0, (1, 0), (0, 1)) == {(END, 1, 0): 1}


@pytest.mark.parametrize(
    ("written", "keys"),
    [("{ a = 0.5, b = 0.5 }", ()), ('{ a = "b", b = { a = 0.5, b = 0.5 } }', ("next by type",))],
)
def test_types_that_are_named_as_states_are(path, written, keys):
    text = f"""horizon = 2
        start = "a"
        players = [{{ name = "p", types = {{ a = 0.5, b = 0.5 }}, actions = ["x"] }},
                   {{ name = "q", actions = ["y"] }}]
        states = {{ a = {{ next = {written} }}, b = {{}} }}"""
    assert load(path, text).wider_keys == keys


def test_an_excluded_pair_needs_no_payoffs(path):
    text = edited(SCOUTS, "{ firm = 0.4, soft = 0.1 }", "{ firm = 0.5 }")
    game = load(path, text := edited(text, "payoffs.dry.soft", "#"))
    assert game.joint_prior.tolist() == [[0.5, 0], [0.15, 0.35]]
    assert game.payoffs[0, 1, 1, 0, 1, 0] == 5
    assert "no payoffs for the type 'soft'" in refusal(path, text + 'becomes.guard.firm = "soft"')


def test_a_sweep_of_a_joint_prior_keeps_what_each_type_believes():
    game = tisp.load_game(EXAMPLES / "rival-scouts.toml").with_horizon(1)
    rows = tisp.sweep(game, "prior.dry", [0.2])
    priors = [[0.2 * 0.8, 0.2 * 0.2], [0.8 * 0.3, 0.8 * 0.7]]
    expected = tisp.solve(tisp.Game.from_arrays(game.payoffs, horizon=1, prior=priors))
    assert rows[0]["value: raider"] == pytest.approx(expected.values["first"])


def test_turns_give_the_game_with_wait():
    released = tisp.load_game(EXAMPLES.parent / "tests/samples/0.1.0/beer-quiche.toml")
    assert_same_game(tisp.load_game(EXAMPLES / "beer-quiche.toml"), released)


PLAYERS = """horizon = 4
    start = "s"
    players = [{ name = "p", types = { g = 0.3, h = 0.7 }, actions = ["a", "b", "c"] },
               { name = "q", actions = ["x", "y"] }]
"""
TABLE = """[states.s]
    payoffs.g = [[[1, 2], [3, 4]], [[5, 6], [7, 8]], [[9, 0], [2, 1]]]
    payoffs.h = [[[4, 3], [6, 5]], [[8, 7], [0, 9]], [[1, 1], [2, 2]]]
    allowed.p.h = ["a", "c"]
"""


def test_a_move_and_its_reply_in_one_table(path):
    spelt_out = """[states.s]
        turn = "p"
        allowed.p.h = ["a", "c"]
        next = ["s: a", "s: b", "s: c"]
        [states."s: a"]
        turn = "q"
        payoffs = { g = [[1, 2], [3, 4]], h = [[4, 3], [6, 5]] }
        next = ["s", "end"]
        [states."s: b"]
        turn = "q"
        payoffs = { g = [[5, 6], [7, 8]], h = [[8, 7], [0, 9]] }
        next = "end"
        [states."s: c"]
        turn = "q"
        payoffs = { g = [[9, 0], [2, 1]], h = [[1, 1], [2, 2]] }
        next = "s"
    """
    short = 'turn = ["p", "q"]\nnext = [["s", "end"], ["end", "end"], ["s", "s"]]'
    assert_same_game(load(path, PLAYERS + TABLE + short), load(path, PLAYERS + spelt_out))


def test_the_second_player_may_lead_and_the_reply_may_be_hidden(path):
    spelt_out = """[states.s]
        turn = "q"
        next = ["s: x", "s: y"]
        [states."s: x"]
        turn = "p"
        hidden = ["p"]
        allowed.p.h = ["a", "c"]
        payoffs = { g = [[1, 2], [5, 6], [9, 0]], h = [[4, 3], [8, 7], [1, 1]] }
        next = { g = "s", h = { s = 0.5, end = 0.5 } }
        becomes.p.g = "h"
        [states."s: y"]
        like = "s: x"
        payoffs = { g = [[3, 4], [7, 8], [2, 1]], h = [[6, 5], [0, 9], [2, 2]] }
    """
    short = """turn = ["q", "p"]
        hidden = ["p"]
        next = { g = "s", h = { s = 0.5, end = 0.5 } }
        becomes.p.g = "h"
    """
    assert_same_game(load(path, PLAYERS + TABLE + short), load(path, PLAYERS + spelt_out))


@pytest.mark.parametrize(
    ("short", "matrix"),
    [
        ('{ y = "end", x = "s" }', '[["s", "end"], ["s", "end"], ["s", "end"]]'),
        ('{ a = "s", b = "end", c = "s" }', '[["s", "s"], ["end", "end"], ["s", "s"]]'),
        (
            '{ g = "s", h = { x = "end", y = { s = 1 } } }',
            '{ g = "s", h = [["end", "s"], ["end", "s"], ["end", "s"]] }',
        ),
    ],
)
def test_next_by_one_players_action(path, short, matrix):
    games = (load(path, f"{PLAYERS}{TABLE}next = {text}") for text in (short, matrix))
    assert_same_game(*games)


def test_a_horizon_that_ends_before_the_reply_is_doubted(path):
    with pytest.warns(tisp.GameWarning, match="horizon: in 'advice' the game ends before the"):
        load(path, edited(TALK, "horizon = 2", "horizon = 1"))


def test_a_sheet_of_payoffs_lists_only_what_can_occur(path):
    rows = ["p type,p action,q action,p payoff,q payoff", "g,a,,1,2", "g,b,,3,4", "g,c,,5,6"]
    text = PLAYERS + 'payoffs = "u.csv"\nstates.s = { turn = "p", allowed.p.h = ["b"] }'
    text = edited(text, ', actions = ["x", "y"]', ', actions = ["x"]')
    (path.parent / "u.csv").write_text("\n".join(rows))
    assert refusal(path, text).endswith("there is no row for p type 'h', p action 'b'")
    (path.parent / "u.csv").write_text("\n".join([*rows, "h,b,wait,7,8"]))
    assert load(path, text).payoffs[0, :, 0, 1, 0].tolist() == [[3, 4], [7, 8]]


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (GANG, '= ["defect"]', "= []", 'allowed.row."tit for tat": expected a list of at least'),
        (GANG, '= ["defect"]', '= ["defcet"]', "unknown action 'defcet'; did you mean 'defect'?"),
        (GANG, 'row."tit for tat"', "row", "allowed.row: expected a table by type, got a list"),
        (GANG, 'like = "column c', 'like = "c', '"column defected".like: unknown state'),
        (GANG, 'like = "column cooperated', 'like = "column defected', "has a `like` of its own"),
        (SCOUTS, "soft = 0.35", "soft = 0.3", "prior: the probabilities sum to 0.95"),
        (SCOUTS, '"wet"]', '"wet", "icy"]', "prior: the type 'icy' is in no possible pair"),
        (SCOUTS, "prior.wet", "prior.firm", "prior: unknown type 'firm'"),
        (SCOUTS, '["dry", "wet"]', "{ dry = 1 }", "players[0].types: with a joint `prior`"),
        (SCOUTS, "payoffs.dry.soft", "#", "payoffs.dry: no payoffs for the type 'soft' of 'guard'"),
        (SCOUTS, "field]", 'field]\nbecomes.raider.dry = "wet"', "state 'field': two types of"),
        (MARKOV, 'right = "1/3"', 'rihgt = "1/3"', "insider.left: unknown type 'rihgt'; did you"),
        (MARKOV, '"2/3"', '"1/3"', "becomes.insider.left: the probabilities sum to 0.666"),
        (HONEYPOT, '["host"]', '"host"', "states.plain.hidden: expected a list"),
        (HONEYPOT, '["host"]', '["hots"]', "hidden: unknown player 'hots'"),
        (HONEYPOT, "next.decoy", "next.decay", "states.plain.next: unknown type 'decay'"),
        (HONEYPOT, "odd = 0.8", "odd = 0.7", "next.decoy[0][0]: the probabilities sum to 0.9"),
        (TALK, "advice]", 'advice]\nnext.low = "end"', "no next state for the action 'middle'"),
        (SCOUTS, "field]", 'field]\nnext.ridge = "end"', "both players have these actions"),
        (TALK, '"minister"]', '"expert"]', "turn: the name 'expert' is repeated"),
        (TALK, '["expert", "minister"]', "1", "turn: expected a player or a list of players"),
        (TALK, '["expert", "minister"]', '"export"', "turn: unknown player 'export'"),
        (TALK, "advice]", 'advice]\nhidden = ["expert"]', "the reply sees the move of 'expert'"),
        (TALK, ', "minister"]', ']\nactions.minister = ["x"]', "gives 'minister' no move here"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_key_and_cause(path, text, old, new, message):
    assert message in refusal(path, edited(text, old, new))
