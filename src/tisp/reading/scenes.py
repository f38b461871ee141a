"""Histories that play alike, merged into scenes: few enough to tell, or to draw.

At first only those with equal state, beliefs and strategies are one scene. If that leaves too many,
so are those with the same types in doubt and the same actions in use.
"""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from tisp.reading.course import TREMBLE, Course
from tisp.reading.figures import Figures
from tisp.words import LEAST_CHANCE

Way = tuple[int, int]  # a round, and a place in its level or among that level's children


@dataclass(eq=False)
class Scene:
    """Histories in one state, and the ways from them to each scene that follows."""

    state: int
    opens: bool = False  # whether play can begin with it
    members: list[Way] = field(default_factory=list)
    reach: dict[int, float] = field(default_factory=lambda: defaultdict(int))  # by round
    links: dict["Scene", list[Way]] = field(default_factory=lambda: defaultdict(list))


def scenes(figures: Figures, course: Course, most: int) -> tuple[list[Scene], int]:
    """The likeliest that follow on from each other, in order; and the number of the rest."""
    for alike in (False, True):
        if len(every := _merged(figures, course, alike)) <= most:
            return every, 0
    order = {scene: n for n, scene in enumerate(every)}

    def rank(scene: Scene) -> tuple[float, int]:
        return -round(float(max(scene.reach.values())), 9), order[scene]

    queue, shown = sorted(rank(scene) for scene in every if scene.opens), set[Scene]()
    # With many start states the likeliest scenes are all openings, so it follows each to its end.
    spare, queue = (queue[1:], queue[:1]) if len(queue) > most // 3 else ([], queue)
    while len(shown) < most and (queue or (spare and len(shown) + 1 < most)):
        if (scene := every[(heapq.heappop(queue) if queue else spare.pop(0))[1]]) not in shown:
            shown.add(scene)
            for later in scene.links:
                heapq.heappush(queue, rank(later))
    return sorted(shown, key=order.__getitem__), len(every) - len(shown)


def _merged(figures: Figures, course: Course, alike: bool) -> list[Scene]:
    """A round in which nobody has a choice and nothing is learned is passed over."""
    game, known = figures.game, dict[tuple[int, bytes], Scene]()
    idle = (game.action_counts.max(axis=1) == 1) & (game.typed is None)
    start = Scene(-1)
    sources = [
        [(start, (0, 0))] for _ in course.levels[0].reach
    ]  # [N] the ways from earlier scenes
    for round, level in enumerate(course.levels):
        histories, here = level.histories, dict[int, Scene]()
        doubted = histories.beliefs[:, :, None] > TREMBLE
        policy = histories.policy * doubted
        parts = (
            (doubted, policy >= LEAST_CHANCE) if alike else (histories.beliefs[:, :, None], policy)
        )
        rows = np.concatenate(parts, axis=2, dtype=np.float64).round(6)
        for n in np.flatnonzero(~idle[histories.states]).tolist():
            if (key := (int(histories.states[n]), rows[n].tobytes())) not in known:
                known[key] = Scene(key[0])
            here[n] = scene = known[key]
            scene.members.append((round, n))
            scene.reach[round] += level.reach[n]
            scene.opens |= any(source is start for source, _ in sources[n])
            for source, way in sources[n]:
                source.links[scene].append(way)
        later = defaultdict[int, list[tuple[Scene, Way]]](list)
        for c in np.flatnonzero(level.onward >= 0).tolist():
            n = int(level.parent[c])
            later[level.onward[c]] += [(here[n], (round, c))] if n in here else sources[n]
        sources = [list(dict.fromkeys(later[n])) for n in range(len(later))]
    return list(known.values())
