"""The measure of the paper's model-free scripts, which is milder than ε.

It skips what follows a move whose chance is under 1e-5, and averages the largest gains of a
player's types by the prior, where ε takes the worst.
"""

import numpy as np

from tisp.model import Floats
from tisp.strategy.profile import Histories, Moves, Profile

UNLIKELY = 1e-5


def paper_measure(profile: Profile, unlikely: float = UNLIKELY) -> float:
    """For an undiscounted game of one state, in which the second player has one type."""
    game = profile.game
    *_, worst = _below(Histories.begin(profile, np.zeros(1, np.int64)), unlikely)
    return float(np.bincount(game.owners, game.prior * worst[0]).max())


def _below(histories: Histories, unlikely: float) -> tuple[Floats, Floats, Floats]:
    """[N, J] each: the value, that of a best reply, and the largest gain that counts from here."""
    profile, count = histories.profile, len(histories.states)
    payoffs, plays = profile.game.payoffs[0, :, 0], histories.plays  # [T0, A0, A1, player]
    types, rows, columns, _ = payoffs.shape
    seen = 1 if profile.merged else columns
    later = np.zeros((3, count, rows, seen, types + 1))
    if histories.round + 1 < profile.game.horizon:
        cells = np.argwhere(np.ones((count, rows, seen)))
        moves = Moves(cells[:, 0].copy(), cells[:, 1:].copy(), np.zeros(len(cells), np.int64))
        later = np.reshape(_below(histories.extend(moves), unlikely), later.shape)
    reach = histories.beliefs[:, :types, None] * histories.policy[:, :types, :rows]

    def action_values(onward: Floats) -> tuple[Floats, Floats]:
        first = payoffs[..., 0] + onward[..., :types].transpose(0, 3, 1, 2)
        second = payoffs[..., 1] + onward[:, None, ..., types]
        replies = plays[:, 1, :columns]
        return np.einsum("ntab,nb->nta", first, replies), np.einsum("ntab,nta->nb", second, reach)

    first, second = action_values(later[0])
    followed = (first * histories.policy[:, :types, :rows]).sum(axis=2)
    value = np.column_stack([followed, (second * plays[:, 1, :columns]).sum(axis=1)])
    best = np.column_stack([q.max(axis=-1) for q in action_values(later[1])])
    counted = later[2] * (plays[:, 0, :rows, None, None] >= unlikely)
    return value, best, np.maximum(best - value, counted.max(axis=(1, 2)))
