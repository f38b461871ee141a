"""The `Hulls` of a profile: where its beliefs can lie, and which nodes can follow which."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tisp.beliefs.bayes import logarithm
from tisp.certificate.hulls import Hulls
from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import start_states
from tisp.model.transitions import expand_ranges
from tisp.strategy.automaton import Automaton
from tisp.strategy.cells import Cells, Sheet, beliefs_at, coordinates, informed_player
from tisp.strategy.machines import edges_of, links_of

MARGIN = 1e-9  # around a posterior's coordinates, far above their rounding
MAX_CHILDREN = 20_000_000  # of one round


def cover_automaton(graph: Automaton) -> Hulls:
    """Any belief may come to any node."""
    size, types = len(graph.states), max(graph.game.type_counts)
    corners, edges = np.tile(np.eye(types), (size, 1, 1)), np.arange(len(graph.children) + 1)
    links = edges, graph.children, graph.children
    return Hulls(graph.states, corners, graph.policies, *links, np.ones(size, bool))


def cover_cells(profile: Cells) -> list[Hulls]:
    """One for each sheet. Raises FloatingPointError if the cells cannot be followed."""
    game, sheets, found = profile.game, profile.sheets, list[Hulls]()
    starts, prior = start_states(game), game.prior[game.types_of(informed_player(game))]
    places = np.tile(coordinates(logarithm(prior)), (len(starts), 2, 1))
    nodes = _boxes(sheets[0], starts, places[:, 0], places[:, 1])[1]
    for sheet, later in zip(sheets, sheets if game.endless else [*sheets[1:], None], strict=True):
        states = sheet.states.repeat(sheet.policy.shape[1])
        policy = sheet.policy.reshape(len(states), *sheet.policy.shape[2:])
        if not (policy > 0)[game.options[states]].all():
            raise FloatingPointError("an action of the cells has no chance")
        corners = np.tile(beliefs_at(sheet.corners), (len(sheet.states), 1, 1))
        links = _children(game, later, states, corners, policy) if later else (nodes[:0],) * 3
        reached = np.bincount(nodes, minlength=len(states)) > 0
        if later:
            parents = edges_of(game, states)[0].repeat(np.diff(links[0]))
            reached = _spread(parents, links[1], reached) if game.endless else reached
            nodes = links[1][reached[parents]]
        found.append(Hulls(states, corners, policy, *links, reached))
    return found


def _children(
    game: Game, later: Sheet, states: Ints, corners: Floats, policy: Floats
) -> tuple[Ints, Ints, Ints]:
    """Each coordinate of a posterior is at its least and greatest at corners."""
    i, (node, signal) = informed_player(game), edges_of(game, states)
    links, targets = links_of(game, i), game.signals.target[signal]
    own = policy[:, game.types_of(i), : links.shape[2]]
    masses = corners[node] @ np.einsum("eta,etau->etu", own[node], links[signal])
    places, some = coordinates(logarithm(masses)), masses.any(axis=2, keepdims=True)
    places = np.where(np.isnan(places) & some, 0, places)
    low, high = np.fmin.reduce(places, axis=1), np.fmax.reduce(places, axis=1)
    if not game.prior.all():  # then a type of belief zero can surprise, and any belief may follow
        surprised = ~some.all(axis=(1, 2))
        low[surprised], high[surprised] = -np.inf, np.inf
    middle = later.along(coordinates(logarithm(masses.sum(axis=1))))
    middle = middle.clip(later.along(low), later.along(high))
    return *_boxes(later, targets, low, high), later.node(targets, middle)


def _boxes(sheet: Sheet, states: Ints, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """The nodes that each box of coordinates meets, and where each box's nodes begin."""
    start = sheet.along(low - MARGIN)
    widths = sheet.along(high + MARGIN) - start + 1
    if (counts := widths.prod(axis=1)).sum() > MAX_CHILDREN:
        raise FloatingPointError("the cells overlap too much")
    box, rest = expand_ranges(0 * counts, counts)
    along = start[box]
    for axis in range(along.shape[1]):
        rest, offset = np.divmod(rest, widths[box, axis])
        along[:, axis] += offset
    return np.append(0, np.cumsum(counts)), sheet.node(states[box], along)


def _spread(parents: Ints, children: Ints, reached: Bools) -> Bools:
    links = sparse.csr_array((np.ones(len(parents)), (parents, children)), (len(reached),) * 2)
    links.indices, links.indptr = links.indices.astype(np.int32), links.indptr.astype(np.int32)
    return np.isfinite(dijkstra(links, indices=np.flatnonzero(reached), min_only=True))
