"""All that is believed after a public history, as one row of logarithms.

In a plain game the row is x [J], each player's reputation. A wider game adds which types are
possible. With correlated types it also holds C, for the public belief C[t0,t1] x[t0] x[t1], and
each type's view of the other player. A view follows Bayes' rule by itself, because one type may be
surprised where others are not. A history that the rules exclude has a row of -inf.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tisp.beliefs.bayes import logarithm
from tisp.compiled import inlined, kernel, subroutine
from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.signals import Signals, links

COUPLING = 2  # the third table of a row, after each player's views


class Stated(NamedTuple):
    """What is believed where Bayes' rule is silent, less the types that are impossible there.

    A surprised type without a stated view believes C x, or else C.
    """

    beliefs: Floats  # [N, J] x
    views: Floats  # [N, player or none, T0, T1]


@dataclass(frozen=True, eq=False)
class Rows:
    """The beliefs after N histories."""

    types: tuple[int, int]
    logs: Floats  # [N, J], [N, 2 J] or [N, 2 J + 3 T0 T1]

    @classmethod
    def prior(cls, game: Game, count: int = 1, prior: Floats | None = None) -> "Rows":
        """Those at the start. `prior` replaces the game's, if that is independent."""
        prior, (first, second) = game.prior if prior is None else prior, game.type_counts
        parts = [prior]
        if not game.plain and first * second > 1:
            parts.append(np.ones(first + second))
        if game.correlated:
            product = np.outer(prior[:first], prior[first:])
            joint = game.joint_prior
            coupling = np.ones(product.shape) if joint is None else joint / product
            views = coupling * prior[first:], coupling * prior[:first, None]
            parts += [*(each.ravel() for each in views), coupling.ravel() / coupling.max()]
        return cls(game.type_counts, np.tile(logarithm(np.concatenate(parts)), (count, 1)))

    @property
    def plain(self) -> bool:
        """Whether a row holds x alone."""
        return self.logs.shape[1] == sum(self.types)

    @property
    def reputations(self) -> Floats:
        """[N, J]: x."""
        return np.exp(self.logs[:, : sum(self.types)])

    @cached_property
    def possible(self) -> Bools:
        """[N, J]: the types that the rules allow."""
        size = sum(self.types)
        return np.ones(self.logs.shape, bool) if self.plain else self.logs[:, size : 2 * size] == 0

    @cached_property
    def views(self) -> Floats:
        """[N, player, T0, T1]: each type's belief. There are none if types are independent."""
        return np.exp(self._tables[:, :COUPLING])

    @property
    def log_joint(self) -> Floats:
        """[N, T0, T1]: the public belief in each pair of types, up to a constant."""
        first, size = self.types[0], sum(self.types)
        product = self.logs[:, :first, None] + self.logs[:, None, first:size]
        return product + self._tables[:, COUPLING] if self._tables.size else product

    @property
    def pairs(self) -> Bools:
        """[N, T0, T1]: the pairs of types that the rules allow."""
        if self._tables.size:
            return np.isfinite(self._tables[:, COUPLING])
        return self.possible[:, : self.types[0], None] & self.possible[:, None, self.types[0] :]

    @cached_property
    def public(self) -> Floats:
        """[N, J]: what an outsider believes of each player."""
        if not self._tables.size:
            return self.reputations
        logs = self.log_joint
        joint = np.exp(logs - logs.max(axis=(1, 2), keepdims=True, initial=-1e300))
        joint /= np.maximum(joint.sum(axis=(1, 2), keepdims=True), 1)
        return np.concatenate([joint.sum(axis=2), joint.sum(axis=1)], axis=1)

    @property
    def _tables(self) -> Floats:
        tables = self.logs[:, 2 * sum(self.types) :]
        return tables.reshape(len(tables), 3 * (tables.shape[1] > 0), *self.types)

    def after(self, game: Game, policy: Floats, moves: tuple[Ints, Ints], stated: Stated) -> "Rows":
        """`moves` names N rows, each with a signal of `game.signals`."""
        after = np.empty((len(moves[0]), self.logs.shape[1]))
        arrays = tuple(np.require(a, requirements=["C", "W"]) for a in (self.logs, policy, *moves))
        _update_all(game.signals, arrays, stated, after)
        return Rows(self.types, after)

    def given(self, chances: Floats, allowed: Bools) -> "Rows":
        """After the game has ended: that end's chance for each pair of types, and if it may be."""
        pairs = self.pairs & allowed
        logs = self.log_joint + logarithm(chances * pairs)
        logs = np.where(
            np.isfinite(logs).any(axis=(1, 2), keepdims=True), logs, logarithm(pairs.astype(float))
        )
        joint = np.exp(logs - logs.max(axis=(1, 2), keepdims=True, initial=-1e300))
        joint /= np.maximum(joint.sum(axis=(1, 2), keepdims=True), 1)
        first, second = joint.sum(axis=2), joint.sum(axis=1)
        parts = [first, second, pairs.any(axis=2), pairs.any(axis=1)]
        if self._tables.size:
            for axis in (2, 1):
                view = np.where(joint.any(axis=axis, keepdims=True), joint, pairs)
                parts.append(view / np.maximum(view.sum(axis=axis, keepdims=True), 1e-300))
            parts.append(joint / np.maximum(first[:, :, None] * second[:, None], 1e-300))
        flat = [part.reshape(len(joint), -1) for part in parts]
        return Rows(self.types, logarithm(np.concatenate(flat, axis=1, dtype=np.float64)))


def stated_in(game: Game, states: Ints, beliefs: Floats, views: Floats | None) -> Stated:
    """For the kernels. Where types are independent, all of a player's types believe alike."""
    beliefs = np.array(np.broadcast_to(beliefs, (len(states), sum(game.type_counts))), order="C")
    if views is None or not views.size:
        return Stated(beliefs, np.zeros((len(states), 0, *game.type_counts)))
    return Stated(beliefs, views * game.correlated_states[states, None, None, None])


@kernel
def _update_all(signals: Signals, arrays: tuple, stated: Stated, after: Floats) -> None:
    logs, policy, rows, seen = arrays
    for n in range(len(rows)):
        said = stated.beliefs[n], stated.views[n]
        update(signals, seen[n], logs[rows[n]], policy[rows[n]], said, after[n])


@subroutine
def update(
    signals: Signals,
    p: int,
    row: Floats,
    policy: Floats,
    said: tuple[Floats, Floats],
    after: Floats,
) -> bool:
    """Write the row after signal p, with the x and views `said`. Return whether it is possible."""
    types, split = len(policy), signals.coupling.shape[1]
    for i in range(len(after)):
        after[i] = -np.inf
    possible, sides = after[types : 2 * types], 0
    for player in range(2):
        found = False
        for link in links(signals, p, player):
            j, k = signals.before[link], signals.after[link]
            if row[types + j] == 0 and possible[k] < 0:
                alone = len(row) == 2 * types
                possible[k] = (
                    0.0 if alone or _look(signals, p, link, row, policy, after) else -np.inf
                )
            if possible[k] == 0:
                after[k], found = _log_add(after[k], row[j] + _flow(signals, link, policy)), True
        sides += found
    if sides < 2:
        for i in range(len(after)):
            after[i] = -np.inf
        return False
    for start, stop in ((0, split), (split, types)):
        if not _normalise(after[start:stop]):
            _state(after[start:stop], said[0][start:stop], possible[start:stop])
    if len(row) > 2 * types:
        _settle(after, split, types, said)
    return True


@inlined
def _flow(signals: Signals, link: int, policy: Floats) -> float:
    """log π f"""
    return np.log(policy[signals.before[link], signals.action[link]]) + np.log(signals.chance[link])


@inlined
def _cell(split: int, types: int, table: int, j: int, other: int) -> int:
    """The place in a row of one table's entry for two types, in either order."""
    others = types - split
    return 2 * types + (table * split + min(j, other)) * others + max(j, other) - split


@inlined
def _look(signals: Signals, p: int, own: int, row: Floats, policy: Floats, after: Floats) -> bool:
    """Fill in C and the view of the type after a link. Return whether it has any partner."""
    types, split = len(policy), signals.coupling.shape[1]
    j, k, found = signals.before[own], signals.after[own], False
    player = int(j >= split)
    for link in links(signals, p, 1 - player):
        other, later = signals.before[link], signals.after[link]
        coupling = np.log(signals.coupling[p, min(k, later), max(k, later) - split])
        joint = row[_cell(split, types, COUPLING, j, other)] + coupling
        if joint > -np.inf:
            after[_cell(split, types, COUPLING, k, later)], found = joint, True
            seen = row[_cell(split, types, player, j, other)] + _flow(signals, link, policy)
            view = _cell(split, types, player, k, later)
            after[view] = _log_add(after[view], seen + coupling)
    return found


@inlined
def _settle(row: Floats, split: int, types: int, said: tuple[Floats, Floats]) -> None:
    """Normalise C and the views, and state those beliefs that have no mass."""
    others = types - split
    size, first = split * others, 2 * types
    coupling, top = row[first + COUPLING * size :], -np.inf
    for i in range(size):
        top = max(top, coupling[i])
    for i in range(size):
        coupling[i] -= top
    for attempt in range(2):
        mass = -np.inf
        for i in range(size):
            mass = max(mass, coupling[i] + row[i // others] + row[split + i % others])
        for start, stop in ((0, split), (split, types)):
            if mass == -np.inf:
                source = said[0][start:stop] if attempt == 0 else said[0][:0]
                _state(row[start:stop], source, row[types + start : types + stop])
    for j in range(types):
        player = int(j >= split)
        begin, step, count = (j - split, others, split) if player else (j * others, 1, others)
        view = row[first + player * size + begin :: step][:count]
        partners, x = coupling[begin::step][:count], row[0 if player else split :]
        for attempt in range(3 * (row[types + j] == 0)):
            if _normalise(view):
                break
            for o in range(count):
                t0, t1 = (o, j - split) if player else (j, o)
                stated = np.log(said[1][player, t0, t1]) if len(said[1]) else -np.inf
                guess = stated if attempt == 0 else partners[o] + (x[o] if attempt == 1 else 0.0)
                view[o] = guess if partners[o] > -np.inf else -np.inf
        else:
            _normalise(view)


@inlined
def _state(logs: Floats, stated: Floats, possible: Floats) -> None:
    """The stated belief among the possible types, or else all of them alike."""
    for t in range(len(logs)):
        logs[t] = np.log(stated[t]) + possible[t] if len(stated) else -np.inf
    if not _normalise(logs):
        for t in range(len(logs)):
            logs[t] = possible[t]
        _normalise(logs)


@inlined
def _normalise(logs: Floats) -> bool:
    """Make the chances sum to 1, if any is above 0."""
    total = -np.inf
    for t in range(len(logs)):
        total = _log_add(total, logs[t])
    for t in range(len(logs) if total > -np.inf else 0):
        logs[t] -= total
    return total > -np.inf


@inlined
def _log_add(x: float, y: float) -> float:
    high, low = max(x, y), min(x, y)
    return high + np.log1p(np.exp(low - high)) if low > -np.inf else high
