"""Simulators for tests: the worked example, and games with their tables hidden."""

import runpy

import numpy as np
from file_checks import EXAMPLES

import tisp

Border = runpy.run_path(str(EXAMPLES / "border.py"))["Border"]


class Opaque:
    """Only the protocol of a game's simulator, with its steps counted."""

    def __init__(self, game):
        inner = game.simulator()
        self.outline, self.sub_reset, self.legal = inner.outline, inner.sub_reset, inner.legal
        self._step, self.steps = inner.step, 0
        self.unseen = inner.unseen

    def step(self, states, types, actions, random):
        self.steps += len(states)
        return self._step(states, types, actions, random)


def two_sided(horizon):
    """Zero-sum, with two types on each side and payoffs within 10."""
    payoffs = np.random.default_rng(0).uniform(-10, 10, (1, 2, 2, 2, 2))
    return tisp.Game.from_arrays(payoffs, horizon=horizon, priors=[[0.4, 0.6], [0.7, 0.3]])


def policies(position, game):
    return [
        chance
        for player in game.players
        for kind in player.types
        for chance in position.policy(player.name, kind).values()
    ]
