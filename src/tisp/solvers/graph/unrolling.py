"""From staircases to a graph: a node is a state, a place on its staircase, and a belief.

The pivots are taken again to find the play at each place, which spares storing it for every piece.
Beliefs follow from the policies by Bayes' rule, once the trembles are gone.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from tisp.model import Floats, Ints
from tisp.solvers.graph import tracing
from tisp.solvers.graph.curves import CALL_WORK, PIVOTS, Curves, GaveUp, Traced
from tisp.solvers.graph.staircase import BEGINS, BELIEF, FROM, PIVOT, PLACE, RISER, TO
from tisp.solvers.graph.tracing import EDGE, TREMBLE, Point, Stage
from tisp.strategy.graph import distinct

BLOCK = 20_000  # nodes that are played at once


class Places(NamedTuple):
    """Nodes of one round."""

    state: Ints  # [N]
    place: Floats  # [N]
    belief: Floats  # [N, type]


def unroll(
    curves: Curves, traced: list[Traced | None], starts: Ints, belief: Floats
) -> Generator[int, None, list[tuple[Ints, Floats, Floats, Ints]]]:
    """Rounds as `GraphProfile.by_rounds` takes them. It uses up `traced`, the rounds after the first."""
    nodes = Places(starts, np.zeros(len(starts)), np.tile(belief[curves.types], (len(starts), 1)))
    here, rounds = None, []
    while len(nodes.state):
        curves.take(
            len(nodes.state) * (len(belief) * (4 + max(curves.problem.game.legal.shape[1:])) + 6)
        )
        policy, after = yield from _play_round(curves, nodes, here, later := traced.pop())
        beliefs = np.zeros(policy.shape[:2])
        beliefs[:, curves.types], beliefs[:, curves.other] = nodes.belief, 1
        with np.errstate(divide="ignore"):
            odds = np.log(after.belief[:, 1] / after.belief[:, 0]).round(12)
        keys = np.column_stack([after.state, np.round(after.place / curves.grain), odds])
        first, children = distinct(keys) if len(keys) else (after.state, after.state)
        rounds.append((nodes.state, policy, beliefs, children))
        nodes, here = Places._make(part[first] for part in after), later
    return rounds


def _play_round(
    curves: Curves, nodes: Places, here: Traced | None, later: Traced | None
) -> Generator[int, None, tuple[Floats, Places]]:
    """The nodes' policies, and all their children. In the first round nothing is traced `here`."""
    game, branches = curves.problem.game, curves.problem.branches
    parent, branch = branches.below(nodes.state if later else nodes.state[:0])
    policy = np.zeros((len(nodes.state), len(game.prior), max(game.legal.shape[1:])))
    after = Places(branches.target[branch], np.empty(len(branch)), np.empty((len(branch), 2)))
    order = np.lexsort((nodes.place, nodes.state))
    for left in np.split(order, np.flatnonzero(np.diff(nodes.state[order])) + 1):
        state = int(nodes.state[left[0]])
        if here:
            own_corners, pieces, backwards = here.of(state)
            stage, point = curves.begin(state, later, backwards)
            left = left[::-1] if backwards else left
            wanted = own_corners[-1, PLACE] - nodes.place[left] if backwards else nodes.place[left]
            numbers, shares = _locate(pieces, wanted)
        else:
            stage, point, backwards, shares = yield from _reach(
                curves, state, later, nodes.belief[0]
            )
            numbers = point.pivots.copy()
        targets = branches.target[branches.first[state] :][: len(stage.action)]
        corners = [later.of(target)[0] for target in targets if later]
        upright = stage._replace(payoffs=stage.payoffs[:, :, ::-1]) if backwards else stage
        while len(left):
            began, plays = int(point.pivots[0]), np.empty((len(left[:BLOCK]), point.play.shape[1]))
            count = tracing.replay(stage, point, (numbers[:BLOCK], shares), PIVOTS, plays)
            some, left, numbers, shares = (
                left[:count],
                left[count:],
                numbers[count:],
                shares[count:],
            )
            own, other, places = _read(stage, plays[:count])
            if backwards:
                own, places = own[:, ::-1], [each[-1, PLACE] for each in corners] - places
            policy[some[:, None], curves.types, : own.shape[2]] = own
            policy[some, curves.other, : other.shape[1]] = other
            if corners and count:
                edges = parent.searchsorted(some)[:, None] + np.arange(len(corners))
                onward = _children(upright, corners, nodes.belief[some], (own, other), places)
                after.place[edges], after.belief[edges] = onward
            yield int(point.pivots[0]) - began + count * (1 + len(corners)) // 2 + 3 * CALL_WORK
    return policy, after


def _reach(
    curves: Curves, state: int, later: Traced | None, belief: Floats
) -> Generator[int, None, tuple[Stage, Point, bool, Floats]]:
    """A path up to the first tread that holds a belief; which way it ran; the share of that step."""
    for backwards in (False, True):
        (stage, point), goal = curves.begin(state, later, backwards), belief[int(not backwards)]
        if (yield from curves.draw(stage, point, min(max(goal, EDGE), 1 - EDGE))):
            rows = len(stage.payoffs)
            start, end = point.play[:, rows : 2 * rows].sum(axis=1)
            return stage, point, backwards, np.clip([(goal - start) / (end - start)], 0, 1)
    raise GaveUp


def _locate(pieces: Floats, places: Floats) -> tuple[Ints, Floats]:
    """The pivots that drew these places, and the shares of their steps."""
    piece = pieces[np.maximum(pieces[:, BEGINS].searchsorted(places, "right") - 1, 0)]
    shares = (places - piece[:, FROM]) / np.maximum(piece[:, TO] - piece[:, FROM], 1e-300)
    return piece[:, PIVOT].astype(np.int64), shares.clip(0, 1)


def _read(stage: Stage, plays: Floats) -> tuple[Floats, Floats, Floats]:
    """The policies [N, type, A] and [N, B] without their trembles, and the places [N, E]."""
    rows, columns = stage.payoffs.shape[:2]
    x, y = plays[:, : 2 * rows].reshape(-1, 2, rows), plays[:, 2 * rows : 2 * rows + columns]
    onward, best, masses = plays[:, 2 * rows + columns : -2], plays[:, -2:], x.sum(axis=1)
    places = onward / masses[:, stage.action] / np.einsum("nb,eb->ne", y, stage.weight)
    x, y = x * (x > 10 * TREMBLE) * (masses > EDGE)[:, None], y * (y > 10 * TREMBLE)
    x += (x.sum(axis=2, keepdims=True) == 0) * (np.arange(rows) == best.round()[..., None])
    return x / x.sum(axis=2, keepdims=True), y / y.sum(axis=1, keepdims=True), places


def _children(
    stage: Stage,
    corners: list[Floats],
    belief: Floats,
    policies: tuple[Floats, Floats],
    places: Floats,
) -> tuple[Floats, Floats]:
    """Their places [N, E], and beliefs [N, E, type]."""
    own, other = policies
    masses = (belief[..., None] * own).transpose(0, 2, 1)[:, stage.action]
    surprised = masses.sum(axis=2) == 0
    if (some := np.flatnonzero(surprised.any(axis=1))).size:
        stated, places[some] = _deter(
            stage, corners, belief[some], (own[some], other[some]), places[some]
        )
        masses[some] = np.where(surprised[some, :, None], stated, masses[some])
    return places, masses / masses.sum(axis=2, keepdims=True)


def _deter(
    stage: Stage,
    corners: list[Floats],
    belief: Floats,
    policies: tuple[Floats, Floats],
    traced: Floats,
) -> tuple[Floats, Floats]:
    """The beliefs and places after actions that no type takes.

    The belief stays if that deters, or else falls on the one type that is tempted. Failing both, the
    traced place does.
    """
    (own, other), count = policies, len(belief)
    now = np.einsum("nb,abt->nat", other, stage.payoffs[..., 0])
    chances = np.einsum("nb,eb->ne", other, stage.weight)
    # The places on offer: as traced, where the belief stays, and where it falls on either type.
    places, at = np.zeros((4, *traced.shape)), np.empty((4, *traced.shape, 3))
    for e, curve in enumerate(corners):
        places[0, :, e], places[1, :, e] = traced[:, e], _first_place(curve, belief[:, 1])
        places[3, :, e] = curve[-1, PLACE]
        at[:, :, e] = _interpolate(curve, places[:, :, e])
    leads = stage.action[:, None] == np.arange(own.shape[2])
    q = now + np.einsum("ne,knet,ea->knat", chances, at[..., 1:], leads)
    tempted = q > np.einsum("nta,nat->nt", own, q[0])[:, None] + stage.grain
    holds, unused = ~tempted.any(axis=3), ~own.any(axis=1)
    blamed = [holds[2 + t] & tempted[1, ..., t] & (belief[:, t, None] > 0) for t in range(2)]
    choice = (np.select([holds[1], *blamed], [1, 2, 3]) * unused)[:, stage.action]
    chosen = (choice, np.arange(count)[:, None], np.arange(len(corners)))
    second = at[chosen][..., 0]
    second = np.where(np.minimum(second, 1 - second) < EDGE, second.round(), second)
    stated = np.where(
        (choice == 1)[..., None], belief[:, None], np.stack([1 - second, second], axis=2)
    )
    return stated, places[chosen]


def _first_place(corners: Floats, beliefs: Floats) -> Floats:
    """Where a staircase first reaches each belief."""
    after = (
        np.maximum.accumulate(corners[:, BELIEF]).searchsorted(beliefs).clip(1, len(corners) - 1)
    )
    start, end = corners[after - 1], corners[after]
    share = (beliefs - start[:, BELIEF]) / (end[:, BELIEF] - start[:, BELIEF])
    return start[:, PLACE] + share * (end[:, PLACE] - start[:, PLACE])


def _interpolate(corners: Floats, places: Floats) -> Floats:
    """[..., 3]: the belief and the types' values at each place."""
    after = corners[:, PLACE].searchsorted(places).clip(1, len(corners) - 1)
    start, end = corners[after - 1], corners[after]
    share = (places - start[..., PLACE]) / (end[..., PLACE] - start[..., PLACE])
    return (start + share[..., None] * (end - start))[..., [BELIEF, RISER, RISER + 1]]
