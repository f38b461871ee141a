"""Drawing one more round for a batch of histories."""

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game


def draw(random: np.random.Generator, chances: Floats) -> Ints:
    """[N]: an index from each row of `chances`, which need not sum to 1."""
    totals = np.cumsum(chances, axis=1)
    return (totals <= random.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)


def draw_states(random: np.random.Generator, game: Game, states: Ints, actions: Ints) -> Ints:
    """[N]: the next state, or END, after each pair of `actions` [N, player]."""
    first, target, chance = game.transitions
    rows = np.ravel_multi_index((states, *actions.T), game.legal.shape)
    totals = np.concatenate([[0], np.cumsum(chance)])
    entries = np.searchsorted(totals, totals[first[rows]] + random.random(len(rows)), "right") - 1
    return target[np.minimum(entries, first[rows + 1] - 1)]
