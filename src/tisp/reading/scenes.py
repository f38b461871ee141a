"""Histories that play alike, merged into scenes: few enough to tell, or to draw.

At first only those with equal state, beliefs and strategies are one scene. If that leaves too many,
so are those with the same types in doubt and the same actions in use.
"""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from tisp.reading.course import Course
from tisp.reading.figures import Figures
from tisp.words import LEAST_CHANCE


@dataclass(eq=False)
class Scene:
    """Its members are a round and a place in that round's level."""

    state: int
    members: list[tuple[int, int]] = field(default_factory=list)
    reach: dict[int, float] = field(default_factory=lambda: defaultdict(int))  # by round
    links: dict["Scene", list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))


def scenes(figures: Figures, course: Course, most: int) -> tuple[list[Scene], int]:
    """The likeliest that follow on from each other, in order; and the number of the rest.

    A scene in which nobody has a choice, and nothing is learned, is not counted.
    """
    for alike in (False, True):
        every = _merged(figures, course, alike)
        if (count := sum(not idle(figures, scene) for scene in every)) <= most:
            return every, 0
    order = {scene: n for n, scene in enumerate(every)}

    def rank(scene: Scene) -> tuple[float, int]:
        return -round(float(max(scene.reach.values())), 9), -order[scene]

    queue, shown = sorted(rank(scene) for scene in every if 0 in scene.reach), set[Scene]()
    left, roots = most, len(queue)
    # With many start states the likeliest scenes are all openings, so it follows each to its end.
    spare, queue = (queue[1:], queue[:1]) if roots > most // 3 else ([], queue)
    while left and (queue or spare):
        if (scene := every[-(heapq.heappop(queue) if queue else spare.pop(0))[1]]) not in shown:
            shown.add(scene)
            left -= not idle(figures, scene)
            for later in scene.links:
                heapq.heappush(queue, rank(later))
    return sorted(shown, key=order.__getitem__), count - (most - left)


def idle(figures: Figures, scene: Scene) -> bool:
    """Whether there is nothing to tell of it."""
    return bool(figures.game.action_counts[scene.state].max() == 1 and figures.game.typed is None)


def _merged(figures: Figures, course: Course, alike: bool) -> list[Scene]:
    known: dict[tuple[int, bytes], Scene] = {}
    earlier: list[Scene] = []
    for round, level in enumerate(course.levels):
        histories, here = level.histories, []
        doubted = histories.beliefs[:, :, None] > 0
        rows = np.concatenate([histories.beliefs[:, :, None], histories.policy * doubted], axis=2)
        rows = rows >= LEAST_CHANCE if alike else rows.round(9)
        for n, state in enumerate(histories.states.tolist()):
            if (scene := known.get(key := (state, rows[n].tobytes()))) is None:
                scene = known[key] = Scene(state)
            scene.members.append((round, n))
            scene.reach[round] += level.reach[n]
            here.append(scene)
        if round:
            before = course.levels[round - 1]
            for c in np.flatnonzero(before.onward >= 0).tolist():
                earlier[before.parent[c]].links[here[before.onward[c]]].append((round - 1, c))
        earlier = here
    return list(known.values())
