"""The report: one page that needs no network, and stays under 5 MB whatever the game."""

import os
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from tisp.reading.figures import THOROUGH, Figures
from tisp.reading.story import Story
from tisp.report.beliefs import Exposure, exposures, private_types
from tisp.report.drawing import draw
from tisp.report.pictures import as_image
from tisp.report.play import draw_play, shares
from tisp.report.plots import MAX_MEASURES, draw_exposures, plot_convergence, traced
from tisp.report.style import MAX_NAME, short, who
from tisp.report.summary import MAX_LISTED, summary, templates
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution
from tisp.storage.atomic import replacing

MAX_SCENES, STORY_NAME = 12, 32
HIDDEN, REVEALED = 0.05, 0.95  # shares of the first doubt that play removes
NO_TABLES = (
    "The explorer would need the game's tables, and this game is a simulator. "
    "The commands “tisp show” and “tisp play” reach any history."
)
NO_SIMULATOR = "The plot of beliefs needs the game's simulator; name it with --simulator."


def write_report(solution: Solution, path: str | os.PathLike[str]) -> list[str]:
    """Write the page, and return its sentences about what it left out."""
    from tisp.report.explorer import explorer

    data, found, left_out = None, [], [NO_TABLES]
    figures = Figures(solution, THOROUGH)
    course: dict[str, Any] = {"story": None}
    if not isinstance(solution.game, SimulatedGame):
        data, left_out = explorer(solution)
        course = _course(figures)
        found = exposures(solution._profile)
        left_out += _left_out(solution, found)
    elif solution.game.sampler is None:
        left_out += [NO_SIMULATOR] * bool(private_types(solution.game))
    else:
        found = exposures(solution._profile)
        left_out += _left_out(solution, found)
    page = (
        templates()
        .get_template("page.html")
        .render(
            summary(figures) | course,
            explorer=data,
            beliefs=found and as_image(partial(draw_exposures, found), 3.5),
            episodes=found and f"{found[0].episodes:,}",
            exposures=[(who(each.player, each.type), _revealing(each)) for each in found],
            convergence=traced(solution) and as_image(partial(plot_convergence, solution), 3),
            left_out=left_out,
        )
    )
    with replacing(path) as file:
        file.write(page.encode())
    return left_out


def _course(figures: Figures) -> dict[str, Any]:
    """The story, its graph and the plot of play."""
    story = Story(figures, MAX_SCENES, partial(short, limit=STORY_NAME))
    if not story.passages:
        return {"story": None}
    found = shares(story.wording, story.course)
    plot = found and as_image(partial(draw_play, figures.game, found), 1.2 + 0.62 * len(found))
    return {"story": story, "drawing": draw(story), "play": plot}


def _revealing(exposure: Exposure) -> str:
    """When a type hides and when it shows itself, by the share of the doubt that is gone."""
    first, last = exposure.mean[[0, -1]]
    if first > REVEALED:
        return f"is all but known from the start ({first:.1%})."
    gone = (exposure.mean - first) / (1 - first)
    change = f"the mean belief in it goes from {first:.0%} to {last:.0%}"
    if gone.max() < HIDDEN:
        return f"stays hidden: {change}."
    begins = int(np.argmax(gone >= HIDDEN))
    hides = f"hides for {begins - 1:,} round{'s' * (begins > 2)}, then " * (begins > 1)
    if gone[-1] >= REVEALED:
        return f"{hides}is revealed by round {int(np.argmax(gone >= REVEALED)):,}: {change}."
    most = begins + int(np.argmax(np.diff(gone[begins - 1 :])))
    return f"{hides}is partly revealed, most of all in round {most:,}: {change}."


def _left_out(solution: Solution, found: list[Exposure]) -> Iterator[str]:
    game = solution.game
    if len(found) < (types := len(private_types(game))):
        yield f"The plot of beliefs follows the {len(found)} likeliest of the {types} types."
    if found and (rounds := len(found[0].mean) - 1) < game.horizon:
        every = "" if game.endless else f" of the {game.horizon:,}"
        yield f"The plot of beliefs follows the first {rounds:,}{every} rounds."
    for count, limit, what in (
        (
            len({measure for measure, _, _ in solution.trace}),
            MAX_MEASURES,
            "measures of convergence",
        ),
        (len(solution.others), MAX_LISTED, "other equilibria"),
        (len(solution.notes), MAX_LISTED, "notes on the solve"),
    ):
        if count > limit:
            yield f"The page has the first {limit} of the {count:,} {what}."
    lists = [*game.all_actions, *((p.name, *p.types) for p in game.players)]
    lists += [] if isinstance(game, SimulatedGame) else [game.states]
    if max(map(len, chain(*lists))) > MAX_NAME:
        yield f"Names longer than {MAX_NAME} characters have lost their middles."
