"""A graph in fractions, if in exact arithmetic those are an equilibrium with ε = 0.

The game's numbers and the strategies are read as the fractions within rounding of them. Beliefs and
values are then worked out afresh, and every action that is played must be a best reply.
"""

from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from tisp.certificate.certify import measure_any
from tisp.certificate.gains import VALUE
from tisp.certificate.graph import Measured
from tisp.model.game import Game
from tisp.model.rationals import near, rational, rationals
from tisp.model.transitions import END
from tisp.strategy.graph import GraphProfile
from tisp.strategy.profile import Profile

NOISE = 1e-11  # that a solver may leave in a chance


class Fractions(NamedTuple):
    """Arrays of them, by node."""

    beliefs: np.ndarray  # [N, J]
    policies: np.ndarray  # [N, J, A]
    values: np.ndarray  # [N, J]


class _Inexact(Exception):
    """The fractions are no equilibrium."""


def in_fractions(graph: Profile, most: float) -> Fractions | None:
    """None too if types are correlated, or if the nodes have more than `most` payoffs in all."""
    game = graph.game
    if not isinstance(graph, GraphProfile) or game.correlated:
        return None
    if game.action_counts[graph.states].prod(axis=1).sum() * np.prod(game.type_counts) > most:
        return None
    try:
        policies = _chances(graph.policies)
        if (policies.sum(axis=2) != 1).any() or not (measured := measure_any(graph)):
            return None
        beliefs = _beliefs(graph, policies, measured)
        return Fractions(beliefs, policies, _values(graph, policies, beliefs, measured))
    except _Inexact:
        return None


def played(chance: float) -> Fraction | None:
    """The fraction that a solver's chance stands for, if there is a short one."""
    return near(chance, NOISE * (chance + 1e-2))


def _chances(numbers: np.ndarray) -> np.ndarray:
    distinct, place = np.unique(numbers, return_inverse=True)
    found = np.empty(len(distinct), object)
    for n, number in enumerate(distinct.tolist()):
        if (fraction := played(number)) is None:
            raise _Inexact
        found[n] = fraction
    return found[place].reshape(numbers.shape)


def _beliefs(graph: GraphProfile, policies: np.ndarray, measured: Measured) -> np.ndarray:
    """By Bayes' rule on every edge, and all edges into a node must agree."""
    game, possible, stated = graph.game, measured.rows.possible, measured.rows.reputations
    beliefs, known = np.full(stated.shape, Fraction(1)), np.zeros((len(stated), 2), bool)
    beliefs[graph.roots], known[graph.roots] = rationals(game.prior), True
    if max(game.type_counts) == 1:
        return beliefs
    if game.endless:  # round a cycle, they are guessed
        beliefs[:], known[:] = rationals(stated, 1e3), True
    signals = game.signals
    links = list(
        zip(signals.before, signals.action, signals.after, rationals(signals.chance), strict=True)
    )
    for n in np.flatnonzero(possible.any(axis=1)).tolist():
        children = graph.children[graph.first_child[n] : graph.first_child[n + 1]].tolist()
        for p, child in enumerate(children, signals.first[graph.states[n]]):
            both = [links[slice(*signals.first_link[2 * p + i : 2 * p + i + 2])] for i in (0, 1)]
            if not all(any(possible[n, j] for j, *_ in own) for own in both):
                continue
            for player in np.flatnonzero(np.array(game.type_counts) > 1).tolist():
                masses, types = np.zeros(len(game.prior), object), game.types_of(player)
                for j, a, k, chance in both[player]:
                    masses[k] += beliefs[n, j] * policies[n, j, a] * chance
                if not masses.any():
                    masses[types] = (
                        beliefs[child] if known[child, player] else rationals(stated[child], 1e3)
                    )[types]
                after = masses[types] / masses.sum()
                if known[child, player] and (after != beliefs[child, types]).any():
                    raise _Inexact
                beliefs[child, types], known[child, player] = after, True
    return beliefs


def _values(
    graph: GraphProfile, policies: np.ndarray, beliefs: np.ndarray, measured: Measured
) -> np.ndarray:
    """From the last node. Round a cycle a value is guessed, and the guess must come out again."""
    game, possible = graph.game, measured.rows.possible
    values, guessed = np.zeros(beliefs.shape, object), set[int]()
    cells = cache(lambda state: _cells(game, graph.branches.of_entry, state))
    for n in np.flatnonzero(possible.any(axis=1))[::-1].tolist():
        children = graph.children[graph.first_child[n] : graph.first_child[n + 1]].tolist()
        for child in {child for child in children if child <= n} - guessed:
            values[child] = rationals(measured.results[child, VALUE], 1e3 * game.payoff_range.max())
            guessed.add(child)
        q, meets = np.zeros(policies.shape[1:], object), beliefs[n, :, None] * policies[n]
        for moves, payoffs, sequels in cells(graph.states[n]):
            for player in range(2):
                if weight := meets[moves[1 - player]]:
                    later = (
                        w * values[children[b], after[player]]
                        for b, after, w in sequels
                        if children
                    )
                    q[moves[player]] += weight * (payoffs[player] + sum(later))
        found, options = (q * policies[n]).sum(axis=1), game.options[graph.states[n]]
        wrong = ((q > found[:, None]) & options).any(axis=1) | (
            (found != values[n]) & (n in guessed)
        )
        if (wrong & possible[n]).any():
            raise _Inexact
        values[n] = found
    return values


def _cells(game: Game, of_entry: np.ndarray, state: int) -> list[tuple]:
    """Each pair of moves (j, a), with its payoffs, and each branch, next types and weight."""
    split, units, found = game.type_counts[0], game.payoff_range.tolist(), []
    first, second = (np.argwhere(game.options[state, game.types_of(i)]).tolist() for i in (0, 1))
    for (t0, a0), (t1, a1) in product(first, second):
        row = (state * game.legal.shape[1] + a0) * game.legal.shape[2] + a1
        entries = slice(*game.transitions.first[row : row + 2])
        branch = dict(
            zip(game.transitions.target[entries].tolist(), of_entry[entries], strict=True)
        )
        sequels = [
            (branch[target], (k0, split + k1), rational(game.discount) * rational(float(chance)))
            for (target, k0, k1), chance in game.sequels(state, (t0, t1), (a0, a1)).items()
            if target != END
        ]
        payoffs = list(map(rational, game.payoffs[state, t0, t1, a0, a1].tolist(), units))
        found.append((((t0, a0), (split + t1, a1)), payoffs, sequels))
    return found
