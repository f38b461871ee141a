"""What a round reveals, as a part for each player.

A signal is all that both players see of a round: the actions that are not hidden, and the next
state. A player's type is all that it needs to remember if the chance of each signal factors:

    P(signal, t0', t1' | t0, t1, a0, a1) = f0[t0, a0, t0'] K[t0', t1'] f1[t1, a1, t1']

Then the joint belief keeps the form C[t0, t1] x[t0] x[t1], where C ignores the strategies:

    x'[j'] ∝ Σ_{j,a} x[j] π[j,a] f[j, a, j']        C'[t0', t1'] = C[t0, t1] K[t0', t1']

The second needs one type before each next type, unless C = 1 there.
"""

from typing import NamedTuple

import numpy as np

from tisp.compiled import inlined
from tisp.errors import GameError
from tisp.model import Bools, Floats, Ints
from tisp.model.checks import check_sequels
from tisp.model.sequels import TypedTransitions
from tisp.model.transitions import END, Transitions, expand_ranges

SAME = 1e-11  # chances that differ by a smaller share are equal


class Signals(NamedTuple):
    """Those of state s are `first[s]` up to `first[s + 1]`. A link is one term of f.

    Each leads to its own child in the merged public tree, unless neither player has types.
    """

    first: Ints  # [S + 1]
    child: Ints  # [P] counted from 0, as in `Branches`
    target: Ints  # [P] the next state
    first_link: Ints  # [2 P + 1] the first player's links of a signal, then the second's
    before: Ints  # [L] j
    action: Ints  # [L] a
    after: Ints  # [L] j'
    chance: Floats  # [L] f
    coupling: Floats  # [P, T0, T1] K; empty if C is always 1
    source: Ints  # [P, J] a type before each next type; empty if C is always 1
    discount: float


@inlined
def links(signals: Signals, p: int, player: int) -> range:
    """A player's ways to give signal p."""
    return range(signals.first_link[2 * p + player], signals.first_link[2 * p + player + 1])


def action_signals(types: tuple[int, int], width: int, seen: Bools) -> Signals:
    """Those of one state that shows only the actions `seen` [player]; signal a0 × width + a1."""
    pairs, owners = np.indices((width, width)).reshape(2, -1).T, np.repeat([0, 1], types)
    fits = (pairs[:, owners, None] == np.arange(width)) | ~seen[owners, None]
    signal, kind, action = (each.copy() for each in np.nonzero(fits))
    first_link = np.searchsorted(2 * signal + owners[kind], np.arange(2 * len(pairs) + 1))
    ways = kind, action, kind, np.ones(len(kind))
    first, child = np.array([0, len(pairs)]), np.arange(len(pairs))
    independent = np.zeros((0, *types)), np.zeros((0, len(owners)), np.int64)
    return Signals._make([first, child, 0 * child, first_link, *ways, *independent, 1.0])


class Dynamics(NamedTuple):
    """What signals are made from."""

    legal: Bools  # [S, A0, A1]
    types: tuple[int, int]
    options: Bools  # [S, J, A]
    transitions: Transitions
    typed: TypedTransitions | None

    def rows(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The allowed ways to go on: entry, types, next types and chance. Type 0 may mean all."""
        moves, split = self.transitions, self.types[0]
        if self.typed is None:
            entry, chance = np.arange(len(moves.target)), moves.chance
            before = after = np.zeros((len(entry), 2), np.int64)
            masks = [self.options[:, :split].any(axis=1), self.options[:, split:].any(axis=1)]
            options, split = np.stack(masks, axis=1), 1
        else:
            entry, (_, before, after, chance) = self.typed.entries, self.typed
            options = self.options
        state, *actions = np.unravel_index(moves.rows[entry], self.legal.shape)
        keep = moves.target[entry] != END
        for player in range(2):
            keep &= options[state, player * split + before[:, player], actions[player]]
        return entry[keep], before[keep], after[keep], chance[keep]

    def keys(self, entries: Ints, seen: Bools) -> Ints:
        """Equal for entries that look alike where the actions `seen` [S, player] are seen."""
        moves, shape = self.transitions, self.legal.shape
        state, *actions = np.unravel_index(moves.rows[entries], shape)
        shown = (action * seen[state, player] for player, action in enumerate(actions))
        return np.ravel_multi_index((state, *shown, moves.target[entries]), (*shape, shape[0]))


class Factors:
    """The best try at f0 K f1 for every signal, and where it holds."""

    def __init__(self, dynamics: Dynamics, seen: Bools) -> None:
        self.dynamics, moves = dynamics, dynamics.transitions
        entry, before, after, chance = dynamics.rows()
        _, example, signal = np.unique(
            dynamics.keys(entry, seen), return_index=True, return_inverse=True
        )
        state, *actions = np.unravel_index(moves.rows[entry], dynamics.legal.shape)
        self.entry, self.state = entry[example], state[example]
        self.target, count = moves.target[self.entry], len(example)

        total = np.bincount(signal, chance, count)[signal]
        block = _sums(chance, signal, *after.T)
        links = [np.column_stack([signal, before[:, i], actions[i], after[:, i]]) for i in (0, 1)]
        margins = [_sums(chance, signal, after[:, i]) for i in (0, 1)]
        shares = [_sums(chance, *links[i].T) / margins[i] for i in (0, 1)]
        wrong = abs(shares[0] * block * shares[1] - chance) > SAME * chance
        self.broken = np.bincount(signal, wrong, count) > 0  # [P]
        wrong = abs(margins[0] / total * margins[1] - block) > SAME * block
        self.coupled = np.bincount(signal, wrong, count) > 0  # [P] whether K is no product

        # Where K is a product it joins the links. One player's then carry the signal's chance.
        free, carrier = ~self.coupled[signal], int(dynamics.types[0] > 1)
        lighter = shares[1 - carrier] * margins[1 - carrier]
        largest = np.zeros(count)
        np.maximum.at(largest, signal, lighter)
        lighter /= largest[signal]
        shares[carrier] = np.where(free, chance / lighter, shares[carrier])
        shares[1 - carrier] = np.where(free, lighter, shares[1 - carrier])
        strongest = np.zeros(count)  # K stays at or below 1, so that C cannot overflow
        np.maximum.at(strongest, signal, block)
        shares[carrier] *= np.where(free, 1, strongest[signal])
        block /= strongest[signal]
        self._blocks = (signal[~free], after[~free, 0], after[~free, 1]), block[~free]
        self.links, self.chances = [], []  # for each player: signal, t, a, t'; and f
        for link, share in zip(links, shares, strict=True):
            kept = _groups(*link.T)[0]
            self.links.append(link[kept])
            self.chances.append(share[kept])

    def merging(self, player: int) -> Bools:
        """[P]: whether two of the player's types can become one."""
        signal, before, _, after = self.links[player].T
        first, group = _groups(signal, after)
        return np.bincount(signal, before != before[first][group], len(self.state)) > 0

    def signals(self, child: Ints, correlated: bool, discount: float) -> Signals:
        """In the form that kernels read."""
        dynamics, count, parts = self.dynamics, len(self.state), []
        for player, (link, chance) in enumerate(zip(self.links, self.chances, strict=True)):
            signal, before, action, after = link.T
            offset = player * dynamics.types[0]
            if dynamics.typed is None:
                own = dynamics.options[:, offset : offset + dynamics.types[player]]
                one, before = np.nonzero(own[self.state[signal], :, action])
                signal, action, after, chance = signal[one], action[one], before, chance[one]
            parts.append((2 * signal + player, before + offset, action, after + offset, chance))
        side, *columns = (np.concatenate(pair) for pair in zip(*parts, strict=True))
        order = np.argsort(side, kind="stable")
        before, action, after, chance = (column[order] for column in columns)

        check_sequels(count * correlated * dynamics.types[0] * dynamics.types[1])
        coupling = np.ones((count * correlated, *dynamics.types))
        source = np.zeros((count * correlated, sum(dynamics.types)), np.int64)
        if correlated:
            coupling[self.coupled] = 0
            coupling[self._blocks[0]] = self._blocks[1]
            source[:, dynamics.types[0] :] = dynamics.types[0]
            source[side[order] // 2, after] = before
        first = np.searchsorted(self.state, np.arange(len(dynamics.legal) + 1))
        first_link = np.searchsorted(side[order], np.arange(2 * count + 1))
        links = before, action, after, chance
        return Signals(first, child, self.target, first_link, *links, coupling, source, discount)

    def distances(self, starts: Ints, usable: Bools) -> Floats:
        """[S]: the fewest `usable` signals that lead from `starts` to each state."""
        first = np.searchsorted(self.state, np.arange(len(self.dynamics.legal) + 1))
        found, fresh, steps = np.full(len(first) - 1, np.inf), starts, 0
        while len(fresh):
            found[fresh], steps = steps, steps + 1
            below = expand_ranges(first[fresh], first[fresh + 1] - first[fresh])[1]
            targets = self.target[below[usable[below]]]
            fresh = np.unique(targets[found[targets] == np.inf])
        return found


def correlated_states(
    dynamics: Dynamics,
    hidden: Bools,
    starts: Ints,
    correlated_prior: bool,
    horizon: float,
    names: tuple[tuple[str, ...], list[str]],
) -> Bools:
    """[S]: where C may be other than 1. Refuses a game in which a player's private past matters.

    `names` are those of the states and of the players.
    """
    factors, (states, players) = Factors(dynamics, ~hidden), names
    everywhere = np.ones(len(factors.state), bool)
    used = factors.distances(starts, everywhere)[factors.state] + 1 < horizon
    if (broken := factors.state[factors.broken & used]).size:
        unseen = [repr(players[player]) for player in np.flatnonzero(hidden[broken[0]])]
        cause = {
            0: "types change in a way that mixes what both players know",
            1: f"what follows mixes the hidden action of {''.join(unseen)} with the other's type",
            2: "both players act unseen, and what follows mixes what they did or know",
        }[len(unseen)]
        raise _private_past(states[broken[0]], cause)
    seeds = np.concatenate(
        [starts[: len(starts) * correlated_prior], factors.target[factors.coupled & used]]
    )
    correlated = factors.distances(np.unique(seeds), used) < np.inf
    for player, name in enumerate(players):
        if (
            merged := factors.state[factors.merging(player) & used & correlated[factors.state]]
        ).size:
            cause = f"two types of {name!r} can become one, and may believe different things"
            raise _private_past(states[merged[0]], cause)
    return correlated


def _private_past(state: str, cause: str) -> GameError:
    return GameError(
        f"state {state!r}: {cause}. A player's private past would then matter, and not only its "
        "type; no method here can solve such a game"
    )


def _groups(*columns: Ints) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, and each row's set."""
    keys = np.ravel_multi_index(columns, [column.max(initial=0) + 1 for column in columns])
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _sums(amounts: Floats, *columns: Ints) -> Floats:
    """For each row, the total of the rows that equal it."""
    group = _groups(*columns)[1]
    return np.bincount(group, amounts).astype(np.float64, copy=False)[group]
