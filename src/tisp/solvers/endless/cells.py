"""One informed player, where beliefs do not recur: smoothed play on ever finer belief points.

Damped value iteration takes the `grid`'s Newton step at each point. Points are added where values
differ most. The round is then solved once more in each of many small cells, whose ε has a bound.
"""

from collections.abc import Generator, Iterator, Sequence
from itertools import count

import numpy as np

from tisp.beliefs.bayes import logarithm
from tisp.beliefs.interpolation import locate
from tisp.beliefs.mesh import Mesh
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import start_states
from tisp.model.tables import cautious_policy, restore_units, uniform_policy
from tisp.solvers.grid.newton_learner import newton
from tisp.solvers.grid.points import Later, Points, Stage
from tisp.solvers.grid.settings import Grid
from tisp.solvers.round.equations import Rules
from tisp.solvers.task import Outcome
from tisp.strategy.cells import MAX_TYPES, Cells, Sheet, coordinates, informed_player
from tisp.strategy.points.layers import Layer

FIRST_POINTS, GROWTH, LOOKS = 16, 1.25, 3  # and how often points are added between two profiles
HALVINGS = 60
FIRST_BARRIER, DAMPING = 0.02, 0.7
SWEEPS = 1.5, 150  # between additions: for each unit of the game's duration, and at most
CELLS_A_POINT, MOST_ENTRIES = 40, 3_000_000  # of a sheet's policy
FAINTEST = 1e-24  # the least chance of an action
BLOCK, CALL_WORK, POINT_WORK, CELL_WORK = 2000, 150, 3, 20  # points at once; work, in pivots


def fits(game: Game) -> bool:
    """Whether the game has one informed player, with few enough types and states."""
    types = max(game.type_counts)
    small = game.options.size * 3 ** (types - 1) * FIRST_POINTS <= MOST_ENTRIES
    return min(game.type_counts) == 1 and 1 < types <= MAX_TYPES and small


def from_points(game: Game) -> Iterator[int | Outcome]:
    """Work, and profiles on ever more cells."""
    rules, states = Rules.of(game), np.arange(len(game.states))
    mesh = _first_mesh(game)
    first = len(mesh.points)
    layer = Layer(mesh, states, cautious_policy(game, states)[:, None].repeat(len(mesh.points), 1))
    values = np.zeros(layer.policy.shape[:3])
    for look in count(1):
        mesh = layer.mesh
        mu = FIRST_BARRIER * (first / len(mesh.points)) ** (1 / (len(game.prior) - 2))
        for _ in range(int(min(SWEEPS[0] * game.duration + 5, SWEEPS[1]))):
            later = Later(mesh, states, values, False)
            policy, found = yield from _solve(rules, later, mu, states, mesh.points, layer.policy)
            layer, values = Layer(mesh, states, policy), values + DAMPING * (found - values)
        if look % LOOKS == 0:
            cells = min(CELLS_A_POINT * len(mesh.points), MOST_ENTRIES // game.options.size)
            rough = sheet_of(game, layer, cells)
            later, centres = Later(mesh, states, values, False), _full(game, rough.centres)
            policy, _ = yield from _solve(rules, later, mu, states, centres, rough.policy)
            estimate = _between(mesh, values, game.prior[None])[start_states(game), 0]
            estimate = restore_units(game, game.start[start_states(game)] @ estimate)
            sheet = Sheet(rough.knots, states, _trembling(game, states, policy))
            yield Outcome(Cells(game, [sheet]), estimate=estimate)
            yield CELL_WORK * len(states) * len(centres)
        if layer.policy.size > MOST_ENTRIES / 10:
            return
        finer = _refined(mesh, values)
        values, policy = (_between(mesh, each, finer.points) for each in (values, layer.policy))
        layer = Layer(finer, states, policy)


def _first_mesh(game: Game) -> Mesh:
    """A reputation can matter at very long odds, so a line has points ever nearer to its ends."""
    mesh = Mesh.uniform(game.type_counts, FIRST_POINTS)
    for _ in range(HALVINGS * (len(game.prior) == 3)):
        edges = mesh.edges()
        mesh = mesh.cut(edges[edges[:, 0] < 2])
    return mesh


def cells_of(game: Game, layers: Sequence[Layer]) -> Cells:
    """The play of backward induction's layers, in as many cells as a certificate can follow."""
    most = MOST_ENTRIES // (game.options[0].size * sum(len(each.states) for each in layers))
    counts = (min(most, CELLS_A_POINT * len(each.mesh.points)) for each in layers)
    return Cells(game, [sheet_of(game, *each) for each in zip(layers, counts, strict=True)])


def sheet_of(game: Game, layer: Layer, cells: int) -> Sheet:
    """About so many cells, spread as the layer's points are, which play as those around them."""
    places = coordinates(logarithm(layer.mesh.points[:, game.types_of(informed_player(game))]))
    shares = np.linspace(0, 1, max(1, int(cells ** (1 / places.shape[1])) - 1))
    finite = (np.unique(np.append(axis[np.isfinite(axis)], 0)) for axis in places.T)
    empty = Sheet(np.array([np.quantile(axis, shares) for axis in finite]), layer.states, places)
    policy = _between(layer.mesh, layer.policy, _full(game, empty.centres))
    return Sheet(empty.knots, layer.states, _trembling(game, layer.states, policy))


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
        yield CALL_WORK + POINT_WORK * (len(part.states) + 100 * failed)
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


def _full(game: Game, beliefs: Floats) -> Floats:
    """[N, J] from those about the informed player."""
    return np.insert(beliefs, 0 if informed_player(game) else beliefs.shape[1], 1.0, axis=1)


def _trembling(game: Game, states: Ints, policy: Floats) -> Floats:
    policy = np.maximum(policy, FAINTEST * uniform_policy(game, states)[:, None])
    return policy / policy.sum(axis=3, keepdims=True)
