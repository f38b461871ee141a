"""A PettingZoo parallel environment as a simulator.

A simulator keeps no state and an environment does, so each sample first puts the environment where
it is wanted, with `env.sub_reset(round, types, state, seed)`, and then reads `env.state()`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tisp.errors import GameError
from tisp.model import Bools, Floats, Ints
from tisp.simulators.protocol import Belief, Outline


class ZooSimulator:
    """Steps the environment once for each sample."""

    def __init__(self, env: Any, outline: Outline | None) -> None:
        inner = getattr(env, "unwrapped", env)
        if not hasattr(env, "sub_reset"):
            wrapped = "; its wrapper hides it" * hasattr(inner, "sub_reset")
            raise GameError(f"the environment has no sub_reset(round, types, state, seed){wrapped}")
        outline = outline or getattr(inner, "outline", None)
        if not isinstance(outline, Outline):
            raise GameError("outline: pass a tisp.Outline, or give the environment one")
        if outline.changing_types and not hasattr(env, "types"):
            raise GameError("the outline has changing_types, and the environment has no types()")
        self.env, self.outline, self.agents = env, outline, list(outline.actions)
        if set(env.possible_agents) != set(self.agents):
            raise GameError(f"the agents are {env.possible_agents}, but the players {self.agents}")
        for agent, names in outline.actions.items():
            space = env.action_space(agent)
            if not np.array_equal(getattr(space, "n", 0), len(names)) or space.start != 0:
                raise GameError(
                    f"actions of {agent!r}: expected Discrete({len(names)}), got {space}"
                )

    def sub_reset(
        self, round: int, belief: Belief, count: int, random: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """The types are drawn here, and the states by the environment."""
        types, states = self.outline.draw_types(belief, count, random), []
        for pair in types:
            self.env.sub_reset(round, self._by_agent(pair), None, _seed(random))
            states.append(self._state())
        return np.reshape(states, (count, len(self.outline.features))), types

    def legal(self, states: Floats) -> tuple[Bools, Bools]:
        """An `action_mask` in the agent's observation or its info; without one, every action."""
        distinct, slots = np.unique(states, axis=0, return_inverse=True)
        players = self.outline.players
        counts = [len(player.types) for player in players]
        masks = [
            np.ones((len(distinct), count, len(names)), bool)
            for count, names in zip(counts, self.outline.action_names, strict=True)
        ]
        for n, state in enumerate(distinct):
            for types in np.ndindex(*counts):
                for i, found in enumerate(self._masks(state, np.array(types))):
                    if types[1 - i] and not np.array_equal(masks[i][n, types[i]], found):
                        raise GameError(
                            f"the action_mask of {self.agents[i]!r} depends on the type of "
                            f"{self.agents[1 - i]!r}, which it does not know: in the state "
                            f"{state.tolist()} it changes for {self._named(types)}"
                        )
                    masks[i][n, types[i]] = found
        masks = [mask[:, 0] if (mask == mask[:, :1]).all() else mask for mask in masks]
        return masks[0][slots.ravel()], masks[1][slots.ravel()]

    def unseen(self, states: Floats) -> Bools:
        """The outline's `hidden` players, or those that `env.unseen()` names in each state."""
        rows = []
        for state in states:
            self._enter(state, np.zeros(2, np.int64), 0)
            hidden = self.env.unseen() if hasattr(self.env, "unseen") else self.outline.hidden
            rows.append([agent in hidden for agent in self.agents])
        return np.reshape(rows, (-1, 2))

    def step(
        self, states: Floats, types: Ints, actions: Ints, random: np.random.Generator
    ) -> tuple[Floats, Floats, Bools] | tuple[Floats, Floats, Bools, Ints]:
        """A termination is an early end. A truncation is not: the caller keeps the horizon."""
        after, payoffs = np.array(states, np.float64), np.zeros((len(states), 2))
        ended = np.zeros(len(states), bool)
        became = np.array(types)
        for n, state in enumerate(states):
            self._enter(state, types[n], _seed(random))
            _, rewards, terminations, truncations, _ = self.env.step(self._by_agent(actions[n]))
            gone = [agent for agent in self.agents if terminations[agent] or truncations[agent]]
            if len(gone) == 1 and self.outline.horizon > 1:
                raise GameError(
                    f"only {gone[0]!r} was {'terminated' if terminations[gone[0]] else 'truncated'}"
                    f" in the state {state.tolist()}, but a game ends for both agents at once; "
                    "keep it in play, with one legal action and no reward"
                )
            payoffs[n] = [rewards[agent] for agent in self.agents]
            ended[n] = any(terminations[agent] for agent in self.agents)
            after[n] = state if ended[n] else self._state()
            if self.outline.changing_types:
                became[n] = [self.env.types()[agent] for agent in self.agents]
        return (
            (after, payoffs, ended, became)
            if self.outline.changing_types
            else (after, payoffs, ended)
        )

    def _masks(self, state: Floats, types: Ints) -> list[Bools]:
        observations, infos = self._enter(state, types, 0)
        masks = [np.ones(len(names), bool) for names in self.outline.action_names]
        for agent, mask in zip(self.agents, masks, strict=True):
            for source in (infos.get(agent), observations[agent]):
                if isinstance(source, Mapping) and "action_mask" in source:
                    mask[:] = source["action_mask"]
        return masks

    def _named(self, types: tuple[int, ...]) -> dict[str, str]:
        pairs = zip(self.outline.players, types, strict=True)
        return {player.name: player.types[t] for player, t in pairs if len(player.types) > 1}

    def _enter(self, state: Floats, types: Ints, seed: int) -> tuple[Any, Any]:
        """As round 0, so that the environment's own count of rounds does not end the game."""
        observations, infos = self.env.sub_reset(0, self._by_agent(types), state.copy(), seed)
        if not np.array_equal(found := self._state(), state):
            raise GameError(f"sub_reset was given the state {state}, but env.state() is {found}")
        return observations, infos

    def _state(self) -> Floats:
        state, features = np.array(self.env.state(), np.float64), list(self.outline.features)
        if state.shape != (len(features),):
            raise GameError(f"env.state(): expected a number for each of {features}, got {state}")
        return state

    def _by_agent(self, pair: Ints) -> dict[str, int]:
        return dict(zip(self.agents, map(int, pair), strict=True))


def _seed(random: np.random.Generator) -> int:
    return int(random.integers(2**31))
