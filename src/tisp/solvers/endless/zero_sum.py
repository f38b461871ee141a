"""Zero-sum games with one informed player: machines that close in on the value from both sides.

Each turn improves both machines by one round's `programmes`, and works out what they secure, as in
Hoffman and Karp's iteration. Then it adds the beliefs that play goes to, as in Horák and Bošanský's
heuristic search.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from tisp.certificate.security import best_replies
from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import start_states
from tisp.solvers.endless.programmes import Choice, Duel, Points, Round, Unsolved
from tisp.strategy.machines import Machine, Machines, edges_of

PAIRS = 5_000  # in one programme, unless a single point has more
CALL_WORK, PAIR_WORK = 4_000, 3  # in pivots of a staircase
FEW, GROWTH = 6, 0.2  # new points in a turn: in any case, and as a share of the old
MOST_POINTS, MOST_ENTRIES = 5_000, 20_000_000  # in all; and of a table of signals
APART = 1e-7  # the least distance between two points, and the least chance in one
STALE = 8  # turns without new points or progress, after which it stops


def fits(game: Game) -> bool:
    """Whether the game is of this kind, and its first points are within the limits."""
    types = max(game.type_counts)
    if (
        not game.zero_sum
        or min(game.type_counts) > 1
        or len(game.states) * (types + 1) > MOST_POINTS
    ):
        return False
    return len(game.signals.target) * types**3 * max(game.legal.shape[1:]) <= MOST_ENTRIES


def from_programmes(game: Game, wanted: float) -> Iterator[int | Machines]:
    """Work, and ever better machines, until their bounds are `wanted` apart."""
    duel, least, stale = Duel.of(game), np.inf, 0
    informed, unit = duel.informed, game.payoff_range[duel.informed]
    prior, size = game.prior[game.types_of(informed)], len(game.states)
    first = np.unique(np.vstack([np.eye(len(prior)), prior]), axis=0)
    points = known = Points(np.arange(size).repeat(len(first)), np.tile(first, (size, 1)))
    values, vectors = np.zeros(len(points.states)), np.zeros(points.beliefs.shape)
    with suppress(Unsolved):
        while stale < STALE:
            if points is not known:
                values, vectors = yield from _extended(duel, known, points, values, vectors)
            secured = yield from _choose(duel, points, Round.secure, values)
            hoped = yield from _choose(duel, points, Round.hold, vectors)
            held = yield from _choose(duel, points, Round.match, hoped.values)
            own, other = _informed(duel, points, secured), _uninformed(duel, points, held)
            values = -best_replies(game, informed, own)[:, 0] / unit
            vectors = best_replies(game, 1 - informed, other) / unit
            yield Machines(game, (other, own) if informed else (own, other))

            gaps = (vectors * points.beliefs).sum(axis=1) - values
            if (width := game.start[start_states(game)] @ gaps[own.roots]) * unit <= wanted:
                return
            known, points = (
                points,
                _grown(duel, points, own.roots, [secured.against, hoped.against]),
            )
            stale = 0 if width < 0.99 * least else stale + 1
            least = min(least, width)


def _extended(
    duel: Duel, known: Points, points: Points, values: Floats, vectors: Floats
) -> Generator[int, None, tuple[Floats, Floats]]:
    """First values at `points`: their corners' mean where they are new, and the best vector."""
    found, best = np.empty(len(points.states)), np.empty(points.beliefs.shape)
    for state in range(len(duel.legal)):
        old, new = known.states == state, points.states == state
        beliefs, wanted = known.beliefs[old], points.beliefs[new]
        corners = values[old][beliefs.argmax(axis=0)]
        shares = np.where(beliefs > 0, wanted[:, None] / beliefs, np.inf).min(axis=2)
        found[new] = wanted @ corners + (shares * (values[old] - beliefs @ corners)).max(axis=1)
        best[new] = vectors[old][(wanted @ vectors[old].T).argmin(axis=1)]
    yield len(found)
    return found, best


def _choose(
    duel: Duel, points: Points, solve: Callable[[Round, Floats], Choice], later: Floats
) -> Generator[int, None, Choice]:
    """At all points, a few at a time."""
    signals, counts, parts = duel.game.signals, np.bincount(points.states), list[Choice]()
    pairs = np.diff(np.append(0, np.cumsum(counts[signals.target]))[signals.first])[points.states]
    starts = np.unique(np.cumsum(pairs + 20) // PAIRS, return_index=True)[1]
    for some in map(slice, starts, [*starts[1:], len(pairs)]):
        parts.append(solve(Round(duel, points, some), later))
        yield CALL_WORK + PAIR_WORK * int(pairs[some].sum())
    mixture, weights, values, against = zip(*parts, strict=True)
    stacked = sparse.vstack(weights, format="csr")
    return Choice(np.concatenate(mixture), stacked, np.concatenate(values), np.concatenate(against))


def _roots(duel: Duel, points: Points) -> Ints:
    game = duel.game
    at_prior = (points.beliefs == game.prior[game.types_of(duel.informed)]).all(axis=1)
    return np.flatnonzero(at_prior)[start_states(game)]


def _informed(duel: Duel, points: Points, choice: Choice) -> Machine:
    """What the programme's rounding leaves over goes to the points where the type is known."""
    (size, types), x = points.beliefs.shape, choice.mixture
    x = np.where(x.any(axis=2, keepdims=True), x, duel.allowed[points.states])
    policy = x / x.sum(axis=2, keepdims=True)
    node, signal = edges_of(duel.game, points.states)
    masses = np.einsum("et,eta,etau->eu", points.beliefs[node], policy[node], duel.own[signal])
    split = choice.weights @ points.beliefs
    fit = np.divide(masses, split, out=np.ones(split.shape), where=split > masses).min(axis=1)
    weights = choice.weights.tocoo()
    flows = (weights.data * fit[weights.row])[:, None] * points.beliefs[weights.col]
    spare = np.maximum(masses - fit[:, None] * split, 0)
    corners = np.nonzero(points.beliefs == 1)
    corner = np.empty((len(duel.legal), types), np.int64)
    corner[points.states[corners[0]], corners[1]] = corners[0]
    rows = (weights.row[:, None] * types + np.arange(types)).ravel(), np.arange(spare.size)
    columns = weights.col.repeat(types), corner[duel.game.signals.target[signal]].ravel()
    amounts = flows.ravel(), (spare + (masses == 0)).ravel()
    entries = np.concatenate(amounts), (np.concatenate(rows), np.concatenate(columns))
    lotteries = sparse.csr_array(entries, (spare.size, size))
    return _machine(duel, points, points.beliefs, policy, lotteries)


def _uninformed(duel: Duel, points: Points, choice: Choice) -> Machine:
    """After a signal that it never allows, it goes on at the prior."""
    game, y, size = duel.game, choice.mixture, len(points.states)
    targets = game.signals.target[edges_of(game, points.states)[1]]
    unused = np.flatnonzero(choice.weights.sum(axis=1) == 0)
    later = np.searchsorted(points.states, targets[unused])
    spare = sparse.csr_array((np.ones(len(unused)), (unused, later)), choice.weights.shape)
    policy = (y / y.sum(axis=1, keepdims=True))[:, None]
    return _machine(duel, points, np.ones((size, 1)), policy, choice.weights + spare)


def _machine(
    duel: Duel, points: Points, beliefs: Floats, policy: Floats, lotteries: sparse.csr_array
) -> Machine:
    lotteries.eliminate_zeros()
    chances = lotteries.data / lotteries.sum(axis=1).repeat(np.diff(lotteries.indptr))
    places = lotteries.indptr.astype(np.int64), lotteries.indices.astype(np.int64)
    return Machine(points.states, _roots(duel, points), beliefs, policy, *places, chances)


def _grown(duel: Duel, points: Points, roots: Ints, plays: list[Floats]) -> Points:
    """With the posteriors of `plays` that are likeliest, and furthest from any point."""
    game, (node, signal) = duel.game, edges_of(duel.game, points.states)
    masses = np.concatenate([np.einsum("eta,etau->eu", x[node], duel.own[signal]) for x in plays])
    node, signal = np.tile(node, len(plays)), np.tile(signal, len(plays))
    chances, used = masses.sum(axis=1), masses.sum(axis=1) > APART
    node, signal, chances = node[used], signal[used], chances[used]
    beliefs = masses[used] / chances[:, None]
    beliefs *= beliefs > APART
    beliefs /= beliefs.sum(axis=1, keepdims=True)
    found = np.column_stack([3 * game.signals.target[signal], beliefs])
    distances, nearest = KDTree(np.column_stack([3 * points.states, points.beliefs])).query(found)
    chances *= duel.other[signal].max(axis=1)
    chances *= game.discount / np.maximum(np.bincount(node, chances), game.discount)[node]
    visits = start = np.bincount(roots, minlength=len(points.states)) + APART
    for _ in range(int(min(3 * game.duration, 300))):
        visits = start + np.bincount(nearest, visits[node] * chances, len(start))
    scores, chosen = visits[node] * chances * distances, list[int]()
    room = min(FEW + GROWTH * len(start), MOST_POINTS - len(start))
    while len(chosen) < room and len(scores) and distances[best := int(scores.argmax())] > APART:
        chosen.append(best)
        distances = np.minimum(distances, np.linalg.norm(found - found[best], axis=1))
        scores = visits[node] * chances * distances * (distances > APART)
    states = np.append(points.states, game.signals.target[signal[chosen]])
    order = np.argsort(states, kind="stable")
    return Points(states[order], np.vstack([points.beliefs, beliefs[chosen]])[order])
