"""Tagging on a continuous field: a game that no table could hold.

A runner starts at the bottom of a square field. It is an ally, bound for the top left corner, or an
enemy, bound for the top right. A guard keeps to the lower half, and may tag the runner there from
nearby. Every stride slips a little, so no state ever recurs.

    tisp solve examples/open_field.py:OpenField --time-limit 600
"""

import numpy as np

import tisp

SIZE, RIVER, REACH, SLIP = 8.0, 4.0, 2.5, 0.15
STRIDES = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [0, 0]])  # the last is that of a tag
LIMITS = np.array([SIZE, SIZE, RIVER, SIZE])
TARGETS = np.array([[SIZE, 0], [SIZE, SIZE]])
TAG = 4
TAGGED = np.array([[-10, -20], [-10, 10]])  # by the runner's type: what a tag pays each player


class OpenField:
    """A state is the runner's row and column, then the guard's."""

    def __init__(self, horizon: int = 10) -> None:
        moves = ["up", "down", "right", "left"]
        self.outline = tisp.Outline(
            name="Open field",
            horizon=horizon,
            features=["runner's row", "runner's column", "guard's row", "guard's column"],
            actions={"runner": moves, "guard": [*moves, "tag"]},
            types={"runner": {"ally": 0.5, "enemy": 0.5}},
        )

    def sub_reset(
        self, round: int, belief: tuple, count: int, random: np.random.Generator
    ) -> tuple:
        """The guard may be anywhere in its half, and the runner as far as it can have come."""
        start, spread = np.array([0, SIZE / 2]), round * (1 + SLIP)
        states = random.random((count, 4)) * LIMITS
        low, high = np.maximum(start - spread, 0), np.minimum(start + spread, SIZE)
        states[:, :2] = random.uniform(low, high, (count, 2))
        return states, self.outline.draw_types(belief, count, random)

    def legal(self, states: np.ndarray) -> tuple:
        """Only a tag is ever illegal."""
        moves = np.ones((len(states), TAG), bool)
        near = _distance(states[:, :2], states[:, 2:]) < REACH
        return moves, np.column_stack([moves, near & (states[:, 0] < RIVER)])

    def step(
        self,
        states: np.ndarray,
        types: np.ndarray,
        actions: np.ndarray,
        random: np.random.Generator,
    ) -> tuple:
        """The runner pays for its distance to its target, and the guard for that to the runner."""
        slips = random.uniform(-SLIP, SLIP, states.shape)
        after = np.clip(states + STRIDES[actions].reshape(-1, 4) + slips, 0, LIMITS)
        goals = TARGETS[types[:, 0]], after[:, 2:]
        payoffs = np.column_stack([-0.25 * _distance(after[:, :2], goal) ** 0.4 for goal in goals])
        payoffs += TAGGED[types[:, 0]] * (actions[:, 1:] == TAG)
        return after, payoffs, np.zeros(len(states), bool)


def _distance(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.linalg.norm(one - other, axis=1)
