"""A profile in the terms of the Gambit file that its game was read from."""

import numpy as np

from tisp.model import Floats
from tisp.model.information import EVERY_TYPE
from tisp.model.public_tree import Branches, start_states
from tisp.strategy.profile import Histories, Profile


def behaviour(profile: Profile) -> list[list[float]]:
    """The chance of each action at each of the game's information sets.

    A tree's states each have one public history. A set that no history reaches plays at random.
    """
    game, branches = profile.game, Branches.of(profile.game, profile.merged)
    histories = Histories.begin(profile, start_states(game))
    played: dict[int, tuple[Floats, Floats]] = {}
    while True:
        both = zip(histories.policy, histories.plays, strict=True)
        played.update(zip(histories.states.tolist(), both, strict=True))
        if histories.round + 1 == game.horizon or not branches.count(histories.states).any():
            break
        histories = histories.children(branches)
    found = []
    for each in game.information_sets:
        chances = np.ones(len(each.actions))
        if each.state in played:
            policy, mean = played[each.state]
            own = policy[game.types_of(each.player)]
            row = mean[each.player] if each.type == EVERY_TYPE else own[each.type]
            chances = row[list(each.places)]
        found.append((chances / chances.sum()).tolist())
    return found
