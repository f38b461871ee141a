"""Signalling games, with their outcomes and Cho and Kreps' tests by brute force.

Every pattern of supports gets its own linear programs, from SciPy. Nothing is shared with `exact`.
"""

from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

import tisp

SLACK = 1e-7


def signalling_game(sender, receiver, prior, swapped=False):
    """From payoffs [type, message, reply]. Each message leads to a state of its own."""
    types, messages, replies = np.shape(sender)
    payoffs = np.zeros((1 + messages, types, 1, messages, replies, 2))
    payoffs[1:, :, 0, 0] = np.stack([sender, receiver], axis=-1).swapaxes(0, 1)
    moves = np.zeros((1 + messages, messages, replies, 1 + messages))
    moves[0, :, :, 1:], moves[1:, :, :, 0] = np.eye(messages)[:, None], 1
    legal = [np.ones((1 + messages, count), bool) for count in (messages, replies)]
    legal[0][1:, 1:] = legal[1][0, 1:] = False
    priors = [prior, [1]]
    if swapped:
        payoffs, moves = payoffs.transpose(0, 2, 1, 4, 3, 5)[..., ::-1], moves.swapaxes(1, 2)
        legal, priors = legal[::-1], priors[::-1]
    return tisp.Game.from_arrays(payoffs, horizon=2, transitions=moves, legal=legal, priors=priors)


def random_tables(seed, shape, whole):
    random = np.random.default_rng(seed)
    u, v = random.integers(0, 4, (2, *shape)) if whole else random.random((2, *shape))
    weights = random.integers(1, 4, shape[0]) if whole else 0.1 + random.random(shape[0])
    return u.astype(float), v.astype(float), weights / weights.sum()


def assessment(solution):
    """The sender's policy [T, M], and after each message the belief [M, T] and reply [M, R]."""
    game, start = solution.game, solution.start()
    own = int(game.type_counts[1] > 1)
    sender, receiver = game.players[own], game.players[1 - own]
    policy = [start.policy(sender.name, kind) for kind in sender.types]
    (idle,) = start.policy(receiver.name)
    afters = [start.after(*((idle, m) if own else (m, idle))) for m in policy[0]]
    parts = (
        policy,
        [a.belief(sender.name) for a in afters],
        [a.policy(receiver.name) for a in afters],
    )
    return [np.array([list(row.values()) for row in part]) for part in parts]


def pattern(solution):
    """For each message: who sends it, and the replies that it gets on the path."""
    policy, _, replies = assessment(solution)
    return tuple(
        (tuple(np.flatnonzero(sent)), tuple(np.flatnonzero(reply * sent.any())))
        for sent, reply in zip(policy.T, replies, strict=True)
    )


def _subsets(count):
    return [each for n in range(count) for each in combinations(range(count), n + 1)]


def _margin(above, zero, right, size):
    """The largest last variable, up to 1, with above·z ≥ 0 and zero·z = right."""
    cost, bounds = -np.eye(size)[-1], [(0, None)] * (size - 1) + [(None, 1)]
    found = linprog(cost, -np.array(above), np.zeros(len(above)), np.array(zero), right, bounds)
    return -found.fun if found.status == 0 else -np.inf


def _best_at(v, used, types, strictly):
    """Whether the replies are all best at some belief on these types."""
    size = len(types) + 1
    above = [[*(v[types, r] - v[types, other]), 0] for r in used for other in range(v.shape[1])]
    above += [[*row, -1] for row in np.eye(len(types))]
    return _margin(above, [[1] * len(types) + [0]], [1], size) > (SLACK if strictly else -SLACK)


def responses(v, types):
    """The sets of replies that are best together at some belief on these types."""
    return [used for used in _subsets(v.shape[1]) if _best_at(v, used, list(types), False)]


def patterns(u, v, prior):
    """Those of all equilibria. Payoffs are at least 0."""
    types, messages, count = u.shape
    options = [
        [
            (k, s)
            for k in _subsets(types)
            for s in _subsets(count)
            if _best_at(v[:, m], s, list(k), True)
        ]
        + [((), s) for s in responses(v[:, m], range(types))]
        for m in range(messages)
    ]
    found = set()
    for choice in product(*options):
        seen = tuple((k, s * bool(k)) for k, s in choice)
        covered = len({t for k, _ in choice for t in k}) == types
        if covered and seen not in found and _content(u, choice) and _bayes(v, prior, choice):
            found.add(seen)
    return found


def _content(u, choice):
    types, messages, count = u.shape
    for t, (m, (k, s)), (n, (_, other)) in product(
        range(types), enumerate(choice), enumerate(choice)
    ):
        if t in k and u[t, m, s].max() < u[t, n, other].min():
            return False
    unit = np.eye(size := messages * count + types + 1)
    y, values = unit[: messages * count].reshape(messages, count, size), unit[messages * count : -1]
    above, zero = [], [y[m].sum(axis=0) for m in range(messages)]
    for m, (k, s) in enumerate(choice):
        zero += [y[m, r] for r in range(count) if r not in s]
        above += [y[m, r] - unit[-1] for r in s if k]
        for t in range(types):
            (zero if t in k else above).append(values[t] - u[t, m] @ y[m])
    return _margin(above, zero, np.arange(len(zero)) < messages, size) > SLACK


def _bayes(v, prior, choice):
    types, messages, count = v.shape
    unit = np.eye(size := types * messages + 1)
    x = unit[:-1].reshape(types, messages, size)
    above, zero = [], list(x.sum(axis=1))
    for m, (k, s) in enumerate(choice):
        zero += [x[t, m] for t in range(types) if t not in k]
        above += [x[t, m] - unit[-1] for t in k]
        above += [(v[:, m, r] - v[:, m, other]) @ x[:, m] for r in s for other in range(count)]
    return _margin(above, zero, [*prior, *[0] * (len(zero) - types)], size) > SLACK


def _reaches(gains, sets):
    """Whether some response leaves every row of `gains` [any, R] at 0 or above."""
    for used in sets:
        above = [[*row[list(used)], -1] for row in gains]
        if _margin(above, [[1] * len(used) + [0]], [1], len(used) + 1) > -SLACK:
            return True
    return False


def allowed_types(u, v, values, m, test):
    """Those that the test leaves after message m."""
    gains, everyone = u[:, m] - values[:, None], range(len(u))
    sets = responses(v[:, m], everyone)
    left = [t for t in everyone if _reaches(gains[[t]], sets)]
    if test == "d1":
        left = [
            t
            for t in left
            if all(_reaches([gains[t], -gains[o]], sets) for o in everyone if o != t)
        ]
    return left or list(everyone)


def passes(u, v, solution, test):
    """Whether some beliefs that the test allows support the outcome, and whether its own do."""
    policy, beliefs, replies = assessment(solution)
    values, some, own = np.einsum("tm,tmr,mr->t", policy, u, replies), True, True
    for m in np.flatnonzero(~policy.any(axis=0)):
        left = allowed_types(u, v, values, m, test)
        some &= _reaches(values[:, None] - u[:, m], responses(v[:, m], left))
        own &= beliefs[m, left].sum() > 1 - SLACK
    return bool(some), bool(own)
