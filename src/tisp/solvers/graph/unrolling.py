"""From staircases to a graph: a node is a state, a place on its staircase, and a belief.

The pivots are taken again to find the play at each place, which spares storing it for every piece.
Beliefs follow from the policies by Bayes' rule, once the trembles are gone.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from tisp.beliefs.bayes import logarithm
from tisp.model import Floats, Ints
from tisp.solvers.graph import tracing
from tisp.solvers.graph.curves import CALL_WORK, PIVOTS, Curves, GaveUp, Traced
from tisp.solvers.graph.inequalities import TREMBLE, UNREAL, Point, Stage
from tisp.solvers.graph.scenes import SECOND
from tisp.solvers.graph.staircase import BEGINS, BELIEF, CERTAIN, FROM, PIVOT, PLACE, RISER, TO
from tisp.strategy.graph import Round, distinct

BLOCK = 10_000  # nodes that are played at once
FEW_NODES = 40  # in a round with more, beliefs off the path are chosen to keep the graph small


class Places(NamedTuple):
    """Nodes of one round."""

    state: Ints  # [N] as `Scenes` numbers them
    place: Floats  # [N]
    belief: Floats  # [N, type]


class Play(NamedTuple):
    """What happens at some nodes in one state."""

    own: Floats  # [N, type, A] the informed types' policies
    other: Floats  # [N, B]
    places: Floats  # [N, E] of the children


def unroll(
    curves: Curves, traced: list[Traced | None], starts: Ints, belief: Floats
) -> Generator[int, None, list[Round]]:
    """Rounds as `GraphProfile.by_rounds` takes them. It uses up `traced`, the later rounds."""
    *types, other = curves.scenes.pair
    nodes = Places(starts, np.zeros(len(starts)), np.tile(belief[types], (len(starts), 1)))
    here, rounds, width = None, [], max(curves.problem.game.legal.shape[1:])
    while len(nodes.state):
        curves.take(len(nodes.state) * (len(belief) * (4 + width) + 6))
        policy = np.zeros((len(nodes.state), len(belief), width))
        after = yield from play_round(curves, nodes, here, later := traced.pop(), policy)
        beliefs = np.zeros(policy.shape[:2])
        known, states = np.divmod(nodes.state, curves.scenes.states)
        beliefs[:, types] = np.where(known[:, None] == SECOND, nodes.belief[:, ::-1], nodes.belief)
        beliefs[:, other] = 1
        keys = [after.state, np.round(after.place / curves.grain), log_odds(after.belief).round(12)]
        first, children = distinct(np.column_stack(keys)) if later else (after.state, after.state)
        rounds.append((states, policy, beliefs, children))
        nodes, here = Places._make(part[first] for part in after), later
    return rounds


def play_round(
    curves: Curves, nodes: Places, here: Traced | None, later: Traced | None, policy: Floats
) -> Generator[int, None, Places]:
    """Fill in the nodes' policies, and return all their children."""
    branches, plain = curves.problem.branches, len(nodes.state) <= FEW_NODES
    parent, branch = branches.below(nodes.state[: None if later else 0] % curves.scenes.states)
    after = Places(np.empty_like(branch), np.empty(len(branch)), np.empty((len(branch), 2)))
    order = np.lexsort((nodes.place, nodes.state))
    for left in np.split(order, np.flatnonzero(np.diff(nodes.state[order])) + 1):
        state = int(nodes.state[left[0]])
        if here:
            corners, pieces, way = here.of(state)
            (stage, point), backwards = curves.begin(state, later, way), way % 2 == 1
            left = left[::-1] if backwards else left
            wanted = corners[-1, PLACE] - nodes.place[left] if backwards else nodes.place[left]
            numbers, shares = _locate(pieces, wanted)
        else:
            stage, point, backwards = yield from _reach(curves, state, later, nodes.belief[0])
            numbers, shares = point.pivots.copy(), np.zeros(1)
        flip, (types, columns, targets, stages) = -1 if backwards else 1, curves.scenes[state]
        onward = [later.of(target)[0] for target in targets if later]
        while len(left):
            began, ends = int(point.pivots[0]), np.empty((len(left[:BLOCK]), *point.play.shape))
            count = tracing.replay(stage, point, numbers[:BLOCK], PIVOTS // stage.cost + 1, ends)
            some, belief = left[:count], nodes.belief[left[:count]]
            own, other, places = _read(stage, ends[:count], shares[:count], belief[:, ::flip])
            if backwards:
                places = [each[-1, PLACE] for each in onward] - places
            policy[some[:, None], types[::flip], : own.shape[2]] = own
            policy[some[:, None], curves.scenes.pair.other, columns] = other
            if onward and count:
                upright = stages[0]._replace(payoffs=stage.payoffs[:, :, ::flip])
                play = Play(own[:, ::flip], other, places)
                edges = parent.searchsorted(some)[:, None] + np.arange(len(onward))
                places, beliefs = _children(upright, onward, belief, play, plain)
                known = targets >= curves.scenes.states
                places[:, known], beliefs[:, known] = 0, (1, 0)
                after.state[edges], after.place[edges], after.belief[edges] = (
                    targets,
                    places,
                    beliefs,
                )
            left, numbers, shares = left[count:], numbers[count:], shares[count:]
            pivots = int(point.pivots[0]) - began
            yield pivots * stage.cost + count * (1 + len(onward)) // 2 + 4 * CALL_WORK
    return after


def _reach(
    curves: Curves, state: int, later: Traced | None, belief: Floats
) -> Generator[int, None, tuple[Stage, Point, bool]]:
    """A path up to the first tread that holds a belief, and whether it ran backwards."""
    goal = float(np.clip(log_odds(belief), 1 - CERTAIN, CERTAIN - 1))
    for way in curves.ways(state):
        (stage, point), backwards = curves.begin(state, later, way), way % 2 == 1
        if (yield from curves.draw(stage, point, -goal if backwards else goal)):
            return stage, point, backwards
    raise GaveUp


def log_odds(masses: Floats) -> Floats:
    """The logarithm of the second type's, along the last axis."""
    return logarithm(masses[..., 1]) - logarithm(masses[..., 0])


def _locate(pieces: Floats, places: Floats) -> tuple[Ints, Floats]:
    """The pivots that drew these places, and the shares of their steps."""
    piece = pieces[np.maximum(pieces[:, BEGINS].searchsorted(places, "right") - 1, 0)]
    shares = (places - piece[:, FROM]) / np.maximum(piece[:, TO] - piece[:, FROM], UNREAL)
    return piece[:, PIVOT].astype(np.int64), shares.clip(0, 1)


def _read(stage: Stage, ends: Floats, shares: Floats, belief: Floats) -> Play:
    """Play between the `ends` of pivots, without its trembles. On a tread the belief says where."""
    rows, columns = stage.payoffs.shape[:2]
    totals = ends[..., : 2 * rows].reshape(-1, 2, 2, rows).sum(axis=3)
    gaps = abs(totals[..., 1] * belief[:, :1] - totals[..., 0] * belief[:, 1:])[:, ::-1]
    odds = log_odds(totals)
    beyond = (log_odds(belief)[:, None] >= odds) == (odds > odds[:, ::-1])
    gaps = np.where(beyond.any(axis=1, keepdims=True), beyond, gaps)
    tread = (odds[:, :1] != odds[:, 1:]) & gaps.any(axis=1, keepdims=True)
    weights = np.where(tread, gaps, np.column_stack([1 - shares, shares]))
    play = np.einsum("nk,nki->ni", weights / weights.sum(axis=1, keepdims=True), ends)
    x, y = play[:, : 2 * rows].reshape(-1, 2, rows), play[:, 2 * rows : 2 * rows + columns]
    heights, y = play[:, 2 * rows + columns + stage.channel], y * (y > UNREAL)

    segment = ends[:, 0, 2 * rows + columns + len(stage.flow) : -2].astype(np.int64)
    start, end = stage.corners[segment], stage.corners[segment + 1]
    run, chances = end[..., BELIEF] - start[..., BELIEF], np.einsum("nb,eb->ne", y, stage.weight)
    masses = np.maximum(stage.masses(x) + TREMBLE * stage.seed[stage.channel], 0)
    walked = log_odds(masses).clip(-CERTAIN, CERTAIN) - start[..., BELIEF]
    climbed = np.divide(heights, chances, out=np.zeros_like(run), where=chances > 0)
    places = start[..., PLACE] + np.where(run == 0, climbed, walked * np.sign(run))

    x = x * (x > UNREAL) * (belief > 0)[..., None]
    x += (x.sum(axis=2, keepdims=True) == 0) * (np.arange(rows) == ends[:, 0, -2:, None])
    own, other = x / x.sum(axis=2, keepdims=True), y / y.sum(axis=1, keepdims=True)
    return Play(own, other, places.clip(start[..., PLACE], end[..., PLACE]))


def _children(
    stage: Stage, onward: list[Floats], belief: Floats, play: Play, plain: bool
) -> tuple[Floats, Floats]:
    """Their places [N, E], and beliefs [N, E, type]."""
    masses, places = stage.masses(belief[..., None] * play.own), play.places
    surprised = masses.sum(axis=2) == 0
    if (some := np.flatnonzero(surprised.any(axis=1))).size:
        there = Play._make(part[some] for part in play)
        stated, places[some] = _deter(stage, onward, belief[some], there, plain)
        masses[some] = np.where(surprised[some, :, None], stated, masses[some])
    return places, masses / masses.sum(axis=2, keepdims=True)


def _deter(
    stage: Stage, onward: list[Floats], belief: Floats, play: Play, plain: bool
) -> tuple[Floats, Floats]:
    """The beliefs and places after actions that no type takes.

    If `plain`, the belief stays where that deters, or else falls on the type that is tempted.
    Otherwise it falls on either type, since play with a known type is shared. The traced place is
    the last resort.
    """
    now = np.einsum("nb,abt->nat", play.other, stage.payoffs[..., 0])
    chances = np.einsum("nb,eb->ne", play.other, stage.weight)
    stays = stage.masses(np.repeat(belief[..., None], len(stage.payoffs), axis=2))
    stays[~stays.any(axis=2)] = 1
    # The places on offer: as traced, where the belief stays, and where it falls on either type.
    places, at = np.zeros((4, *chances.shape)), np.empty((4, *chances.shape, 3))
    for e, corners in enumerate(onward):
        places[0, :, e], places[3, :, e] = play.places[:, e], corners[-1, PLACE]
        places[1, :, e] = _first_place(corners, log_odds(stays[:, e])) if plain else 0
        at[:, :, e] = _interpolate(corners, places[:, :, e])
    later = chances[..., None] * at[..., 1:]
    q = np.where(
        stage.allowed.T,
        now + np.einsum("knej,ejta->knat", later, stage.flow[stage.channel]),
        -1e300,
    )
    tempted = q > np.einsum("nta,nat->nt", play.own, q[0])[:, None] + stage.grain
    holds, credible = ~tempted.any(axis=3), (tempted[1] & (belief[:, None] > 0)) | (not plain)
    offers = [holds[1] & plain, holds[2] & credible[..., 0], holds[3] & credible[..., 1]]
    shared = stage.flow[np.diff(stage.span)[:, 0] > 1].any(axis=(0, 1, 2))  # with another action
    choice = np.select(offers, [1, 2, 3]) * ~(play.own.any(axis=1) | shared)
    choice = choice[:, stage.span[stage.channel, 0]]
    chosen = choice, np.arange(len(belief))[:, None], np.arange(len(onward))
    odds = at[chosen][..., :1] * [-1, 1]
    stated = np.where(odds > 1e-6 - CERTAIN, 1 / (1 + np.exp(-odds)), 0)
    return np.where((choice == 1)[..., None], stays, stated), places[chosen]


def _first_place(corners: Floats, odds: Floats) -> Floats:
    """Where a staircase first reaches each of some log-odds."""
    odds = odds.clip(-CERTAIN, CERTAIN)
    start = corners[(np.maximum.accumulate(corners[:, BELIEF]).searchsorted(odds) - 1).clip(0)]
    return start[:, PLACE] + odds - start[:, BELIEF]


def _interpolate(corners: Floats, places: Floats) -> Floats:
    """[..., 3]: the log-odds and the types' values at each place."""
    after = corners[:, PLACE].searchsorted(places).clip(1, len(corners) - 1)
    start, end = corners[after - 1], corners[after]
    share = (places - start[..., PLACE]) / np.maximum(end[..., PLACE] - start[..., PLACE], UNREAL)
    return (start + share[..., None].clip(0, 1) * (end - start))[..., [BELIEF, RISER, RISER + 1]]
