"""Whether a game stays the same when its players swap places."""

from itertools import product

import numpy as np

from tisp.model.game import Game

SAME = 1e-12


def asymmetry(game: Game) -> str | None:
    """A way in which it does not. Types and actions are matched by their order, and states stay."""
    (types, others), counts = game.type_counts, game.action_counts
    joint = np.zeros(0) if game.joint_prior is None else game.joint_prior
    if (
        types != others
        or not _same(game.prior[:types], game.prior[types:])
        or not _same(joint, joint.T)
    ):
        return "the players' types or their chances differ"
    if (counts[:, 0] != counts[:, 1]).any() or not _same(
        game.options[:, :types], game.options[:, types:]
    ):
        return "the players' actions differ"
    if (game.unseen[:, 0] != game.unseen[:, 1]).any():
        return "only one player's action is hidden"
    unit = game.payoff_range.max()
    for state, name in enumerate(game.states):
        first, second = np.moveaxis(game.payoffs[state], -1, 0)
        if not _same(first / unit, second.transpose(1, 0, 3, 2) / unit):
            return f"the players' payoffs in state {name!r} differ"
        kinds, actions = range(types if game.typed else 1), range(counts[state, 0])
        for t, u, a, b in product(kinds, kinds, actions, actions):
            one, other = game.sequels(state, (t, u), (a, b)), game.sequels(state, (u, t), (b, a))
            if any(abs(other.get((s, y, x), 0) - p) > SAME for (s, x, y), p in one.items()):
                return f"what follows state {name!r} depends on who did what"
    return None


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return np.allclose(one, other, rtol=SAME, atol=SAME)
