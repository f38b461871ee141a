"""Mixture play: each belief point is a strategy for the rest of the game, and play mixes them.

A player secretly follows one point k, drawn so that its type's posterior is that point's belief
b_k. After a round it draws the next point by the barycentric weights T_k of the posterior at k.
The opponent cannot see k, so play uses the public weights x over k, one set for each player:

    π[t,a] = Σ_k x_k b_k[t] π_k[t,a] / Σ_k x_k b_k[t]        x' ∝ Σ_k x_k L_k T_k

L_k is the chance at k of what the player was seen to do. The belief is Σ_k x_k b_k and obeys
Bayes' rule exactly. The weights also carry what the belief alone forgets: the opponent's promised
payoff, on a step of the value function.
"""

from typing import NamedTuple

import numpy as np

from tisp.beliefs.bayes import observe
from tisp.beliefs.interpolation import Stencil, barycentric, locate
from tisp.beliefs.mesh import Mesh
from tisp.compiled import inlined, kernel
from tisp.model import Floats, Ints
from tisp.model.signals import Signals, action_signals, links
from tisp.simulators.game import SimulatedGame
from tisp.strategy.points.layers import PointProfile
from tisp.strategy.profile import Histories, Moves


class Weights(NamedTuple):
    """History n holds entries `first[n]` up to `first[n + 1]`."""

    first: Ints  # [N + 1]
    point: Ints  # [E]
    weight: Floats  # [E, player]


class Mixture(NamedTuple):
    """The memory of mixture play: the weights, and the belief and policy of each entry."""

    weights: Weights
    beliefs: Floats  # [E, J]
    policies: Floats  # [E, J, A]


class MixtureProfile(PointProfile):
    """Mixture play over layers in which every legal action has positive probability."""

    kind = "mixture"

    @property
    def merged(self) -> bool:  # type: ignore[override]
        return not isinstance(self.game, SimulatedGame)

    def begin(self, states: Ints) -> Mixture:
        priors = np.tile(self.game.prior, (len(states), 1))
        points, weights = locate(self.layers[0].mesh, priors)
        first = np.arange(len(states) + 1) * points.shape[1]
        both = np.repeat(weights.reshape(-1, 1), 2, axis=1)
        return self._gather(0, states, Weights(first, points.ravel(), both))

    def policy(self, histories: Histories) -> Floats:
        policy = np.zeros((len(histories.states), *histories.memory.policies.shape[1:]))
        _mix(histories.memory, self.game.type_counts[0], policy)
        return policy

    def advance(self, histories: Histories, moves: Moves) -> Mixture:
        mesh, mixture = self.layers[histories.round + 1].mesh, histories.memory
        spread = np.diff(mixture.weights.first)[moves.parent] * mesh.first.shape[1]
        room = np.minimum(spread, len(mesh.points)).sum()
        first = np.zeros(len(moves.parent) + 1, np.int64)
        after = Weights(first, np.empty(room, np.int64), np.zeros((room, 2)))
        scratch = Stencil.empty(mesh), np.empty(mesh.points.shape[1]), np.full(len(mesh.points), -1)
        _advance(mixture, moves.parent, *self._seen(histories, moves), mesh, scratch, after)
        after = Weights(first, after.point[: first[-1]], after.weight[: first[-1]])
        return self._gather(histories.round + 1, moves.states, after)

    def bulk(self, histories: Histories) -> Ints:
        return np.diff(histories.memory.weights.first)

    def _seen(self, histories: Histories, moves: Moves) -> tuple[Signals, Ints]:
        """The signals, and that of each move. A simulator's are the actions that are `heeded`."""
        if isinstance(game := self.game, SimulatedGame):
            width = histories.policy.shape[-1]
            signals = action_signals(game.type_counts, width, game.heeded)
            return signals, moves.actions[:, 0] * width + moves.actions[:, 1]
        entries = game.entries(histories.states[moves.parent], moves.actions, moves.states)
        return game.signals, game.signal_of_entry[entries]

    def _gather(self, round: int, states: Ints, weights: Weights) -> Mixture:
        layer = self.layers[round]
        policies = layer.at(np.repeat(states, np.diff(weights.first), axis=0), weights.point)
        return Mixture(weights, layer.mesh.points[weights.point], policies)


@kernel
def _mix(mixture: Mixture, split: int, policy: Floats) -> None:
    (first, _, weight), beliefs, policies = mixture
    for n in range(len(policy)):
        for j in range(policy.shape[1]):
            player, mass = int(j >= split), 0.0
            for e in range(first[n], first[n + 1]):
                mass += weight[e, player] * beliefs[e, j]
            for e in range(first[n], first[n + 1]):
                # A type without mass follows the opponent's weights: it is replying to those.
                share = weight[e, player] * beliefs[e, j] / mass if mass else weight[e, 1 - player]
                for a in range(policy.shape[2]):
                    policy[n, j, a] += share * policies[e, j, a]


@kernel
def _advance(
    mixture: Mixture,
    parent: Ints,
    signals: Signals,
    seen: Ints,
    mesh: Mesh,
    scratch: tuple[Stencil, Floats, Ints],
    after: Weights,
) -> None:
    (first, _, weight), beliefs, policies = mixture
    stencil, belief, entry_of = scratch
    split, end = mesh.paths.shape[0], 0
    for n in range(len(parent)):
        begin = end
        for e in range(first[parent[n]], first[parent[n] + 1]):
            x0 = weight[e, 0] * _chance(signals, seen[n], 0, beliefs[e], policies[e])
            x1 = weight[e, 1] * _chance(signals, seen[n], 1, beliefs[e], policies[e])
            observe(signals, seen[n], beliefs[e], policies[e], split, belief)
            barycentric(mesh, belief, stencil)
            for corner in range(mesh.first.shape[1]):
                k, share = stencil.point[corner], stencil.weight[corner, 0]
                if share > 0:
                    if entry_of[k] < begin:
                        entry_of[k], after.point[end] = end, k
                        end += 1
                    after.weight[entry_of[k], 0] += x0 * share
                    after.weight[entry_of[k], 1] += x1 * share
        after.first[n + 1] = end
        for player in range(2):
            total = 0.0
            for e in range(begin, end):
                total += after.weight[e, player]
            for e in range(begin, end):
                x = after.weight[e, player] / total if total else 1 / (end - begin)
                after.weight[e, player] = x


@inlined
def _chance(signals: Signals, p: int, player: int, belief: Floats, policy: Floats) -> float:
    """L: a player's part of the chance of signal p."""
    chance = 0.0
    for link in links(signals, p, player):
        j = signals.before[link]
        chance += belief[j] * policy[j, signals.action[link]] * signals.chance[link]
    return chance
