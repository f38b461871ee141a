"""Ways to play one round, given the values of the nodes that may follow it.

In pure play a belief is the prior, cut down to a *support* of types. Where a support has one type
of each player, play may also mix, since that moves no belief.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches
from tisp.model.tables import payoff_centre
from tisp.model.transitions import END
from tisp.solvers.endless.bimatrix import equilibria
from tisp.solvers.endless.loops import TIE

MIXING, ANYHOW = 0.3, 0.4  # shares of the plans that may mix; and of children drawn with no aim


class Supports(NamedTuple):
    """All K of them. The first holds every type."""

    members: Bools  # [K, J]
    beliefs: Floats  # [K, J]

    @classmethod
    def of(cls, game: Game) -> "Supports":
        """The prior must give every type a chance."""
        sides = np.eye(2)[game.owners]
        every = np.array(list(product([True, False], repeat=len(game.prior))))
        members = every[(every @ sides).all(axis=1)]
        masses = members * game.prior
        return cls(members, masses / (masses @ sides)[:, game.owners])


class Plans(NamedTuple):
    """M ways to play a round in one state."""

    support: Ints  # [M]
    mixing: Bools  # [M] whether it plays an equilibrium of the round, and keeps its support
    policy: Floats  # [M, J, A]
    children: Ints  # [M, E] for each branch, one of its target's N nodes


class Stage:
    """The round in one state, in normalised payoffs."""

    def __init__(self, game: Game, branches: Branches, supports: Supports, state: int) -> None:
        self.game, self.supports, self.options = game, supports, game.options[state]
        self.payoffs = (game.payoffs[state] - payoff_centre(game)) / game.payoff_range
        own, moves = slice(*branches.first[state : state + 2]), game.transitions
        self.targets, self.shown = branches.target[own], branches.actions[own]
        cells = game.legal[state]
        entries = np.arange(*moves.first[:: cells.size][state : state + 2])
        entries = entries[branches.of_entry[entries] != END]
        weights = np.zeros((cells.size, len(self.targets)))
        places = moves.rows[entries] % cells.size, branches.of_entry[entries]
        np.add.at(weights, places, game.discount * moves.chance[entries])
        self.weights = weights.reshape(*cells.shape, len(self.targets))  # [A0, A1, E]

    def draw(
        self, support: Ints, values: Floats, alive: Bools, random: np.random.Generator
    ) -> Plans:
        """Random actions, and children that reward them and punish who strays.

        The nodes have `values` [S, N, J], and come in order of their supports.
        """
        members, owners, size = self.supports.members, self.game.owners, len(support)
        tastes = random.random((size, *self.options.shape))
        shared = random.random((size, 2, tastes.shape[2])) * random.integers(2, size=(size, 2, 1))
        actions = np.where(self.options, tastes + 100 * shared[:, owners], -1).argmax(axis=2)
        mixing = (members[support].sum(axis=1) == 2) & (random.random(size) < MIXING)
        alike = (actions[:, None] == self.shown[:, owners]) | mixing[:, None, None]
        left = members[support, None] & alike  # [M, E, J] the types that lead down each branch
        bits = np.eye(2)[owners] * 2.0 ** np.arange(len(owners))[:, None]
        codes = left @ bits  # [M, E, player] 0 if it strays, and any belief may follow
        fitting = ((codes[:, :, None] == 0) | (codes[:, :, None] == members @ bits)).all(axis=3)

        path, alone = codes.all(axis=2), (codes == 0) & (codes[..., ::-1] > 0)
        wishes = random.normal(size=left.shape) * random.random((size, 1, 1))
        wishes += random.normal(size=(size, 1, len(owners)))
        blame = random.random((size, 1, len(owners))) * (0.1 + members[support, None])
        aims = path[..., None] * wishes - alone[..., owners] * blame
        scores = (aims.swapaxes(0, 1) @ values[self.targets].swapaxes(1, 2)).swapaxes(0, 1)
        anyhow = path & (random.random(path.shape) < ANYHOW)
        scores[anyhow] = random.random((anyhow.sum(), scores.shape[2]))
        scores = np.where(alive[self.targets], scores, -1e300)
        scores[~fitting.repeat(alive.shape[1] // len(members), axis=2)] = -np.inf
        return Plans(support, mixing, np.eye(tastes.shape[2])[actions], scores.argmax(axis=2))

    def judge(self, plans: Plans, values: Floats, alive: Bools) -> tuple[Plans, Floats, Bools]:
        """The plans, with best replies for types of no chance; their values; and which hold."""
        game, members = self.game, self.supports.members[plans.support]
        later = np.tensordot(values[self.targets, plans.children], self.weights, (1, 2))
        policy = plans.policy.copy()
        if (mixing := plans.mixing).any():
            policy[mixing] = self._mixed(members[mixing], later[mixing], policy[mixing])
        chances, q = self.supports.beliefs[plans.support, :, None] * policy, np.zeros_like(policy)
        for i, (now, then) in enumerate(
            [("tuab,mub->mta", "mtab,mub->mta"), ("tuab,mta->mub", "muab,mta->mub")]
        ):
            own, meets = game.types_of(i), chances[:, game.types_of(1 - i), : later.shape[3 - i]]
            paid = np.einsum(now, self.payoffs[..., i], meets)
            q[:, own, : paid.shape[2]] = paid + np.einsum(then, later[:, own], meets)
        offered = np.where(self.options, q, -np.inf)
        policy[~members] = np.eye(q.shape[2])[offered.argmax(axis=2)[~members]]
        worth = (policy * q).sum(axis=2)
        holds = (worth >= offered.max(axis=2) - TIE).all(axis=1)
        holds &= alive[self.targets, plans.children].all(axis=1)
        return plans._replace(policy=policy), worth, holds

    def _mixed(self, members: Bools, later: Floats, policy: Floats) -> Floats:
        """An equilibrium between the two members, near the `policy` that they had."""
        (t, u), each = np.nonzero(members)[1].reshape(-1, 2).T, np.arange(len(members))
        rows, columns = later.shape[2:]
        cells = self.payoffs[t, u - self.game.type_counts[0]]
        cells = cells + np.stack([later[each, t], later[each, u]], axis=3)
        legal = np.hstack([self.options[t, :rows], self.options[u, :columns]])
        before = np.hstack([policy[each, t, :rows], policy[each, u, :columns]])
        found = equilibria(cells, legal, before)
        policy[each, t, :rows], policy[each, u, :columns] = found[:, :rows], found[:, rows:]
        return policy
