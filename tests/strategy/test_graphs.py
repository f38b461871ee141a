"""Profiles that are graphs: their certificate, and all that reads them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from brute_force import assert_certified
from known import chain_store, example
from sample_solutions import arbitrary, gains, position_at, random_game
from wide_games import assert_unrolls

import tisp
from tisp.certificate.certify import certify
from tisp.certificate.graph import measure
from tisp.certificate.walk import Walk
from tisp.model.tables import Tables
from tisp.report import explorer
from tisp.strategy.graph import GraphProfile, unfold
from tisp.strategy.profile import Histories


def shared(seed):
    """Random play by round and state, with actions of chance 0 and random stated beliefs."""
    random, tree = np.random.default_rng(seed), arbitrary(random_game(seed, horizon=3), seed)
    table, rounds = tree._profile, []
    levels = list(table.levels())
    for nodes, later in zip(levels, [*levels[1:], levels[0][:0]], strict=True):
        states, first = np.unique(table.states[nodes], return_index=True)
        owners = np.eye(2)[table.game.owners]
        beliefs = random.random((len(states), len(owners)))
        targets = table.states[table.below(nodes[first])[2]]
        children = np.unique(table.states[later]).searchsorted(targets)
        beliefs /= beliefs @ owners @ owners.T
        rounds.append((states, table.policies[nodes[first]], beliefs, children))
    return tree, GraphProfile.by_rounds(table.game, rounds)


@pytest.mark.parametrize("seed", range(25))
def test_random_graphs_against_brute_force_and_the_walk(seed):
    """Most share nodes between different beliefs, which the certificate must notice."""
    solution, coarse = shared(seed)
    assert_certified(replace(solution, _profile=coarse, certificate=certify(coarse)))
    graph = unfold(coarse, np.inf)
    assert_certified(replace(solution, _profile=graph, certificate=certify(graph)))
    walk = Walk(coarse, Tables.of(graph.game), graph.branches)
    walk.below(Histories.begin(coarse, graph.states[graph.roots]))
    found = [worst.gain for worst in measure(graph).worst]
    assert found == pytest.approx([worst.gain for worst in walk.worst], abs=1e-9)
    assert len(graph.states) <= walk.nodes


def test_a_slight_breach_of_bayes_rule_is_never_certified():
    graph = tisp.solve(chain_store(100))._profile
    node = graph.children[graph.first_child[graph.roots[0]]]
    policies = graph.policies.copy()
    policies[node, 1] = 1 - 1e-9, 1e-9  # the weak type fights a hair less than the strong one
    spoilt = replace(graph, policies=policies)
    assert measure(graph)
    assert measure(spoilt) is None
    found = certify(spoilt)
    assert not found.exact or found.nodes > len(graph.states)


def test_a_type_without_a_strategy_is_never_certified():
    graph = tisp.solve(chain_store(3))._profile
    with pytest.raises(FloatingPointError, match="not a distribution"):
        certify(replace(graph, policies=graph.policies * np.array([[0], [1], [1]])))


def test_the_worst_history_leads_to_the_spoilt_node():
    solution = tisp.solve(replace(chain_store(100), discount=0.99))
    position = solution.start()
    for _ in range(40):
        position = position.after("wait", "enter").after("yield", "wait")
    policies = solution._profile.policies.copy()
    policies[position.node, 2] = policies[position.node, 2, ::-1]
    worst = certify(replace(solution._profile, policies=policies)).gains[2]
    assert worst.gain == pytest.approx(0.5 * 0.99)
    assert position_at(solution, worst.history).node == position.node


def test_positions_with_one_node_agree_and_know_if_they_are_reached():
    solution, seen = tisp.solve(chain_store(5)), {}

    def visit(position, chances):
        """`chances` is that of the history with each type of incumbent."""
        assert position.on_path == (chances.sum() > 0)
        belief = list(position.belief("incumbent").values())
        assert seen.setdefault(position.node, (position.round, belief)) == (
            position.round,
            pytest.approx(belief),
        )
        for first in [] if position.finished else position.policy("incumbent", "weak"):
            for second, chance in position.policy("entrant").items():
                plays = [position.policy("incumbent", t)[first] for t in ("strong", "weak")]
                visit(position.after(first, second), chances * plays * chance)

    visit(solution.start(), np.array([0.01, 0.99]))
    assert sum(round < 10 for round, _ in seen.values()) == solution.certificate.nodes


def test_the_sample_of_format_2_opens():
    solution = tisp.load_solution(Path(__file__).parents[1] / "samples/graph-2.tisp")
    assert solution.values == pytest.approx({"incumbent": 0.1, "entrant": 0.7})
    assert_certified(solution)


@pytest.mark.parametrize("name", ["correlated-2", "hidden-2"])
def test_the_samples_of_wider_games_open(name):
    solution = tisp.load_solution(Path(__file__).parents[1] / f"samples/{name}.tisp")
    assert solution.game.wider_keys
    assert_unrolls(solution.certificate, solution.game, solution.start)


def test_mixture_play_has_no_nodes():
    assert tisp.solve(example("zamir", 3), "grid").start().node is None


def test_every_command_follows_the_nodes_of_a_long_game(run, tmp_path):
    solution = tisp.solve(chain_store(200))
    solution.save("chain.tisp")
    assert certify(tisp.load_solution("chain.tisp")._profile) == solution.certificate
    status, printed = run("show", "chain.tisp", "wait,enter", "yield,wait", "--json")
    assert (status, json.loads(printed)["beliefs"]["incumbent"]["weak"]) == (0, 1)
    assert run("report", "chain.tisp", "--out", "chain.html")[0] == 0
    assert run("simulate", "chain.tisp", "--episodes", "50")[0] == 0
    page = explorer.explorer(solution)
    assert (len(json.loads(page.data)["nodes"]), page.left_out) == (solution.certificate.nodes, [])

    (tmp_path / "enter.csv").write_text("player,action,probability\nentrant,enter,1\n")
    found = tisp.check(solution, "enter.csv", "entrant")
    assert found.exact
    assert gains(found)[2] > 90  # it is fought in nearly every market, at a cost of 0.5


@pytest.mark.parametrize("name", ["roots", "states", "first_child", "children", "beliefs"])
@pytest.mark.parametrize("change", [-1, 1, 10**6])
def test_a_damaged_graph_is_refused(name, change):
    graph = tisp.solve(chain_store(3))._profile
    arrays = {key: array.copy() for key, array in graph.to_arrays().items()}
    arrays[name][-1] += change * (100 if name == "children" else 1)
    with pytest.raises((ValueError, IndexError)):
        GraphProfile.from_arrays(graph.game, arrays)
