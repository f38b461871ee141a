"""Two types against one: an automaton from the staircases of a long game.

Staircases are thinned to a grain, and play is unrolled from the first round. The types' chances are
nudged so that posteriors fall on a lattice of log-odds. Beliefs then recur exactly, nodes can be
shared as in `loops`, and ε is exact. It shrinks with the grain.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress
from itertools import chain, count

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.tables import Tables
from tisp.running.checkpoints import Checkpoints
from tisp.solvers.endless.loops import SAME, Ledger, assembled, rounds_for
from tisp.solvers.graph.curves import Curves, GaveUp, Traced
from tisp.solvers.graph.problem import Problem
from tisp.solvers.graph.scenes import BOTH, SECOND, Pair, Scenes
from tisp.solvers.graph.staircase import BELIEF, PLACE, RISER
from tisp.solvers.graph.unrolling import Places, log_odds, play_round
from tisp.strategy.graph import GraphProfile, Round

SPACINGS = 2.0 ** -np.arange(-1, 42)  # of the lattices, each of which holds the one before
TIES = 1e-4, 1e-7, 1e-11  # what the staircases of a lap ignore, in turn
STEPS = np.array([1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 1e-11, 1e-12])  # the same for nodes
WORK, ROUND_WORK, NODE_WORK = 300_000, 1000, 10  # in pivots: for a lap, each round and each node
NODES, DEPTH = 10_000, 60  # for each lap; and its rounds in which loops can close
ROOM = 5e8  # bytes


def from_staircases(game: Game, pair: Pair, finest: float) -> Iterator[int | GraphProfile]:
    """Work, and graphs of ever finer grain. Each lap traces other ways, and may work longer."""
    for lap in count():
        steps = list(STEPS[finest <= STEPS * 10])
        for tie in TIES:
            curves = yield from _trace(game, pair, tie, lap)
            whole, left = len(curves.traced) == curves.problem.game.horizon, len(steps)
            while steps and steps[0] > tie / 20 and (whole or game.endless):
                found = None
                with suppress(GaveUp):
                    found = yield from unroll_loosely(game, curves, steps[0], NODES * (1 + lap))
                if found is None:
                    break
                del steps[0]
                yield found
            if not (whole and 0 < len(steps) < left):
                break


def _trace(game: Game, pair: Pair, tie: float, lap: int) -> Generator[int, None, Curves]:
    """As many rounds as the lap's work allows."""
    long, work = game, 0
    if game.endless:
        long = game.with_horizon(rounds_for(game, tie / 100) + DEPTH * (1 + lap))
    curves = Curves(Problem(long, Branches.of(game), Tables.of(game, True), tie), pair, ROOM, lap)
    if game.endless:  # then any round can be the first
        curves.scenes.levels = [_every_scene(curves.scenes)] * long.horizon
    with suppress(GaveUp):
        # Round by round, since thinning will stop the growth that `trace` would foresee.
        rounds = (curves.trace(left, Checkpoints()) for left in range(1, long.horizon))
        for more in chain.from_iterable(rounds):
            yield more
            if (work := work + more) > WORK * (1 + lap / 2) + ROUND_WORK * len(curves.traced):
                break
    yield 1
    return curves


def _every_scene(scenes: Scenes) -> Ints:
    """All that play can reach."""
    found = fresh = start_states(scenes.problem.game)
    while len(fresh := np.setdiff1d(np.concatenate([scenes[s].targets for s in fresh]), found)):
        found = np.union1d(found, fresh)
    return found


def unroll_loosely(
    game: Game, curves: Curves, step: float, most: float
) -> Generator[int, None, GraphProfile | None]:
    """Nodes within `step` of each other are one. None if `most` nodes, or the rounds, run out.

    In a game with a last round, only nodes of one round are shared.
    """
    traced, starts, types = list(curves.traced), start_states(game), list(curves.scenes.pair[:2])
    prior, size = game.prior[types], len(game.states)
    nodes = Places(starts, np.zeros(len(starts)), np.tile(prior, (len(starts), 1)))
    origin = float(np.nan_to_num(log_odds(prior), posinf=0, neginf=0))
    ledger, rounds, marks, here = Ledger(), list[Round](), list[Ints](), None
    if game.endless:
        if (here := traced.pop()) is None:
            return None
        nodes = nodes._replace(place=np.array([_start(here.of(s)[0], prior) for s in starts]))
        ledger.enter(*_keys(here, nodes, step))
    while len(nodes.state):
        if (later := traced.pop()) is None and game.endless:
            return None
        policy = np.zeros((len(nodes.state), *game.options.shape[1:]))
        after = yield from play_round(curves, nodes, here, later, policy)
        (known, states), beliefs = np.divmod(nodes.state, size), np.ones(policy.shape[:2])
        beliefs[:, types] = np.where(known[:, None] == SECOND, nodes.belief[:, ::-1], nodes.belief)
        children = fresh = after.state
        if later:
            some = np.flatnonzero(~game.unseen[states, curves.scenes.informed] & (known == BOTH))
            own = _snapped(nodes.belief[some], policy[some][:, types], origin, step)
            policy[some[:, None], types], ledger = own, ledger if game.endless else Ledger()
            after.belief[:] = _posteriors(
                curves.scenes, nodes, policy[:, types], after, origin, step
            )
            children, fresh = ledger.enter(*_keys(later, after, step))
        rounds.append((states, policy, beliefs, children))
        marks.append(known)
        nodes, here = Places._make(part[fresh] for part in after), later
        yield NODE_WORK * len(children)
        if (most := most - len(fresh)) < 0:
            return None
    if game.endless:
        return assembled(game, np.arange(len(starts)), rounds, np.concatenate(marks))
    return GraphProfile.by_rounds(game, rounds)


def _posteriors(
    scenes: Scenes, nodes: Places, policy: Floats, after: Places, origin: float, step: float
) -> Floats:
    """The children's beliefs, by Bayes' rule or else near those that were stated."""
    parent = scenes.problem.branches.below(nodes.state % scenes.states)[0]
    stays = (after.belief == nodes.belief[parent]).all(axis=1, keepdims=True)
    near = _beliefs(_lattice(log_odds(after.belief), origin, step), after.belief)
    found = np.where(stays, after.belief, near)
    for scene in np.unique(nodes.state[nodes.state < scenes.states]).tolist():
        stage, some = scenes[scene].stages[0], nodes.state == scene
        played = nodes.belief[some, :, None] * policy[some, :, : len(stage.payoffs)]
        masses, edges = stage.masses(played).reshape(-1, 2), np.flatnonzero(some[parent])
        taken = masses.any(axis=1)
        found[edges[taken]] = masses[taken] / masses[taken].sum(axis=1, keepdims=True)
    return found


def _start(corners: Floats, prior: Floats) -> float:
    """Where a staircase first reaches the prior."""
    odds = np.clip(log_odds(prior), *corners[[0, -1], BELIEF])
    before = corners[max(int(np.argmax(corners[:, BELIEF] >= odds)) - 1, 0)]
    return float(before[PLACE] + odds - before[BELIEF])


def _keys(traced: Traced, nodes: Places, step: float) -> tuple[Ints, Floats, Floats]:
    """State, belief and rounded values. The other player's value is linear in the chance."""
    values = np.empty((len(nodes.state), 3))
    for state in np.unique(nodes.state).tolist():
        corners, some = traced.of(state)[0], nodes.state == state
        places = corners[:, PLACE], nodes.place[some]
        after = np.searchsorted(*places).clip(1, len(corners) - 1)
        low, high = corners[after - 1], corners[after]
        for t in range(2):
            values[some, t] = np.interp(places[1], places[0], corners[:, RISER + t])
        odds = np.interp(places[1], places[0], corners[:, BELIEF])
        side = np.where(odds > 0, -1, 1)  # the smaller chance has all its digits
        at, start, end = (
            1 / (1 + np.exp(-side * x)) for x in (odds, low[:, BELIEF], high[:, BELIEF])
        )
        share = np.divide(at - start, end - start, out=np.zeros(len(at)), where=end != start)
        values[some, 2] = low[:, BELIEF + 1] + share * (high - low)[:, BELIEF + 1]
    return nodes.state, np.round(log_odds(nodes.belief) / SAME), np.round(values / step)


def _snapped(belief: Floats, policy: Floats, origin: float, step: float) -> Floats:
    """A policy [N, type, A] near each, whose posteriors lie on the coarsest lattice that will do.

    No mass and no posterior moves by more than about `step`, and no type takes up a new action.
    """
    masses = belief[..., None] * policy
    kept = policy * (policy >= step) * (masses >= step * masses.sum(axis=1, keepdims=True))
    policy = np.where(kept.any(axis=2, keepdims=True), kept, policy)
    policy /= policy.sum(axis=2, keepdims=True)
    first, second = policy.swapaxes(0, 1)
    alike = ((abs(first - second) < step) & ((first > 0) == (second > 0))).all(axis=1)
    second[alike] = first[alike]
    left = np.flatnonzero(~alike & belief.all(axis=1))
    masses = (belief[left, :, None] * policy[left]).mT  # [n, A, type]
    for spacing in SPACINGS:
        if not len(left):
            break
        totals = masses.sum(axis=2, keepdims=True)
        ideal = np.nan_to_num(masses / totals)
        near = _beliefs(_lattice(log_odds(ideal), origin, spacing), ideal)
        moved = _rescaled(near * totals, belief[left])
        close = (abs(moved - masses) + abs(near - ideal) <= step) & ((moved > 0) == (masses > 0))
        done = close.all(axis=(1, 2)) & (abs(moved.sum(axis=1) / belief[left] - 1) < 1e-13).all(1)
        policy[left[done]] = (moved[done] / moved[done].sum(axis=1, keepdims=True)).mT
        left, masses = left[~done], masses[~done]
    return policy


def _rescaled(masses: Floats, belief: Floats) -> Floats:
    """Scale each action's masses [N, A, type] as little as will make them sum to the belief."""
    shares = masses / belief[:, None]
    weights = shares / np.maximum(shares.sum(axis=2, keepdims=True), 1e-300)
    (a, b), (_, c) = np.einsum("nat,nau->tun", weights, shares)
    first, second = 1 - shares.sum(axis=1).T
    pull = (
        np.column_stack([c * first - b * second, a * second - b * first]) / (a * c - b * b)[:, None]
    )
    return masses * (1 + np.einsum("nat,nt->na", weights, pull))[..., None]


def _lattice(odds: Floats, origin: float, spacing: float) -> Floats:
    spacing = 2.0 ** np.floor(np.log2(spacing))
    return origin + np.round((odds - origin) / spacing) * spacing


def _beliefs(odds: Floats, otherwise: Floats) -> Floats:
    """[..., type] from log-odds, where they are finite."""
    found = 1 / (1 + np.exp(odds[..., None] * [1, -1]))
    return np.where(np.isfinite(odds)[..., None], found, otherwise)
