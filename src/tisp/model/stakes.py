"""The payoffs that matter, which set the scale of a game and its default tolerance.

A modeller forbids an action, or a state, with a ruinous payoff. Such an outlier lies many times
further from an ordinary payoff than all nearer ones do. It is left out of the scale if every type
can keep clear of its own ruin from the start, and none can then come by a windfall.

No payoff is changed, so an outlier counts in full wherever it bears on a choice.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from tisp.model import Bools, Floats, Ints
from tisp.model.transitions import END, Transitions

GAP = 30  # how many times further than the ordinary payoffs an outlier lies
NOISE = 1e-14  # payoffs that differ by a smaller share were meant to be equal

Pair = tuple[Bools, Bools]  # one array for each player


class Stakes(NamedTuple):
    """The ordinary payoffs of a round, and the actions that risk a ruinous one."""

    span: Floats  # [player, 2] the least and the greatest
    unit: Floats  # [player] their range, or a stand-in above 0
    shunned: Pair | None = None  # [S, T, A] for each player, if there are outliers
    swamped: bool = False  # whether choices still matter in a state where ruin cannot be avoided

    @classmethod
    def whole(cls, span: Floats) -> "Stakes":
        """Stakes without outliers."""
        width = span[:, 1] - span[:, 0]
        return cls(span, np.where(width > 0, width, 1.0))


class Arena(NamedTuple):
    """What the search for outliers reads of a game."""

    payoffs: Floats  # [S, T0, T1, A0, A1, player]
    legal: Bools  # [S, A0, A1]
    transitions: Transitions
    start: Floats  # [S]
    horizon: int


def find_stakes(arena: Arena, span: Floats) -> Stakes:
    """The narrowest stakes that cautious play stays within. `span` is that of all payoffs."""
    anchor, whole = _ordinary_payoffs(arena), Stakes.whole(span)
    cells = arena.payoffs.transpose(0, 3, 4, 1, 2, 5)[arena.legal].reshape(-1, 2)
    distances = abs(cells - anchor)
    *candidates, _ = product(*map(_radii, distances.T, anchor))
    for radius in map(np.array, candidates):
        offsets = arena.payoffs - anchor
        if play := _cautious_play(arena, offsets < -radius, offsets > radius):
            shunned, doomed = play
            kept = np.where(distances <= radius, cells, anchor)
            if (arena.transitions.target == END).any():
                kept = np.vstack([kept, [0, 0]])
            low, high = kept.min(axis=0), kept.max(axis=0)
            unit = np.maximum(high - low, np.minimum(radius, whole.unit))
            return Stakes(
                np.stack([low, high], axis=1), unit, shunned, _choices_matter(arena, doomed)
            )
    return whole


def _ordinary_payoffs(arena: Arena) -> Floats:
    """[player]: what the first round pays if each replies best to random play."""
    state = arena.start.argmax()
    rows, columns = arena.legal[state].any(axis=1).sum(), arena.legal[state].any(axis=0).sum()
    table = arena.payoffs[state, 0, 0, :rows, :columns]
    return table[table[..., 0].sum(axis=1).argmax(), table[..., 1].sum(axis=0).argmax()]


def _radii(distances: Floats, anchor: float) -> list[float]:
    """The distances that a gap follows, ascending, then infinity.

    Where one payoff stands alone, only its own size can tell whether the next is far.
    """
    noise = NOISE * max(abs(anchor), min(1.0, distances.max()))
    size = abs(anchor) if abs(anchor) > noise else 1.0
    steps = np.append(size, np.unique(distances[distances > noise]))
    return [*steps[:-1][steps[1:] > GAP * steps[:-1]].tolist(), np.inf]


def _cautious_play(arena: Arena, ruin: Bools, windfall: Bools) -> tuple[Pair, Ints] | None:
    """The actions to shun, if that keeps play from every outlier; and the states past saving.

    `ruin` and `windfall` mark payoffs. Actions that are sure of ruin go first, so that the opponent
    need not fear them.
    """
    first, second = sides = _Side(arena, 0), _Side(arena, 1)
    sure = first.shunned(ruin, second.legal, np.all), second.shunned(ruin, first.legal, np.all)
    shunned = [
        side.shunned(ruin, other.legal & ~avoided, np.any)
        for side, other, avoided in zip(sides, sides[::-1], sure[::-1], strict=True)
    ]
    doomed = np.zeros(len(arena.start), bool)
    for side, other, own, theirs in zip(sides, sides[::-1], shunned, shunned[::-1], strict=True):
        replies = other.legal & ~theirs
        doomed |= side.meets(ruin, side.legal & ~own, replies)
        if arena.start[doomed | side.meets(windfall, side.legal, replies)].any():
            return None
    return (shunned[0], shunned[1]), np.flatnonzero(doomed)


def _choices_matter(arena: Arena, states: Ints) -> bool:
    """Whether the actions in any of `states` bear on a payoff or on what follows."""
    first, target, chance = arena.transitions

    def result(state: int, a0: int, a1: int) -> bytes:
        row = np.ravel_multi_index((state, a0, a1), arena.legal.shape)
        entries = slice(first[row], first[row + 1])
        parts = arena.payoffs[state, :, :, a0, a1], target[entries], chance[entries]
        return b"".join(part.tobytes() for part in parts)

    return any(
        result(state, *pair) != result(state, 0, 0)
        for state in states
        for pair in np.argwhere(arena.legal[state])
    )


class _Side:
    """The game as one player sees it. Its cells are [S, own type, own action, type, action]."""

    def __init__(self, arena: Arena, player: int) -> None:
        self.arena, self.player = arena, player
        actions = np.asarray(arena.legal.any(axis=2 - player))
        shape = len(actions), arena.payoffs.shape[1 + player], actions.shape[1]
        self.legal = np.broadcast_to(actions[:, None], shape)  # [S, T, A]

    def shunned(self, ruin: Bools, replies: Bools, against: Callable[..., Bools]) -> Bools:
        """[S, T, A]: what leads to ruin `against` any or all `replies`, if not everything does."""
        bad, doomed = self._spread(
            ruin,
            lambda cells: against(cells, axis=(3, 4), where=replies[:, None, None]),
            lambda bad: bad.all(axis=2, where=self.legal),
        )
        return bad & self.legal & ~doomed[..., None]

    def meets(self, marked: Bools, actions: Bools, replies: Bools) -> Bools:
        """[S]: whether play by these actions and replies can come to a marked payoff."""
        _, states = self._spread(
            marked,
            lambda cells: np.any(cells, axis=(3, 4), where=replies[:, None, None]),
            lambda leading: leading.any(axis=2, where=actions),
        )
        return np.asarray(states.any(axis=1))

    def _spread(
        self, marked: Bools, to_actions: Callable[[Bools], Bools], to_states: Callable[..., Bools]
    ) -> Pair:
        """Carry marks back through the rounds: from cells to actions [S, T, A] to states [S, T]."""
        moves, player = self.arena.transitions, self.player
        cells = marked[..., player].transpose(0, 1 + player, 3 + player, 2 - player, 4 - player)
        states, rows = np.zeros(self.legal.shape[:2], bool), moves.rows
        for _ in range(min(self.arena.horizon, states.size + 1)):
            entry, kind = np.nonzero(states[moves.target] & (moves.target != END)[:, None])
            state, *pair = np.unravel_index(rows[entry], self.arena.legal.shape)
            leading = cells.copy()
            leading[state, kind, pair[player], :, pair[1 - player]] = True
            actions, before = to_actions(leading), states
            if np.array_equal(states := to_states(actions), before):
                break
        return actions, states
