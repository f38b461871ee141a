"""The Tagging game: on a board, a guard decides whether a runner is an ally or an enemy.

A state is named "row,column|row,column", the runner's cell first; row 0 is at the bottom.
"""

import numpy as np

from tisp.model import Floats, Ints, checks
from tisp.model.game import Game

MOVES = {"up": (1, 0), "down": (-1, 0), "right": (0, 1), "left": (0, -1)}
TAG = len(MOVES)
TAG_RANGE = 2.5


def tagging(
    size: int = 8,
    horizon: int = 5,
    tagged: float = -10.0,
    tag_enemy: float = 10.0,
    tag_ally: float = -20.0,
    distance_cost: float = 0.25,
) -> Game:
    """The paper's game on a `size` × `size` board, whose lower half the guard cannot leave.

    A tag pays the runner `tagged`, and the guard `tag_enemy` or `tag_ally`. After the moves each
    pays `distance_cost` × distance^0.4: the runner's to its target, the guard's to the runner.
    """
    from scipy.sparse import coo_array

    checks.check_whole("size", size, 2, 24)
    shape = (size, size, size // 2, size)
    cells = np.stack(np.unravel_index(np.arange(np.prod(shape)), shape), axis=1)
    runner, guard = cells[:, :2], cells[:, 2:]
    steps = np.array([*MOVES.values(), (0, 0)])
    runner_next, guard_next = np.broadcast_arrays(  # [S, A0, A1, coordinate]
        np.clip(runner[:, None] + steps[:TAG], 0, size - 1)[:, :, None],
        np.clip(guard[:, None] + steps, 0, np.array(shape[2:]) - 1)[:, None],
    )

    payoffs = np.zeros((len(cells), 2, 1, TAG, TAG + 1, 2))
    for kind, (column, verdict) in enumerate([(0, tag_ally), (size - 1, tag_enemy)]):
        gaps = [runner_next - [size - 1, column], runner_next - guard_next]
        payoffs[:, kind, 0] = -distance_cost * np.stack([_length(gap) for gap in gaps], -1) ** 0.4
        payoffs[:, kind, 0, :, TAG] += [tagged, verdict]

    may_move = np.ones((len(cells), TAG), bool)
    may_tag = (runner[:, 0] < size // 2) & (_length(runner - guard) < TAG_RANGE)
    moved = np.concatenate([runner_next, guard_next], axis=-1).reshape(-1, 4)
    targets = np.asarray(np.ravel_multi_index(tuple(moved.T), shape))
    starts = (runner == [0, size // 2]).all(axis=1)
    return Game.from_arrays(
        payoffs,
        horizon=horizon,
        transitions=coo_array(
            (np.ones(len(targets)), (np.arange(len(targets)), targets)), (len(targets), len(cells))
        ),
        start=starts / starts.sum(),
        legal=(may_move, np.column_stack([may_move, may_tag])),
        name="Tagging",
        players=("runner", "guard"),
        types=(["ally", "enemy"], ["guard"]),
        actions=(list(MOVES), [*MOVES, "tag"]),
        states=["{},{}|{},{}".format(*cell) for cell in cells.tolist()],
    )


def _length(gap: Ints) -> Floats:
    return np.hypot(gap[..., 0], gap[..., 1])
