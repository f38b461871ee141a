"""OpenSpiel and PettingZoo judge what we hand them."""

import copy
import pickle

import numpy as np
import pytest
from sample_solutions import arbitrary, example_game, named_game, random_game
from wide_games import wide_game

import tisp
from tisp import interop
from tisp.simulators.estimation import Estimate
from tisp.simulators.game import SimulatedGame
from tisp.simulators.sampler import Sampler

pyspiel = pytest.importorskip("pyspiel")
pytest.importorskip("pettingzoo")

GAMES = {
    "patrol": example_game("patrol"),
    "poker": example_game("one-card-poker"),
    "names": named_game(),
    **{f"random {seed}": random_game(seed) for seed in range(6)},
}
every_game = pytest.mark.parametrize("game", GAMES.values(), ids=GAMES)


def assert_openspiel_agrees(solution):
    from open_spiel.python.algorithms.expected_game_score import policy_value
    from open_spiel.python.algorithms.exploitability import nash_conv

    policy = interop.to_openspiel_policy(solution)
    found = nash_conv(policy.game, policy, return_only_nash_conv=False)
    ours = list(solution.certificate.start_gains.values())
    assert found.player_improvements == pytest.approx(ours, abs=1e-10)
    assert found.nash_conv == pytest.approx(solution.certificate.exploitability, abs=1e-10)
    values = policy_value(policy.game.new_initial_state(), [policy, policy])
    assert values == pytest.approx(list(solution.values.values()), abs=1e-10)


@pytest.mark.parametrize("name", [name for name in GAMES if name != "names"])
def test_nash_conv_of_an_arbitrary_profile_is_the_certificates(name):
    assert_openspiel_agrees(arbitrary(GAMES[name]))


@pytest.mark.filterwarnings("ignore::tisp.ConvergenceWarning")
@pytest.mark.parametrize("method", ["tree", "grid"])
def test_nash_conv_of_a_solution_is_the_certificates(method):
    assert_openspiel_agrees(tisp.solve(tisp.games.security(zero_sum=False, horizon=3), method))


@every_game
def test_openspiel_finds_the_game_consistent(game):
    pyspiel.random_sim_test(interop.to_openspiel(game), num_sims=5, serialize=False, verbose=False)


def test_openspiels_own_solver_finds_the_known_value():
    from open_spiel.python.algorithms.cfr import CFRPlusSolver
    from open_spiel.python.algorithms.expected_game_score import policy_value

    game = interop.to_openspiel(GAMES["poker"])
    solver = CFRPlusSolver(game)
    for _ in range(150):
        solver.evaluate_and_update_policy()
    values = policy_value(game.new_initial_state(), [solver.average_policy()] * 2)
    assert values == pytest.approx([1 / 3, -1 / 3], abs=0.01)


def test_openspiel_refuses_an_illegal_move():
    with pytest.raises(tisp.GameError, match="not legal"):
        interop.to_openspiel(GAMES["poker"]).new_initial_state().apply_action(7)


@pytest.mark.filterwarnings("ignore:The old environment creation API")
@pytest.mark.parametrize("name", [*GAMES, "tagging"])
def test_pettingzoos_own_tests(name):
    from pettingzoo.test import parallel_api_test, parallel_seed_test

    game = GAMES.get(name) or tisp.games.tagging(size=4)
    parallel_api_test(interop.to_pettingzoo(game), num_cycles=50)
    if game.legal.all() and len(set(game.actions)) == 1:  # this test ignores action masks
        parallel_seed_test(lambda: interop.to_pettingzoo(game), num_cycles=20)


def test_an_agent_sees_its_own_type_only():
    env, views = interop.to_pettingzoo(GAMES["patrol"]), []
    for kind in range(2):
        views.append(env.sub_reset(0, {"smuggler": kind, "patrol": 0}, seed=0)[0])
        assert all(env.observation_space(agent).contains(views[-1][agent]) for agent in env.agents)
    same = {a: np.array_equal(*(view[a]["observation"] for view in views)) for a in env.agents}
    assert same == {"smuggler": False, "patrol": True}


def test_an_illegal_action_is_an_error_and_not_a_payoff():
    env = interop.to_pettingzoo(example_game("beer-quiche"))
    with pytest.raises(tisp.GameError, match="call reset"):
        env.step({"sender": 0, "receiver": 0})
    env.reset(seed=0)
    fight = list(env.outline.actions["receiver"]).index("fight")
    with pytest.raises(tisp.GameError, match="'fight' of 'receiver' is not legal"):
        env.step({"sender": 0, "receiver": fight})
    with pytest.raises(tisp.GameError, match="action of 'receiver': expected 0 to 2, got None"):
        env.step({"sender": 0})


@every_game
def test_an_environment_becomes_the_simulator_that_it_came_from(game):
    direct, random = game.simulator(), np.random.default_rng(0)
    wrapped = interop.from_pettingzoo(interop.to_pettingzoo(game))
    states, types = wrapped.sub_reset(1, wrapped.outline.prior, 400, random)
    masks = wrapped.legal(states)
    for ours, theirs in zip(masks, direct.legal(states), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    actions = np.stack([(random.random(mask.shape) * mask).argmax(axis=1) for mask in masks], 1)
    (_, payoffs, ended), (_, expected, ends) = (
        each.step(states, types, actions, random) for each in (wrapped, direct)
    )
    np.testing.assert_array_equal(payoffs, expected)
    assert ended.mean() == pytest.approx(ends.mean(), abs=0.12)


def test_solving_an_environment_finds_the_known_values():
    simulator = interop.from_pettingzoo(interop.to_pettingzoo(example_game("beer-quiche")))
    values = tisp.solve(simulator, samples=2000).values
    assert values == pytest.approx({"sender": 1.1, "receiver": 0.9}, abs=1e-6)


def test_what_cannot_be_exchanged_says_why():
    game = GAMES["poker"]
    with pytest.raises(tisp.GameError, match="expected a Solution, got Game"):
        interop.to_openspiel_policy(game)
    with pytest.raises(tisp.GameError, match="has no sub_reset"):
        interop.from_pettingzoo(object())
    with pytest.raises(tisp.GameError, match="the agents are"):
        interop.from_pettingzoo(interop.to_pettingzoo(game), GAMES["patrol"].simulator().outline)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
)
def test_openspiel_objects_can_be_copied_and_pickled(duplicate):
    from open_spiel.python.algorithms.exploitability import nash_conv

    solution = arbitrary(GAMES["poker"])
    policy = interop.to_openspiel_policy(solution)
    found = nash_conv(duplicate(policy.game), duplicate(policy))
    assert found == pytest.approx(solution.certificate.exploitability, abs=1e-10)
    state = interop.to_openspiel(GAMES["patrol"]).new_initial_state()
    while not state.is_terminal():
        twin, before = duplicate(state), state.history()
        twin.apply_action(move := twin.legal_actions()[-1])
        assert state.history() == before
        state.apply_action(move)
        assert twin.history() == state.history()
        assert twin.information_state_string(0) == state.information_state_string(0)
    assert twin.returns() == state.returns()


@pytest.mark.parametrize("agent", ["smuggler", "patrol"])
def test_a_mask_may_depend_on_the_agents_own_type_alone(agent):
    env = interop.to_pettingzoo(GAMES["patrol"])
    sub_reset = env.sub_reset

    def masking(round, types, state, seed):
        observations, infos = sub_reset(round, types, state, seed)
        observations[agent]["action_mask"][0] &= types["smuggler"] == 0
        observations[agent]["action_mask"][0] |= not observations[agent]["action_mask"].any()
        return observations, infos

    env.sub_reset = masking
    simulator = interop.from_pettingzoo(env)
    if agent == "smuggler":
        assert SimulatedGame.of(simulator).wider_keys == ("allowed",)
    else:
        with pytest.raises(tisp.GameError, match="of 'patrol' depends on the type of 'smuggler'"):
            tisp.solve(simulator)


@pytest.mark.parametrize(("part", "word"), [(2, "terminated"), (3, "truncated")])
def test_an_agent_that_leaves_alone_is_refused(part, word):
    env = interop.to_pettingzoo(GAMES["patrol"])
    step = env.step

    def leaving(actions):
        results = step(actions)
        results[part]["patrol"] = True
        return results

    env.step = leaving
    with pytest.raises(tisp.GameError, match=f"only 'patrol' was {word}"):
        tisp.solve(interop.from_pettingzoo(env))


@pytest.mark.parametrize("form", ["correlated", "one does all"])
def test_a_wider_game_survives_an_environment(form):
    game = wide_game(form, 1)
    estimate = Estimate(
        Sampler(interop.from_pettingzoo(interop.to_pettingzoo(game))), np.random.default_rng(0)
    )
    assert estimate.gather(1500)
    assert estimate.game().wider_keys == game.wider_keys


def test_an_environment_keeps_a_hidden_action_from_the_opponent():
    env = interop.to_pettingzoo(wide_game("one hides", 0))
    env.reset(seed=0)
    seen = env.step({"first": 1, "second": 1})[0]
    assert seen["first"]["observation"][-5:-1].tolist() == [0, 1, 0, 1]
    assert seen["second"]["observation"][-5:-1].tolist() == [0, 0, 0, 1]
