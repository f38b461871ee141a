"""A simulator as a PettingZoo parallel environment."""

from collections.abc import Mapping
from itertools import compress
from numbers import Integral
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike
from pettingzoo import ParallelEnv

from tisp.errors import GameError
from tisp.model import Bools, Floats
from tisp.model.checks import check_whole
from tisp.simulators.protocol import Simulator
from tisp.simulators.sampler import Sampler

Observations = dict[str, dict[str, np.ndarray]]
Infos = dict[str, dict[str, Any]]


class ZooEnvironment(ParallelEnv):
    """The agents are the players. An action is an index into the agent's list in `outline`.

    An agent observes the state's features, then one-hot its own type and both last actions, then
    the share of the rounds that has been played. An action that is hidden from it is all zeros.
    Rewards are each round's, not discounted.
    """

    metadata: dict[str, Any] = {"name": "tisp_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, simulator: Simulator) -> None:
        self.outline, self._simulator = simulator.outline, simulator
        self._sampler = Sampler(simulator)
        self.possible_agents, self.agents = list(self.outline.actions), list[str]()
        self._widths = [len(names) for names in self.outline.action_names]
        self._type_counts = [len(player.types) for player in self.outline.players]
        self._random = np.random.default_rng()
        features, counts = len(self.outline.features), (self._type_counts, self._widths)
        self.state_space = spaces.Box(-np.inf, np.inf, (features,), np.float64)
        self.action_spaces, self.observation_spaces = {}, {}
        for agent, types, width in zip(self.possible_agents, *counts, strict=True):
            size = features + types + sum(self._widths) + 1
            self.action_spaces[agent] = spaces.Discrete(width)
            self.observation_spaces[agent] = spaces.Dict(
                observation=spaces.Box(-np.inf, np.inf, (size,), np.float64),
                action_mask=spaces.MultiBinary(width),
            )

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def state(self) -> Floats:
        """The features of the public state. The types are not among them."""
        return self._states[0].copy()

    def types(self) -> dict[str, int]:
        """Each agent's type, which is not for the other agent's eyes."""
        return dict(zip(self.possible_agents, self._types[0].tolist(), strict=True))

    def unseen(self) -> list[str]:
        """The agents whose next action the other will not observe."""
        return list(compress(self.possible_agents, self._sampler.unseen(self._states)[0]))

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        return self.sub_reset(0, seed=seed)

    def sub_reset(
        self,
        round: int,
        types: Mapping[str, int] | None = None,
        state: ArrayLike | None = None,
        seed: int | None = None,
    ) -> tuple[Observations, Infos]:
        """Begin after `round` rounds. The types and the state are drawn unless they are given."""
        self._round = check_whole("round", round, 0, self.outline.horizon - 1)
        if seed is not None:
            self._random = np.random.default_rng(seed)
        if state is None or types is None:
            drawn = self._simulator.sub_reset(round, self.outline.prior, 1, self._random)
            self._states, self._types = np.array(drawn[0], np.float64), np.array(drawn[1], np.int64)
            if self.outline.joint_prior is not None:
                self._types = self.outline.deal(1, self._random)
        if state is not None:
            self._states = np.array([state], np.float64)
        if types is not None:
            self._types = self._indices("type", types, self._type_counts)
        self.agents = list(self.possible_agents)
        return self._observe([-1, -1], [False, False]), {agent: {} for agent in self.agents}

    def step(
        self, actions: dict[str, int]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not (agents := self.agents):
            raise GameError("no game is under way; call reset")
        chosen = self._indices("action", actions, self._widths)
        for agent, action, mask in zip(agents, chosen[0], self._masks, strict=True):
            if not mask[action]:
                name = self.outline.actions[agent][action]
                raise GameError(f"the action {name!r} of {agent!r} is not legal in this state")
        hidden = self._sampler.unseen(self._states)[0].tolist()
        states, payoffs, ended, self._types = self._sampler.move(
            self._states, self._types, chosen, self._random
        )
        self._states, self._round = np.array(states), self._round + 1
        # The horizon is part of the game, not a cut, so reaching it is a termination too.
        over = bool(ended[0]) or self._round == self.outline.horizon
        self.agents = [] if over else agents
        return (
            self._observe(chosen[0].tolist(), hidden),
            dict(zip(agents, map(float, payoffs[0]), strict=True)),
            dict.fromkeys(agents, over),
            dict.fromkeys(agents, False),
            {agent: {} for agent in agents},
        )

    def _indices(self, kind: str, given: Mapping[str, Any], counts: list[int]) -> np.ndarray:
        """[1, player]"""
        found = [np.asarray(given.get(agent)).tolist() for agent in self.possible_agents]
        for agent, index, count in zip(self.possible_agents, found, counts, strict=True):
            if not isinstance(index, Integral) or not 0 <= int(index) < count:
                raise GameError(f"{kind} of {agent!r}: expected 0 to {count - 1}, got {index!r}")
        return np.array([found])

    def _observe(self, last: list[int], hidden: list[bool]) -> Observations:
        self._masks: list[Bools] = [np.zeros(width, bool) for width in self._widths]
        if self.agents:
            own = np.split(self._sampler.options(self._states)[0], self._type_counts[:1])
            self._masks = [own[i][self._types[0, i], : self._widths[i]] for i in range(2)]
        actions = [np.arange(n) == action for n, action in zip(self._widths, last, strict=True)]
        observations, played = {}, [self._round / self.outline.horizon]
        for i, agent in enumerate(self.possible_agents):
            kind = np.arange(self._type_counts[i]) == self._types[0, i]
            seen = [each * (k == i or not hidden[k]) for k, each in enumerate(actions)]
            observations[agent] = {
                "observation": np.concatenate([self._states[0], kind, *seen, played]),
                "action_mask": np.array(self._masks[i], np.int8),
            }
        return observations
