"""ε by its definition: plain recursion over full histories, through `Position` alone."""

import itertools

import numpy as np


def brute_force(solution):
    """Each type's largest gain anywhere, and its value and gain at the start, by (player, type)."""
    game = solution.game
    keys = [(i, t) for i, player in enumerate(game.players) for t in range(len(player.types))]
    worst = dict.fromkeys(keys, -np.inf)

    def visit(position, beliefs):
        """What each type gets by following the solution, and by its best strategy."""
        s = game.states.index(position.state)
        policy = [
            np.array([list(position.policy(player.name, kind).values()) for kind in player.types])
            for player in game.players
        ]
        for player, belief in zip(game.players, beliefs, strict=True):
            np.testing.assert_allclose(
                list(position.belief(player.name).values()), belief, atol=1e-9
            )
        q = {(i, t): np.zeros((2, policy[i].shape[1])) for i, t in keys}
        for pair in itertools.product(*(range(each.shape[1]) for each in policy)):
            names = [game.actions[s][i][pair[i]] for i in range(2)]
            later = dict.fromkeys(keys, np.zeros(2))
            for state, chance in position.next_states(*names).items():
                if state != "end":
                    after = position.after(*names, state)
                    below = visit(
                        after, [updated(after, i, beliefs, policy, pair) for i in range(2)]
                    )
                    later = {key: later[key] + game.discount * chance * below[key] for key in keys}
            for i, t in keys:
                for other, belief in enumerate(beliefs[1 - i]):
                    types = (other, t) if i else (t, other)
                    payoff = game.payoffs[(s, *types, *pair, i)]
                    meets = belief * policy[1 - i][other, pair[1 - i]]
                    q[i, t][:, pair[i]] += meets * (payoff + later[i, t])
        result = {(i, t): np.array([policy[i][t] @ q[i, t][0], q[i, t][1].max()]) for i, t in keys}
        for key, (value, best) in result.items():
            worst[key] = max(worst[key], best - value)
        return result

    def updated(after, i, beliefs, policy, pair):
        joint = beliefs[i] * policy[i][:, pair[i]]
        stated = np.array(list(after.belief(game.players[i].name).values()))
        return joint / joint.sum() if joint.sum() > 0 else stated

    priors = [np.array(player.prior) for player in game.players]
    starts = [
        (chance, visit(solution.start(state), priors))
        for state, chance in zip(game.states, game.start, strict=True)
        if chance > 0
    ]
    values = {key: sum(chance * result[key][0] for chance, result in starts) for key in keys}
    gains = {
        key: sum(chance * result[key][1] for chance, result in starts) - values[key] for key in keys
    }
    return worst, values, gains


def assert_certified(solution):
    """The solution's certificate is what brute force finds."""
    worst, values, gains = brute_force(solution)
    certificate, players = solution.certificate, solution.game.players
    assert certificate.exact
    np.testing.assert_allclose([g.gain for g in certificate.gains], list(worst.values()), atol=1e-9)
    reported = [value for kinds in certificate.values.values() for value in kinds.values()]
    np.testing.assert_allclose(reported, list(values.values()), atol=1e-9)
    for i, player in enumerate(players):
        expected = sum(chance * gains[i, t] for t, chance in enumerate(player.prior))
        assert abs(certificate.start_gains[player.name] - expected) < 1e-9
