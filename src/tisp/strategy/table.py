"""A profile that lists a policy for every node of the merged public tree."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from tisp.beliefs.bayes import uniform_beliefs
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.public_tree import Branches, PublicTree, start_states
from tisp.strategy.graph import GraphProfile
from tisp.strategy.profile import Arrays, check_policy


class TableProfile(GraphProfile):
    """A graph that shares nothing: the trees of the start states lie one after another."""

    kind = "table"

    def __init__(self, game: Game, policies: Floats) -> None:
        branches = Branches.of(game)
        trees = [PublicTree.grow(branches, s, game.horizon) for s in start_states(game)]
        roots = np.cumsum([0] + [len(tree.state) for tree in trees[:-1]])
        states = np.concatenate([tree.state for tree in trees])
        first_child = np.cumsum(np.concatenate([[0], *(np.diff(t.first_child) for t in trees)]))
        children = np.delete(np.arange(len(states)), roots)
        beliefs = np.broadcast_to(uniform_beliefs(game.type_counts), (len(states), len(game.prior)))
        super().__init__(game, roots, states, first_child, children, policies, beliefs)

    @classmethod
    def join(cls, game: Game, policies: Sequence[Floats]) -> Self:
        """The profile from one table for each start state."""
        return cls(game, policies[0] if len(policies) == 1 else np.concatenate(policies))

    def to_arrays(self) -> Arrays:
        return {"policies": self.policies}

    @classmethod
    def from_arrays(cls, game: Game, arrays: Arrays) -> Self:
        if Branches.of(game).size(start_states(game), game.horizon) != len(arrays["policies"]):
            raise ValueError("the policies do not fit the game's tree")
        profile = cls(game, arrays["policies"])
        if check_policy(game, profile.states, profile.policies).ndim != 3:
            raise ValueError("a policy has the wrong shape")
        return profile
