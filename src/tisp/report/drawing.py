"""A story as a graph: a box for each scene, in rows by their distance from the start.

Scenes that recur are one box, so cycles only add arrows.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from textwrap import wrap
from typing import NamedTuple

from tisp.reading.story import Passage, Story
from tisp.report.style import short

PAGE, ACROSS = 1040, 4  # its width, and the most boxes in a row
WIDTH, GAP, RISE = 330, 56, 62  # of a box at most; between boxes; and rows
LINE, LETTER, PADDING = 17, 7.1, 10
MOST_LINES, MOST_ASIDES, LABEL = 12, 6, 26


@dataclass
class Box:
    """A scene, or with `aside` a move off the path."""

    parts: list[tuple[str, str]]  # each a kind of text, and the text
    aside: bool = False
    x: float = 0.0
    y: float = 0.0
    width: float = 0.0

    @property
    def lines(self) -> list[tuple[str, str]]:
        """Its parts, wrapped."""
        letters = int((self.width - 2 * PADDING) / LETTER)
        found = [(kind, line) for kind, text in self.parts for line in wrap(text, letters)]
        return found if len(found) <= MOST_LINES else [*found[: MOST_LINES - 1], ("play", "…")]

    @property
    def height(self) -> float:
        """In pixels."""
        return LINE * len(self.lines) + 2 * PADDING - 4


class Arrow(NamedTuple):
    """A curve, with a label at (x, y)."""

    path: str
    label: str
    x: float
    y: float
    anchor: str
    aside: bool


class Drawing(NamedTuple):
    """What the page's template draws."""

    height: float
    boxes: list[Box]
    arrows: list[Arrow]


def draw(story: Story) -> Drawing:
    """Lay it out."""
    place = {passage.scene: n for n, passage in enumerate(story.passages)}
    boxes, links = list(map(_box, story.passages)), defaultdict[tuple[int, int], list[str]](list)
    for n, passage in enumerate(story.passages):
        for later, ways in passage.scene.links.items():
            if later in place:
                links[n, place[later]].append(story.turnings.label(passage.scene, ways))
    turnings = [(n, each) for n, passage in enumerate(story.passages) for each in passage.turnings]
    asides = [(n, each) for n, each in turnings if not each.chance and (each.chosen or each.reply)]
    for n, each in asides[:MOST_ASIDES]:
        links[n, len(boxes)].append(each.move)
        belief = [("belief", each.belief + " (chosen)" * each.chosen)] * bool(each.belief)
        parts = [("title", "Off the path"), *belief, *(("play", line) for line in each.reply)]
        boxes.append(Box(parts, aside=True))
    height = _lay_out(boxes, _depths(story, list(links), len(boxes)))
    arrows = [
        _arrow(boxes[start], boxes[end], boxes, ", ".join(dict.fromkeys(filter(None, labels))))
        for (start, end), labels in links.items()
    ]
    for n, arrow in enumerate(arrows):  # the box above says what a label would
        if any(_crowds(arrow, other) for other in arrows[:n]):
            arrows[n] = arrow._replace(label="")
    return Drawing(height, boxes, arrows)


def _crowds(one: Arrow, other: Arrow) -> bool:
    reach = (len(one.label) + len(other.label)) * LETTER * 0.45
    return bool(other.label) and abs(one.y - other.y) < 13 and abs(one.x - other.x) < reach


def _box(passage: Passage) -> Box:
    chance = [("belief", f"chance {passage.chance}")] * bool(passage.chance)
    play = [("play", clause) for clause in passage.play]
    return Box([("title", passage.place), *chance, ("belief", passage.belief), *play])


def _depths(story: Story, links: list[tuple[int, int]], count: int) -> dict[int, int]:
    """In the order of a breadth-first search, which keeps a box near the one before it."""
    depths = {n: 0 for n, passage in enumerate(story.passages) if passage.scene.opens}
    for root in range(count):
        depths.setdefault(root, 0)
        queue = list(depths)
        for n in queue:  # it grows
            fresh = [end for start, end in links if start == n and end not in depths]
            depths |= dict.fromkeys(fresh, depths[n] + 1)
            queue += fresh
    return dict(sorted(depths.items(), key=lambda item: item[1]))


def _lay_out(boxes: list[Box], depths: dict[int, int]) -> float:
    """Place the boxes, and return the height. A crowded row takes the whole width, or several."""
    top = 44.0
    for _, members in groupby(depths, depths.__getitem__):
        every = [boxes[n] for n in members]
        rows = -(-len(every) // (ACROSS + 2))
        for row in (every[k::rows] for k in range(rows)):
            gap = GAP if len(row) <= ACROSS else GAP / 4
            room = PAGE - (2 * GAP if len(row) <= ACROSS else 4)
            width = min(WIDTH, (room + gap) / len(row) - gap)
            left = (PAGE + gap - len(row) * (width + gap)) / 2
            for column, box in enumerate(row):
                box.x, box.y, box.width = left + column * (width + gap), top, width
            top += max(box.height for box in row) + RISE
    return top - RISE + 44


def _arrow(start: Box, end: Box, boxes: list[Box], label: str) -> Arrow:
    """To a neighbouring row through the gap; along a row, under it; else by the side."""
    x0, x1 = start.x + start.width / 2, end.x + end.width / 2
    lean, anchor = max(-0.3, min(0.3, (x1 - x0) / PAGE)), "middle"
    passed = [box for box in boxes if end.y <= box.y <= start.y]
    feet = start.y + start.height, end.y + end.height
    if start is end:
        right = start.x + start.width
        points = [
            (right - 14, end.y),
            (right - 10, end.y - 36),
            (right - 52, end.y - 36),
            (right - 48, end.y),
        ]
        x, y = right - 31, end.y - 31
    elif end.y > start.y:
        x0, x1 = x0 + lean * start.width, x1 - lean * end.width
        points = [(x0, feet[0]), (x0, end.y - RISE * 0.6), (x1, end.y - RISE * 0.7), (x1, end.y)]
        x, y = x1, end.y - 15
    elif len({box.y for box in passed}) == 2:
        aside = 0.42 if x1 > x0 else -0.42
        x0, x1 = x0 + aside * start.width, x1 + (aside if abs(lean) < 0.1 else -aside) * end.width
        points = [
            (x0, start.y),
            (x0, start.y - RISE * 0.6),
            (x1, start.y - RISE * 0.4),
            (x1, feet[1]),
        ]
        x, y = x1, feet[1] + 20
    elif end.y == start.y:
        x0, x1, sag = (
            x0 + lean * start.width,
            x1 - lean * end.width / 2,
            max(box.y + box.height for box in passed) + 40,
        )
        points = [(x0, feet[0]), (x0, sag), (x1, sag), (x1, feet[1])]
        x, y = (2 * x0 + x1) / 3, sag - 8
    else:
        side = 1 if x0 + x1 >= PAGE - 1 else -1
        x0, x1 = x0 + side * start.width / 2, x1 + side * end.width / 2
        y0, y1 = start.y + start.height * 0.65, end.y + end.height * 0.3
        edge = side * max(side * (box.x + box.width * (side > 0)) for box in passed)
        bow = edge + side * 44 + (2 * edge - x0 - x1) / 3
        points = [(x0, y0), (bow, y0), (bow, y1), (x1, y1)]
        x, y, anchor = x0 + side * 5, y0 + 14, "start" if side > 0 else "end"
    path = "M{} C{} {} {}".format(*(f"{px:.0f},{py:.0f}" for px, py in points))
    return Arrow(path, short(label, LABEL), round(x), round(y), anchor, end.aside)
