"""Every equilibrium of one round, from the vertices of both players' best-reply polyhedra.

A vertex is a strategy for each type of one player, with the other's best replies to it. Two
vertices are an equilibrium if each plays only best replies to the other, and every equilibrium is a
mix of such pairs.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from tisp.model import Bools
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.rationals import common_denominator, rationals
from tisp.solvers.exact.effort import Effort, Exhausted
from tisp.solvers.exact.found import Findings, Found
from tisp.solvers.exact.polyhedra import extreme_rays
from tisp.solvers.wishes import Wishes
from tisp.strategy.graph import GraphProfile

MOST_PAYOFFS = 20_000


class Stage(NamedTuple):
    """One round, in fractions."""

    payoffs: np.ndarray  # [T0, T1, A0, A1, player]
    chances: np.ndarray  # [T0, T1]
    options: tuple[Bools, Bools]  # [player][T, A]

    @classmethod
    def of(cls, game: Game, state: int, payoffs: np.ndarray) -> "Stage":
        """With these payoffs in place of the state's own."""
        rows, columns = game.action_counts[state]
        tables = [
            rationals(payoffs[:, :, :rows, :columns, i], game.payoff_range[i]) for i in (0, 1)
        ]
        chances = np.outer(*(rationals(np.array(player.prior)) for player in game.players))
        chances = chances if game.joint_prior is None else rationals(game.joint_prior)
        first, second = (game.options[state, game.types_of(i)] for i in (0, 1))
        return cls(
            np.stack(tables, -1), chances / chances.sum(), (first[:, :rows], second[:, :columns])
        )

    def seen_by(self, player: int) -> tuple[np.ndarray, np.ndarray]:
        """Its payoffs [own T, other T, own A, other A], and the chances [own T, other T]."""
        own = self.payoffs[..., player]
        return (own.transpose(1, 0, 3, 2), self.chances.T) if player else (own, self.chances)

    def moves(self, player: int) -> list[list[int]]:
        """The pairs of a type of positive prior and an action."""
        present = self.seen_by(player)[1].sum(axis=1) > 0
        return np.argwhere(self.options[player] & present[:, None]).tolist()

    def values(self, pair: "Pair") -> tuple[Fraction, Fraction]:
        """Each player's."""
        chances = self.chances[:, :, None, None] * pair[0][:, None, :, None] * pair[1][:, None, :]
        return (chances * self.payoffs[..., 0]).sum(), (chances * self.payoffs[..., 1]).sum()

    def policy(self, pair: "Pair", width: int) -> np.ndarray:
        """[J, A] as numbers. A type of prior 0 takes a best reply."""
        parts = []
        for player, (own, other) in enumerate([pair, pair[::-1]]):
            (payoffs, chances), part = self.seen_by(player), np.zeros((len(own), width))
            part[:, : own.shape[1]] = own
            for t in np.flatnonzero(~part.any(axis=1)):
                worth = (payoffs[t] * (chances.sum(axis=0)[:, None] * other)[:, None]).sum((0, 2))
                part[t, max(np.flatnonzero(self.options[player][t]), key=worth.__getitem__)] = 1
            parts.append(part)
        return np.concatenate(parts)


Pair = tuple[np.ndarray, np.ndarray]  # [player][T, A] of fractions


class _Vertex(NamedTuple):
    policy: np.ndarray
    plays: int  # its own moves
    best: int  # the other's


def _vertices(stage: Stage, player: int, effort: Effort) -> list[_Vertex]:
    """Of {(x, v): v[t'] ≥ the payoff of each move (t', b) against x}."""
    own, theirs, (payoffs, chances) = (
        stage.moves(player),
        stage.moves(1 - player),
        stage.seen_by(1 - player),
    )
    weighted = (payoffs - payoffs.min() + 1) * chances[:, :, None, None]
    whole, rivals = common_denominator(weighted.flat), sorted({t for t, _ in theirs})
    first, *types = sorted({t for t, _ in own})
    zero = [[(t == each) - (t == first) for t, _ in own] + [0] * len(rivals) for each in types]
    above = [
        [-int(weighted[u, t, b, a] * whole) for t, a in own] + [int(u == each) for each in rivals]
        for u, b in theirs
    ]
    found = []
    for ray, best in extreme_rays(len(own) + len(rivals), zero, above, effort):
        if total := sum(x for x, (t, _) in zip(ray, own, strict=False) if t == first):
            policy = np.full(stage.options[player].shape, Fraction(0))
            policy[tuple(np.transpose(own))] = [Fraction(x, total) for x in ray[: len(own)]]
            found.append(_Vertex(policy, sum(1 << n for n in range(len(own)) if ray[n]), best))
    return found


def equilibria(stage: Stage, symmetric: bool, effort: Effort) -> Iterator[Pair]:
    """One for each pair of supports, whose equilibria form a convex set. Extreme ones lead."""
    firsts = _vertices(stage, 0, effort)
    seconds = firsts if symmetric else _vertices(stage, 1, effort)
    effort.spend(len(firsts) * (1 if symmetric else len(seconds)) / 1000)
    extreme = [
        (x, y)
        for x, y in (zip(firsts, seconds, strict=True) if symmetric else product(firsts, seconds))
        if not (x.plays & ~y.best or y.plays & ~x.best)
    ]
    extreme.sort(key=lambda pair: -sum(stage.values((pair[0].policy, pair[1].policy))))
    mixes, supports = list(extreme), set[tuple[int, int]]()
    known = {(x[1:], y[1:]) for x, y in extreme}
    for x, y in mixes:  # it grows
        if (x.plays, y.plays) not in supports:
            supports.add((x.plays, y.plays))
            effort.spend(stage.payoffs.size / 20)
            yield x.policy, y.policy
        effort.spend(len(extreme) / 50)
        for other_x, other_y in extreme:
            one = x.plays | other_x.plays, x.best & other_x.best
            two = y.plays | other_y.plays, y.best & other_y.best
            if not (one[0] & ~two[1] or two[0] & ~one[1] or (one, two) in known):
                known.add((one, two))
                effort.spend(x.policy.size / 10)
                halves = (x.policy + other_x.policy) / 2, (y.policy + other_y.policy) / 2
                mixes.append((_Vertex(halves[0], *one), _Vertex(halves[1], *two)))


def is_pure(pair: Pair) -> bool:
    """Whether every chance is 0 or 1."""
    return all(chance in (0, 1) for policy in pair for chance in policy.flat)


def suits(game: Game) -> bool:
    """Whether the game has one round in one state, and is small."""
    starts = start_states(game)
    if len(starts) > 1 or game.payoffs[0].size > MOST_PAYOFFS:
        return False
    return game.horizon == 1 or not Branches.of(game).count(starts).any()


def search(game: Game, wishes: Wishes, effort: Effort) -> Findings:
    """Those that meet the wishes."""
    starts, found = start_states(game), list[Found]()
    stage = Stage.of(game, starts[0], game.payoffs[starts[0]])

    def profiles(pair: Pair) -> Iterator[GraphProfile]:
        policy = stage.policy(pair, game.options.shape[2])
        yield GraphProfile.by_rounds(game, [(starts, policy[None], game.prior[None], starts[:0])])

    try:
        for pair in equilibria(stage, wishes.symmetric, effort):
            if (pure := is_pure(pair)) or not wishes.pure:
                found.append(Found(stage.values(pair), pure, partial(profiles, pair)))
    except Exhausted:
        return Findings(found, False, False)
    return Findings(found, True, True)
