"""Bayes' rule, for each player apart: b'[j] ∝ b[j] π[j,a] after its action a.

Play and the certificate use `log_posterior`, in which no belief underflows however long the game.
A search looks one round ahead, and uses `observe`. The second player's types begin at `split`.
"""

import numpy as np

from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.signals import Signals, links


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


def plays(beliefs: Floats, policy: Floats, types: tuple[int, int]) -> Floats:
    """[N, player, A]: the chance of each action, over the types that a player may have."""
    return np.add.reduceat(beliefs[..., None] * policy, [0, types[0]], axis=1)


def posteriors(reach: Floats, types: tuple[int, int], axis: int) -> Floats:
    """The beliefs in proportion to b π, whose J axis is `axis`; zero where that has no mass."""
    totals = np.add.reduceat(reach, [0, types[0]], axis)
    return reach / np.maximum(np.repeat(totals, types, axis), 1e-300)


@inlined
def observe(
    signals: Signals, p: int, belief: Floats, policy: Floats, split: int, after: Floats
) -> None:
    """Both beliefs after signal p. If it had no chance, the types that may give it are alike."""
    for player in range(2):
        start, stop, total = (split, len(belief), 0.0) if player else (0, split, 0.0)
        if stop - start == 1:
            after[start] = 1.0
            continue
        for j in range(start, stop):
            after[j] = 0.0
        for link in links(signals, p, player):
            j = signals.before[link]
            flow = belief[j] * policy[j, signals.action[link]] * signals.chance[link]
            after[signals.after[link]] += flow
            total += flow
        if total == 0:
            for link in links(signals, p, player):
                taken = policy[signals.before[link], signals.action[link]] > 0
                flow = signals.chance[link] * (1.0 if taken else 1e-200)
                after[signals.after[link]] += flow
                total += flow
        for j in range(start, stop):
            after[j] /= total


@inlined
def condition(belief: Floats, policy: Floats, a: int, start: int, stop: int, after: Floats) -> bool:
    """Write the belief over types `start` up to `stop` after action a, if that had a chance."""
    total = 0.0
    for j in range(start, stop):
        total += belief[j] * policy[j, a]
    for j in range(start, stop if total > 0 else start):
        after[j] = belief[j] * policy[j, a] / total
    return total > 0


@inlined
def log_posterior(
    logs: Floats, policy: Floats, actions: Ints, split: int, stated: Floats, after: Floats
) -> None:
    """Both log-beliefs after the actions; the `stated` belief where an action had no chance."""
    for player in range(2):
        start, stop = (split, len(logs)) if player else (0, split)
        top, total = -np.inf, 0.0
        for j in range(start, stop):
            after[j] = logs[j] + np.log(policy[j, actions[player]]) if stop - start > 1 else 0.0
            top = max(top, after[j])
        for j in range(start, stop):
            total += np.exp(after[j] - top) if top > -np.inf else 0.0
        for j in range(start, stop):
            after[j] = after[j] - top - np.log(total) if top > -np.inf else np.log(stated[j])


def update(logs: Floats, policy: Floats, moves: tuple[Ints, Ints], split: int) -> Floats:
    """[N, J] log-posteriors, given N rows and actions. NaN where an action had no chance."""
    after, unstated = np.empty((len(moves[0]), logs.shape[1])), np.full(logs.shape[1], np.nan)
    arrays = tuple(np.require(each, requirements=["C", "W"]) for each in (logs, policy, *moves))
    _update_all(arrays, split, unstated, after)
    return after


@kernel
def _update_all(arrays: tuple, split: int, stated: Floats, after: Floats) -> None:
    logs, policy, rows, actions = arrays
    for n in range(len(rows)):
        log_posterior(logs[rows[n]], policy[rows[n]], actions[n], split, stated, after[n])
