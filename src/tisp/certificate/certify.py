"""The certificate of a profile: exact where the histories can be visited, else a lower bound."""

from itertools import islice, takewhile

import numpy as np

from tisp.beliefs import bayes
from tisp.certificate.gains import GAIN, VALUE, Worst
from tisp.certificate.graph import Measured, measure
from tisp.certificate.record import Certificate, Gain
from tisp.certificate.rounding import blur
from tisp.certificate.walk import Walk
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.tables import Tables, uniform_policy
from tisp.strategy.cells import Cells
from tisp.strategy.episodes import draw
from tisp.strategy.graph import GraphProfile, unfold
from tisp.strategy.profile import Histories, Moves, Profile

MAX_NODES = 30_000_000  # the largest tree that is walked whole
SMALL, UNFOLDED = 10_000, 1_000_000  # a larger tree is made a graph, of at most so many nodes
SAMPLES = 32  # histories that the lower bound follows
SAMPLE_NODES = 100_000  # the most nodes that it walks below them
SAMPLE_BULK = 3_000_000  # and the most policies that the profile may mix there


def certify(profile: Profile, max_nodes: float = MAX_NODES, seed: int = 0) -> Certificate:
    """Measure every type's gain at every history, if that takes at most `max_nodes` nodes.

    A graph is always measured whole: making it cost more.
    """
    game, starts = profile.game, start_states(profile.game)
    if game.endless:
        from tisp.certificate.endless import examine

        return _record(game, *examine(profile))
    if isinstance(profile, GraphProfile) and (found := measure(profile)):
        return _record(game, len(found.results), found.worst, found.results[profile.roots])
    walk = Walk(profile, Tables.of(game), Branches.of(game, profile.merged))
    size = walk.branches.size(starts, game.horizon)
    graph = unfold(profile, min(max_nodes, UNFOLDED)) if size > min(max_nodes, SMALL) else None
    if graph and (found := measure(graph)):
        return _record(game, len(found.results), found.worst, found.results[graph.roots])
    if size <= max_nodes:
        at_starts = walk.below(Histories.begin(profile, starts))
        return _record(game, walk.nodes, walk.worst, at_starts)
    walk.below(_late_histories(profile, walk.branches, np.random.default_rng(seed)))
    most = None
    if isinstance(profile, Cells):
        from tisp.certificate.covering import cover_cells
        from tisp.certificate.hulls import ceilings

        most = ceilings(game, reversed(cover_cells(profile)))
    return _record(game, walk.nodes, walk.worst, None, most)


def measure_any(graph: GraphProfile) -> Measured | None:
    """What holds at each node of a graph, with or without cycles, if each has one belief."""
    if not graph.game.endless:
        return measure(graph)
    from tisp.certificate.cycles import measure_cycles, reach

    reached = None if graph.game.correlated else reach(graph)
    return measure_cycles(graph, reached) if reached and reached.recurring else None


def _record(
    game: Game,
    nodes: int,
    worst: list[Worst],
    at_starts: Floats | None,
    ceilings: Floats | None = None,
) -> Certificate:
    """From `Findings`."""
    doubts = (blur(game) * (-1 if at_starts is None else 1)).tolist()  # a sample bounds from below
    gains = tuple(
        Gain(*name, max(0.0, gain + doubt), history())
        for name, (gain, history), doubt in zip(game.type_names, worst, doubts, strict=True)
    )
    if at_starts is None:
        most = None if ceilings is None else tuple((ceilings + blur(game)).tolist())
        return Certificate(False, nodes, gains, None, None, ceilings=most)
    total = np.tensordot(game.start[start_states(game)], at_starts, 1)
    return Certificate(
        True, nodes, gains, by_player(game, total[GAIN]), by_type(game, total[VALUE])
    )


def by_player(game: Game, amounts: Floats) -> dict[str, float]:
    """[J] amounts, averaged over each player's prior."""
    totals = np.bincount(game.owners, game.prior * amounts).tolist()
    return {player.name: total for player, total in zip(game.players, totals, strict=True)}


def by_type(game: Game, amounts: Floats) -> dict[str, dict[str, float]]:
    """[J] amounts, by player and type."""
    return {
        player.name: dict(zip(player.types, amounts[game.types_of(i)].tolist(), strict=True))
        for i, player in enumerate(game.players)
    }


def _late_histories(profile: Profile, branches: Branches, random: np.random.Generator) -> Histories:
    """Random histories, so late that the subtrees below them can be walked whole.

    A gain there is exact, so the largest is a proven bound on ε. Half of the histories follow the
    profile, and half move at random to leave the equilibrium path.
    """
    game = profile.game
    histories = Histories.begin(profile, random.choice(start_states(game), SAMPLES))
    wild = np.arange(SAMPLES) % 2 == 1
    sizes = _subtree_sizes(branches, game.horizon)
    for rounds in range(game.horizon, 1, -1):
        bulk = profile.bulk(histories).sum()
        if rounds <= len(sizes) and sizes[rounds - 1] * bulk <= SAMPLE_BULK:
            break
        alive = np.flatnonzero(branches.count(histories.states))
        if len(alive) == 0:
            break
        states, wild = histories.states[alive], wild[alive]
        policy = np.where(
            wild[:, None, None], uniform_policy(game, states), histories.policy[alive]
        )
        plays = bayes.plays(histories.beliefs[alive], policy, game.type_counts)
        branch = _draw_branches(random, game, branches, states, plays)
        histories = histories.extend(
            Moves(alive, branches.actions[branch], branches.target[branch])
        )
    return histories


def _draw_branches(
    random: np.random.Generator, game: Game, branches: Branches, states: Ints, plays: Floats
) -> Ints:
    """One branch below each state, likelier the likelier its actions are."""
    parent, branch = branches.below(states)
    chance = np.ones(len(branch))
    for player in np.flatnonzero(np.array(game.type_counts) > 1).tolist():
        chance *= plays[parent, player, branches.actions[branch, player]]
    table = np.zeros((len(states), branches.count(states).max()))
    table[parent, branch - branches.first[states[parent]]] = chance + 1e-12
    return branches.first[states] + draw(random, table)


def _subtree_sizes(branches: Branches, horizon: int) -> list[float]:
    """The most nodes in a subtree of one round, two and so on, while a sample could hold it."""
    sizes = (size.max() for size in islice(branches.subtree_sizes(), horizon))
    return list(takewhile(lambda size: size * SAMPLES <= SAMPLE_NODES, sizes))
