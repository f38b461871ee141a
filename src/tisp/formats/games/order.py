"""One table for a move and its reply: a state whose `turn` lists both players takes two rounds.

The leader's action A leads from the state S to a new state "S: A". There the other player replies,
and the payoffs and transitions of the table apply.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tisp.model import Ints
from tisp.model.game import Game
from tisp.model.public_tree import reachable_states
from tisp.model.sequels import Sequels
from tisp.model.transitions import legal_pairs
from tisp.model.turns import IDLE

LONG = 1000  # rounds


def in_order(game: Game, leaders: Mapping[int, int]) -> Game:
    """The game in which, in each of these states, that player moves first."""
    # [R, 3] for each new state: the old one, the leader and its action
    replies = np.array(
        [(s, i, a) for s, i in leaders.items() for a in range(game.action_counts[s, i])]
    )
    size = len(game.states)
    source = np.concatenate([np.arange(size), replies[:, 0]])
    states, actions = list(game.states), [list(game.actions[s]) for s in source]
    payoffs, options, hidden = game.payoffs[source], game.options[source], game.unseen[source]
    waiting = np.arange(options.shape[2]) == 0
    for new, (s, i, a) in enumerate(replies.tolist(), size):
        states.append(f"{game.states[s]}: {game.actions[s][i][a]}")
        actions[s][1 - i] = actions[new][i] = IDLE
        options[s, game.types_of(1 - i)] = options[new, game.types_of(i)] = waiting
        payoffs[s], payoffs[new] = 0, np.take(game.payoffs[s], [a], axis=2 + i)
    types = (1, 1) if game.typed is None else game.type_counts
    legal = legal_pairs([[len(first), len(second)] for first, second in actions])
    transitions, typed = _sequels(game, replies, types).tables(legal, types)
    return replace(
        game,
        states=tuple(states),
        actions=tuple((first, second) for first, second in actions),
        start=np.pad(game.start, (0, len(replies))),
        payoffs=payoffs,
        transitions=transitions,
        typed=typed,
        allowed=options,
        hidden=hidden,
    )


def cut_short(game: Game, leaders: Mapping[int, int]) -> str | None:
    """A state whose first move is all that the last round holds. Long games lose little by that."""
    if game.horizon > LONG or len(rounds := reachable_states(game)) < game.horizon:
        return None
    return game.states[rounds[-1][0]] if all(state in leaders for state in rounds[-1]) else None


def _sequels(game: Game, replies: Ints, types: tuple[int, int]) -> Sequels:
    """What followed a table now follows its replies, and each first move leads to one of those."""
    cells, *rest = Sequels.of(game.transitions, game.typed, game.legal, types)
    size, (state, leader, action) = len(game.states), replies.T
    first = np.full(size, -1)
    first[state[action == 0]] = np.flatnonzero(action == 0)
    moved = np.flatnonzero(first[cells[:, 0]] >= 0)
    reply = first[cells[moved, 0]]
    cells[moved, 0] = size + reply + cells[moved, 3 + leader[reply]]
    cells[moved, 3 + leader[reply]] = 0

    reply, *pair = np.indices((len(replies), *types)).reshape(3, -1)
    opening = [state[reply], *pair, *(action[reply] * (leader[reply] == i) for i in range(2))]
    added = np.column_stack(opening), size + reply, np.column_stack(pair), np.ones(len(reply))
    return Sequels._make(map(np.concatenate, zip((cells, *rest), added, strict=True)))
