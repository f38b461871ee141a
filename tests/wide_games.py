"""Random games of every wider form, and ε by unrolling every private history."""

from collections import defaultdict
from itertools import product

import numpy as np

import tisp
from tisp.model.public_tree import Branches, start_states
from tisp.strategy.table import TableProfile

FORMS = (
    "allowed",
    "correlated",
    "transitions by type",
    "correlated, by type and allowed",
    "one drifts",
    "one hides",
    "the other hides",
    "one does all",
    "a part each",
    "no types",
)


def _lottery(random, shape, sparse=0.3):
    """Distributions along the last axis, with some zeros."""
    weights = random.random(shape) * (random.random(shape) > sparse)
    np.put_along_axis(weights, random.integers(shape[-1], size=(*shape[:-1], 1)), 0.5, -1)
    return weights / weights.sum(axis=-1, keepdims=True)


def wide_game(form, seed, horizon=3, zero_sum=False):
    random = np.random.default_rng([seed, FORMS.index(form)])
    alone = form.startswith(("one", "the other"))
    s, t0, t1, a0, a1 = 2, 2 + seed % 2, 1 if alone else 2, 2, 2
    if form == "no types":
        t0 = t1 = 1
    keys = {"transitions": _lottery(random, (s, a0, a1, s + seed % 2), 0.5)}
    keys["priors"] = [_lottery(random, (t,), 0.15) for t in (t0, t1)]
    if "allowed" in form or form in ("one does all", "a part each"):
        keys["allowed"] = [_lottery(random, (s, t, 2), 0.5) > 0 for t in (t0, t1)]
    if "correlated" in form:
        joint = _lottery(random, (t0, t1))
        joint[-1] += 0.2 * ~joint.any(axis=0)
        keys["prior"] = joint / joint.sum()
        del keys["priors"]
    if "by type" in form or form == "one does all":
        keys["transitions"] = _lottery(random, (s, t0, t1, a0, a1, s + seed % 2))
    if form in ("one drifts", "one does all"):
        keys["becomes"] = [_lottery(random, (s, t0, a0, a1, t0)), None]
    if form in ("one hides", "one does all", "no types"):
        keys["hidden"] = [[True, False], [seed % 3 > 0, form == "no types" and seed % 3 == 0]]
    if form == "the other hides":
        keys["hidden"] = [[False, True], [False, seed % 3 > 0]]
    if form == "a part each":
        s = 4
        keys["allowed"] = [np.concatenate([each, each]) for each in keys["allowed"]]
        first, second = (
            _lottery(random, (s, t, 2, 2 * t), 0.5).reshape(s, t, 2, 2, t) for t in (t0, t1)
        )
        parts = np.einsum("siaxk,sjbyl->sijabxykl", first, second)
        keys["transitions"] = parts.reshape(s, t0, t1, a0, a1, s, t0, t1)
        keys["hidden"] = [[True, True], [True, False], [False, True], [False, False]]
    payoffs = random.uniform(-1, 1, (s, t0, t1, a0, a1) + (2,) * (not zero_sum))
    if seed % 4 > 1 and form != "a part each":
        payoffs, keys = _swapped(payoffs, keys)
    return tisp.Game.from_arrays(payoffs, horizon=horizon, discount=0.9, **keys)


def _swapped(payoffs, keys):
    """The players change places."""
    swapped = {key: keys[key][::-1] for key in ("priors", "allowed") if key in keys}
    moves = keys["transitions"]
    swapped["transitions"] = moves.transpose(
        (0, 2, 1, 3) if moves.ndim == 4 else (0, 2, 1, 4, 3, 5)
    )
    if "prior" in keys:
        swapped["prior"] = keys["prior"].T
    if "hidden" in keys:
        swapped["hidden"] = np.array(keys["hidden"])[:, ::-1]
    if "becomes" in keys:
        swapped["becomes"] = [None, keys["becomes"][0].swapaxes(2, 3)]
    return payoffs.swapaxes(1, 2).swapaxes(3, 4), swapped


def random_profile(game, seed, sparse=0.3):
    random = np.random.default_rng(seed)
    profile = TableProfile(game, np.zeros(0))
    options = game.options[profile.states]
    weights = _lottery(random, options.shape, sparse) * options
    weights += options * ~weights.any(axis=2, keepdims=True)
    profile.policies = weights / weights.sum(axis=2, keepdims=True)
    assert len(weights) == Branches.of(game).size(start_states(game), game.horizon)
    return profile


def unrolled(game, start):
    """Each type's largest gain after any private history, and its value at the start.

    `start` gives the position in a start state. A world is both players' private histories: their
    types and hidden actions so far. A player's belief is its own posterior over the worlds. Only
    where that has no mass is the position asked for one.
    """
    worst, values = np.zeros(len(game.prior)), np.zeros(len(game.prior))
    names = [player.name for player in game.players]

    def policy(position, i, t):
        return list(position.policy(names[i], game.players[i].types[t]).values())

    def visit(position, i, own, weights):
        """Player i's value and best value. `weights` has every history that the other may have."""
        s, t, total = game.states.index(position.state), own[-1], sum(weights.values())
        kinds = game.players[1 - i].types
        stated = position.belief(names[1 - i], given=game.players[i].types[t])
        margin = np.bincount([other[-1] for other in weights], list(weights.values()), len(kinds))
        possible = {other[-1] for other in weights}
        assert all(stated[kind] == 0 for k, kind in enumerate(kinds) if k not in possible)
        assert abs(sum(stated.values()) - 1) < 1e-9
        if total > 0:
            np.testing.assert_allclose(margin / total, list(stated.values()), atol=1e-9)
            weights = {other: weight / total for other, weight in weights.items()}
        else:
            weights = {(k,): stated[kinds[k]] for k in possible}
        j = game.types_of(i).start + t
        q = {}
        for a in np.flatnonzero(game.options[s, j]):
            q[a], later = np.zeros(2), defaultdict(lambda: defaultdict(float))
            for (other, weight), b in product(weights.items(), range(game.action_counts[s, 1 - i])):
                if not game.options[s, game.types_of(1 - i).start + other[-1], b]:
                    continue
                order = slice(None, None, -1 if i else 1)
                types, actions = (t, other[-1])[order], (a, b)[order]
                meets = weight * policy(position, 1 - i, other[-1])[b]
                q[a] += meets * game.payoffs[(s, *types, *actions, i)]
                for (target, *after), chance in game.sequels(s, types, actions).items():
                    if target >= 0 and position.round + 1 < game.horizon:
                        shown = [game.actions[s][k][actions[k]] for k in range(2)]
                        shown[1 - i] = "?" if game.unseen[s, 1 - i] else shown[1 - i]
                        later[*shown, target, after[i]][*other, b, after[1 - i]] += meets * chance
            for (*shown, target, kind), worlds in later.items():
                after = position.after(*shown, game.states[target])
                below = visit(after, i, (*own, a, kind), worlds)
                q[a] += game.discount * sum(worlds.values()) * below
        value = sum(policy(position, i, t)[a] * each[0] for a, each in q.items())
        best = max(each[1] for each in q.values())
        worst[j] = max(worst[j], best - value)
        return np.array([value, best])

    for s, j in product(start_states(game), range(len(game.prior))):
        i, t = int(game.owners[j]), j - game.types_of(game.owners[j]).start
        if game.joint_prior is None:
            weights = {(k,): chance for k, chance in enumerate(game.players[1 - i].prior)}
        else:
            row = game.joint_prior.take(t, axis=i)
            weights = {(k,): chance for k, chance in enumerate(row) if chance > 0}
        values[j] += game.start[s] * visit(start(game.states[s]), i, (t,), weights)[0]
    return worst, values


def assert_unrolls(certificate, game, start):
    worst, values = unrolled(game, start)
    assert certificate.exact
    np.testing.assert_allclose([each.gain for each in certificate.gains], worst, atol=1e-9)
    reported = [value for kinds in certificate.values.values() for value in kinds.values()]
    np.testing.assert_allclose(reported, values, atol=1e-9)
