"""One informed player, where beliefs do not recur: smoothed play on ever finer belief points.

Backward induction, or damped value iteration, takes the `grid`'s Newton step at each point. Points
are added where values differ most. Each round is then solved once more in many small cells, whose ε
has a bound.
"""

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from tisp.beliefs.bayes import logarithm
from tisp.beliefs.interpolation import locate
from tisp.beliefs.mesh import Mesh
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import start_states
from tisp.model.tables import cautious_policy, restore_units
from tisp.solvers.grid.newton_learner import newton
from tisp.solvers.grid.points import Later, Points, Stage
from tisp.solvers.grid.settings import Grid
from tisp.solvers.round.equations import Rules
from tisp.solvers.task import Outcome
from tisp.strategy.cells import (
    MAX_TYPES,
    Cells,
    Sheet,
    coordinates,
    informed_player,
    states_by_round,
)
from tisp.strategy.points.layers import Layer

FIRST_POINTS, GROWTH, LOOKS = 16, 1.25, 3  # and how often points are added between two profiles
HALVINGS = 40
TAILS = np.geomspace(1e-3, 200, 300)  # knots beyond the points, where values still drift
FIRST_BARRIER, DAMPING = 0.04, 0.7
SWEEPS = 1.5, 150  # between additions: for each unit of the game's duration, and at most
CELLS_A_POINT, MOST_ENTRIES = 30, 3_000_000  # of a sheet's policy
FAINTEST = 1e-24  # the least chance of an action
BLOCK, CALL_WORK, POINT_WORK, CELL_WORK = 2000, 150, 3, 20  # points at once; work, in pivots


def fits(game: Game) -> bool:
    """Whether the game has one informed player, with few enough types and states."""
    types = max(game.type_counts)
    rounds = 1 if game.endless else game.horizon
    small = rounds * game.options.size * 3 ** (types - 1) * FIRST_POINTS <= MOST_ENTRIES
    return min(game.type_counts) == 1 and 1 < types <= MAX_TYPES and small


def from_points(game: Game) -> Iterator[int | Outcome]:
    """Work, and profiles on ever more cells."""
    rules, states, mesh = Rules.of(game), np.arange(len(game.states)), _first_mesh(game)
    first, rounds = len(mesh.points), states_by_round(game)
    policy = cautious_policy(game, states)[:, None].repeat(first, axis=1)
    values, most = np.zeros(policy.shape[:3]), MOST_ENTRIES // (len(rounds) * game.options.size)
    for look in count():
        mu = FIRST_BARRIER * (first / len(mesh.points)) ** (2 / (len(game.prior) - 2))
        cells, sheets = min(CELLS_A_POINT * len(mesh.points), most), list[Sheet]()
        sweeps = int(min(SWEEPS[0] * game.duration + 5, SWEEPS[1])) if game.endless else len(rounds)
        later, seen = Later(mesh, states, values if game.endless else values[:0], False), []
        for left in range(sweeps - 1, -1, -1):
            policy, found = yield from _solve(rules, later, mu, states, mesh.points, policy)
            if left < len(rounds) and look % LOOKS == 0:
                layer = Layer(mesh, rounds[left], policy[rounds[left]])
                sheets.insert(0, (yield from _sheet(game, rules, later, mu, layer, cells)))
            values = values + DAMPING * (found - values) if game.endless else found
            if game.endless and len(game.prior) == 3:  # trembling play never comes to certainty
                values[:, :2] = values[:, 2 + mesh.points[2:, _types(game)].argmax(axis=0)]
            later = Later(mesh, states, values, False)
            seen += [values] * (
                left == 0 or (not game.endless and (sweeps - left).bit_count() == 1)
            )
        if sheets:
            starts = start_states(game)
            estimate = game.start[starts] @ _between(mesh, values, game.prior[None])[starts, 0]
            yield Outcome(Cells(game, sheets), estimate=restore_units(game, estimate))
            yield CELL_WORK * sum(each.policy[..., 0, 0].size for each in sheets)
        if len(mesh.points) > most / 3:
            return
        coarse, mesh = mesh, _refined(mesh, np.concatenate(seen))
        values, policy = (_between(coarse, each, mesh.points) for each in (values, policy))


def _first_mesh(game: Game) -> Mesh:
    """A reputation can matter at very long odds, so a line has points ever nearer to its ends."""
    mesh = Mesh.uniform(game.type_counts, FIRST_POINTS)
    for _ in range(HALVINGS * (len(game.prior) == 3)):
        edges = mesh.edges()
        mesh = mesh.cut(edges[edges[:, 0] < 2])
    return mesh


def _sheet(
    game: Game, rules: Rules, later: Later, mu: float, layer: Layer, cells: int
) -> Generator[int, None, Sheet]:
    """About so many cells, spread as the layer's points are, each solved at its centre."""
    places = coordinates(logarithm(layer.mesh.points[:, _types(game)]))
    shares = np.linspace(0, 1, max(1, int(cells ** (1 / places.shape[1])) - 1))
    finite = (np.unique(np.append(axis[np.isfinite(axis)], 0)) for axis in places.T)
    knots = np.array([np.quantile(axis, shares) for axis in finite])
    if game.endless and len(knots) == 1:
        knots = np.hstack([knots[:, :1] - TAILS[::-1], knots, knots[:, -1:] + TAILS])
    centres = _full(game, Sheet(knots, layer.states, layer.policy).centres)
    start = _between(layer.mesh, layer.policy, centres)
    policy, _ = yield from _solve(rules, later, mu, layer.states, centres, start)
    policy = np.maximum(policy, FAINTEST * game.options[layer.states, None])
    return Sheet(knots, layer.states, policy / policy.sum(axis=3, keepdims=True))


def _solve(
    rules: Rules, later: Later, mu: float, states: Ints, beliefs: Floats, start: Floats
) -> Generator[int, None, tuple[Floats, Floats]]:
    """The policies and values [R, K, ...] in each state at each belief."""
    policy = np.array(start, order="C").reshape(-1, *start.shape[2:])
    places = states.repeat(len(beliefs)), np.tile(beliefs, (len(states), 1))
    points, stage = (
        Points(*places, policy, 0 * policy, np.zeros(len(policy))),
        Stage.of(rules, later),
    )
    for first in range(0, len(policy), BLOCK):
        failed = newton(Grid(), mu, False, stage, part := points.take(slice(first, first + BLOCK)))
        yield CALL_WORK + POINT_WORK * (len(part.states) + 300 * failed)
    values = (policy * points.q).sum(axis=2)
    return policy.reshape(start.shape), values.reshape(start.shape[:3])


def _refined(mesh: Mesh, values: Floats) -> Mesh:
    """Cut the edges along which values change most, until the points have grown enough."""
    wanted, first = GROWTH * len(mesh.points), mesh
    while len(mesh.points) < wanted:
        edges, known = mesh.edges(), _between(first, values, mesh.points)
        steps = abs(known[:, edges[:, 0]] - known[:, edges[:, 1]]).max(axis=(0, 2))
        steps += 0.1 * mesh.lengths(edges)
        mesh = mesh.cut(edges[np.argsort(-steps)[: 1 + int((wanted - len(mesh.points)) / 2)]])
    return mesh


def _between(mesh: Mesh, table: Floats, beliefs: Floats) -> Floats:
    """`table` [R, K, ...] at other beliefs."""
    points, weights = locate(mesh, beliefs)
    return np.ascontiguousarray(np.einsum("nk,rnk...->rn...", weights, table[:, points]))


def _types(game: Game) -> slice:
    return game.types_of(informed_player(game))


def _full(game: Game, beliefs: Floats) -> Floats:
    """[N, J] from those about the informed player."""
    return np.insert(beliefs, 0 if informed_player(game) else beliefs.shape[1], 1.0, axis=1)
