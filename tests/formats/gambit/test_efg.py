import random
import re

import numpy as np
import pytest
from file_checks import AWKWARD, EXAMPLES, assert_same_game, edited, example, load, refusal
from sample_solutions import random_game

import tisp
from tisp.formats.gambit import writer
from tisp.formats.gambit.parser import CHANCE, parse_efg
from tisp.formats.gambit.writer import write_efg
from tisp.formats.load import load_game
from tisp.model.transitions import END

WARRANTY = example("warranty.efg")
HEAD = 'EFG 2 R "" { "A" "B" }\n'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "game.efg"


@pytest.fixture
def pyspiel():
    return pytest.importorskip("pyspiel")


def awkward_game():
    """Awkward names, and numbers that neither a short fraction nor a short decimal writes."""
    size = len(AWKWARD)
    return tisp.Game.from_arrays(
        np.random.default_rng(0).normal(size=(1, 3, 2, size, 2, 2)) * [1e20, 1e-9],
        horizon=1,
        priors=[np.array([1, np.e, np.pi]) / (1 + np.e + np.pi), [1e-300, 1]],
        name="two\nlines",
        players=("}", 'the "other"\\'),
        types=(AWKWARD[:3], AWKWARD[-2:]),
        actions=(AWKWARD, AWKWARD[5:7]),
    )


def uniform_values(game):
    """Both players' values when every choice is made at random, by backward induction."""
    priors = [player.prior for player in game.players]
    rewards = np.einsum("stuabi,t,u->sabi", game.payoffs, *priors)
    values = np.zeros((len(game.states) + 1, 2))
    for _ in range(game.horizon):
        later, values = values, np.zeros_like(values)
        for s, a, b in np.argwhere(game.legal):
            onward = sum(p * later[target] for target, p in game.outcomes(s, a, b).items())
            values[s] += (rewards[s, a, b] + game.discount * onward) / game.legal[s].sum()
    return game.start @ values[:END]


def judged(pyspiel, text):
    """OpenSpiel's values and NashConv for random play. NashConv depends on who knows what."""
    game = pyspiel.load_efg_game(text)
    policy = pyspiel.UniformRandomPolicy(game)
    values = pyspiel.expected_returns(game.new_initial_state(), policy, -1, False)
    return [*values, pyspiel.nash_conv(game, policy, True)]


def exported(game, path):
    write_efg(game, path)
    return path.read_text()


def scrambled(text, rng):
    """The same game with each information set's branches shuffled, and no useful labels."""
    orders, lines = {}, [HEAD]

    def write(node):
        move, size = node.move, len(node.children)
        order = orders.setdefault(move[:2], rng.sample(range(size), size))
        if not size:
            lines.append('t "" {} "" {{ {} {} }}'.format(len(lines), *node.payoffs))
        elif move.player == CHANCE:
            branches = " ".join(f'"" {move.chances[i]}' for i in order)
            lines.append(f'c "" {move.number} "" {{ {branches} }} 0')
        else:
            branches = '"x" ' * size
            lines.append(f'p "" {move.player + 1} {move.number} "" {{ {branches}}} 0')
        for i in order:
            write(node.children[i])

    write(parse_efg(text).root)
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(30))
def test_export_then_import_keeps_values_and_information(pyspiel, path, seed):
    game = random_game(seed)
    text = exported(game, path)
    expected = judged(pyspiel, text)
    assert expected[:2] == pytest.approx(uniform_values(game))
    assert judged(pyspiel, exported(load_game(path), path)) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["patrol", "zamir", "beer-quiche", "chain-store"])
def test_information_sets_decide_which_branches_are_one_move(pyspiel, path, name):
    text = exported(load_game(EXAMPLES / f"{name}.toml").with_horizon(3), path)
    game = load(path, scrambled(text, random.Random(1)))
    assert judged(pyspiel, exported(game, path)) == pytest.approx(judged(pyspiel, text))


def test_awkward_names_load_in_openspiel_and_come_back(pyspiel, path):
    game = awkward_game()
    assert judged(pyspiel, exported(game, path))[:2] == pytest.approx(uniform_values(game))
    back = load_game(path)
    assert (back.name, back.actions) == (game.name, game.actions)
    assert [(p.name, p.types) for p in back.players] == [(p.name, p.types) for p in game.players]
    np.testing.assert_allclose(back.prior, game.prior, rtol=1e-14)
    np.testing.assert_array_equal(back.payoffs, game.payoffs)


@pytest.mark.parametrize("game", [awkward_game(), *map(random_game, range(8))])
def test_exports_load_in_gambit_and_its_own_files_load_here(path, game):
    gambit = pytest.importorskip("pygambit")
    write_efg(game, path)
    tree = gambit.read_efg(str(path))
    profile = tree.mixed_behavior_profile(rational=True)
    values = [float(profile.payoff(player)) for player in tree.players]
    assert values == pytest.approx(uniform_values(game))
    assert uniform_values(load(path, tree.to_efg())) == pytest.approx(values)


@pytest.mark.parametrize("name", ["beer-quiche", "chain-store", "one-card-poker", "zamir"])
def test_export_then_import_solves_to_the_same_values(path, name):
    game = load_game(EXAMPLES / f"{name}.toml")
    game = game.with_horizon(min(game.horizon, 4))
    write_efg(game, path)
    assert tisp.solve(load_game(path)).values == pytest.approx(tisp.solve(game).values, abs=1e-6)


def test_a_huge_export_is_refused_before_writing(path):
    with pytest.raises(tisp.GameError, match="more than 5,000,000 nodes; a horizon of 4 fits"):
        write_efg(tisp.games.security(targets=5, horizon=20), path)
    assert not list(path.parent.iterdir())


@pytest.mark.parametrize("seed", range(10))
def test_the_estimate_bounds_the_nodes(path, monkeypatch, seed):
    game = random_game(seed).with_horizon(3)
    nodes = write_efg(game, path)
    assert nodes == len(re.findall(r'(?m)^[cpt] "', path.read_text()))
    monkeypatch.setattr(writer, "MAX_NODES", nodes - 1)
    with pytest.raises(tisp.GameError, match="nodes"):
        write_efg(game, path)


def test_depth_needs_no_recursion(path):
    stop_or_go = np.array([[[[0, 1]], [[1, 0]]]])
    game = tisp.Game.from_arrays(np.ones((1, 1, 1, 2, 1)), horizon=1200, transitions=stop_or_go)
    write_efg(game, path)
    assert load_game(path).horizon == 1200


def test_signalling_game_with_payoffs_on_inner_nodes():
    game = load_game(EXAMPLES / "warranty.efg")
    assert (game.horizon, game.states) == (2, ("start", "warranty", "none"))
    assert (game.players[0].types, game.players[0].prior) == (("sound", "faulty"), (0.25, 0.75))
    assert game.actions[:2] == ((("warranty", "none"), ("wait",)), (("wait",), ("buy", "leave")))
    assert game.payoffs[1, :, 0, 0].tolist() == [[[2.5, 2], [-0.5, 0]], [[-2, -1], [-0.5, 0]]]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", " ").replace(" {", "{").replace(" }", "}"),
        lambda text: text.replace(",", "").replace("EFG 2 R", "EFG 2 D"),
        lambda text: text.replace("1/4", ".25").replace("3/2", "15e-1"),
        lambda text: re.sub(r'(?m)^"A seller.*', "", text),
        lambda text: text.replace("A seller", 'A \\"seller\\" {\n'),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: 'p "" 2 1 1'.join(re.split(r'(?<=none" } 0\n)p "" 2 1.*(?=\nt "" 3)', text)),
    ],
)
def test_spellings_of_one_tree(path, change):
    assert change(WARRANTY) != WARRANTY
    assert_same_game(load(path, change(WARRANTY)), load_game(EXAMPLES / "warranty.efg"))


def test_empty_repeated_and_unlike_labels(path):
    text = WARRANTY.replace('"sound"', '""').replace('"faulty"', '""').replace("leave", "buy")
    text = edited(text, '{ "warranty" "none" }', '{ "W" "N" }').replace('"buyer"', '"seller"')
    game = load(path, text.replace('p "" 2', 'p "end" 2'))
    assert [player.name for player in game.players] == ["seller", "seller (2)"]
    assert game.players[0].types == ("type 1", "type 2")
    assert game.actions[0][0] == ("W / warranty", "N / none")
    assert game.actions[1][1] == ("buy", "buy (2)")
    assert game.states == ("start", "end (2)", "end (3)")


def joint_deal(chances):
    """One chance move deals both types; then the second player moves, and the first unseeing."""
    pairs = [(t, u) for t in (1, 2) for u in (1, 2)]
    deal = " ".join(f'"{t}{u}" {chance}' for (t, u), chance in zip(pairs, chances, strict=True))
    lines = [f'c "" 1 "" {{ {deal} }} 1 "" {{ 0 100 }}']
    for t, u in pairs:
        lines.append(f'p "" 2 {u} "" {{ "l" "r" }} 0')
        for b in (1, 2):
            lines.append(f'p "" 1 {t} "" {{ "u" "d" }} 0')
            lines += [f't "" {t}{u}{a}{b} "" {{ {t}{u}{a}{b} 0 }}' for a in (1, 2)]
    return HEAD + "\n".join(lines)


def test_joint_deal_and_the_second_player_listed_first(path):
    game = load(path, joint_deal(["1/12", "3/12", "2/12", "6/12"]))
    assert game.horizon == 1
    assert game.prior == pytest.approx([1 / 3, 2 / 3, 1 / 4, 3 / 4])
    assert game.payoffs[0, 1, 0].tolist() == [
        [[2111, 100], [2112, 100]],
        [[2121, 100], [2122, 100]],
    ]


def test_a_final_lottery_may_depend_on_the_type(path):
    lottery = 'c "" 2 "" { "holds" 1/4 "breaks" 3/4 } 0 t "" 2 t "" 4 "" { -1 -2 }'
    game = load(path, edited(WARRANTY, 't "" 4 "bad sale" { 3, -2 }', lottery))
    assert game.payoffs[2, 1, 0, 0, 0].tolist() == [0, -1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WARRANTY.replace('"buyer"', '"buyer" "judge"'), "line 1: expected two players, got 3"),
        (WARRANTY.replace("3/4", "1/2"), "line 4: chance: the probabilities sum to 0.75"),
        (WARRANTY.replace("3, -2", "3, -2, 0"), "line 17: expected two payoffs, got 3"),
        (WARRANTY.replace("3, -2", "1e999999999, 0"), "line 17: '1e999999999' is past the limit"),
        (WARRANTY.replace('4 "bad', '3 "bad'), "line 17: outcome 3 differs"),
        (WARRANTY.replace('"leave"', '"go"', 1), "line 13: information set 1 differs"),
        (HEAD + 't "" 7', "line 2: outcome 7 has no payoffs"),
        (HEAD + 't "', "line 2: a quote is not closed"),
        (WARRANTY.removesuffix('t "" 0\n'), "the file ends before all children of line 16"),
        (WARRANTY + 't "" 0', "line 19: the tree is complete, but 't' follows it"),
        ('NFG 1 R "" { "A" "B" } { 1 1 } 0 0', "line 1: expected 'EFG', got 'NFG'"),
    ],
    ids=lambda text: text[-30:],
)
def test_faults_are_refused_with_place_and_reason(path, text, message):
    assert re.search(message, refusal(path, text))
