"""Bayes' rule for a batch of histories, in logarithms so that no belief underflows."""

import numpy as np

from tisp.model import Floats, Ints


def logarithm(chances: Floats) -> Floats:
    """The logarithm, with -inf for 0."""
    with np.errstate(divide="ignore"):
        return np.log(chances)


def uniform_beliefs(types: tuple[int, int]) -> Floats:
    """[J]: every type of each player equally likely."""
    return np.repeat(1 / np.array(types), types)


def likelihoods(policy: Floats, rows: Ints, actions: Ints, types: tuple[int, int]) -> Floats:
    """[N, J]: the chance that each type, in `policy[rows]`, takes its player's action."""
    return policy[rows[:, None], np.arange(sum(types)), np.repeat(actions, types, axis=1)]


def update(log_beliefs: Floats, likelihood: Floats, types: tuple[int, int]) -> Floats:
    """[N, J] log-posteriors: NaN for a player whose action had probability zero."""
    joint = log_beliefs + logarithm(likelihood)
    for part in np.split(joint, [types[0]], axis=1):
        if part.shape[1] == 1:
            part[:] = 0
            continue
        with np.errstate(invalid="ignore"):
            part -= np.maximum.reduce(list(part.T))[:, None]
            part -= np.log(sum(np.exp(part.T)))[:, None]
    return joint
