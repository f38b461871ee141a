"""What each type does, round by round."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tisp.errors import GameError
from tisp.model import Floats
from tisp.model.game import Game
from tisp.reading.course import Course, follow
from tisp.reading.figures import Figures
from tisp.reading.wording import Wording
from tisp.report.style import COLOURS, PLAIN, axes, colour, legend, short, skip_flat_start, who
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution
from tisp.words import LEAST_CHANCE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_TYPES, MAX_ACTIONS, MAX_BARS = 8, 12, 200
LABEL = 24


def plot_play(solution: Solution, ax: "Axes | None" = None) -> "Axes":
    """Each type's chance of each action, in each round in which it has a choice."""
    if isinstance(solution.game, SimulatedGame):
        raise GameError("a plot of play needs the game's tables, and this game is a simulator")
    figures = Figures(solution, 0)
    if not (found := shares(Wording(figures), follow(figures))):
        raise GameError("nobody has a choice, so there is no play to plot")
    return draw_play(solution.game, found, ax)


def shares(wording: Wording, course: Course) -> dict[int, Floats]:
    """[rounds, its actions in all states], for the likeliest types that ever have a choice."""
    game, found = wording.game, {}
    types = sorted(np.argsort(-game.prior, kind="stable")[:MAX_TYPES].tolist())
    masses = {
        j: np.zeros((len(course.levels), len(game.all_actions[game.owners[j]]))) for j in types
    }
    places = [{action: n for n, action in enumerate(own)} for own in game.all_actions]
    for round, level in enumerate(course.levels):
        histories = level.histories
        flows = (level.reach.astype(np.float64)[:, None] * histories.beliefs)[
            ..., None
        ] * histories.policy
        for state in np.unique(histories.states).tolist():
            total = flows[histories.states == state].sum(axis=0)
            for j, i in zip(types, game.owners[types].tolist(), strict=True):
                if wording.moving[state, i]:
                    columns = [places[i][action] for action in game.actions[state][i]]
                    masses[j][round, columns] += total[j, : len(columns)]
    for j, mass in masses.items():
        if mass.any():
            found[j] = mass / np.maximum(mass.sum(axis=1, keepdims=True), 1e-300)
    return found


def draw_play(game: Game, found: dict[int, Floats], ax: "Axes | None") -> "Axes":
    """`plot_play`, from the `shares`: a strip of stacked bars for each type."""
    ax, bars, table = axes(ax), dict[str, Any](), np.hstack(list(found.values()))
    first = skip_flat_start(ax, table, "round")
    step = -(-(len(table) - first) // MAX_BARS)
    for row, (j, own) in enumerate(found.items()):
        starts, base = np.arange(first, len(own), step), float(len(found) - 1 - row)
        own = np.add.reduceat(own, starts)
        own = 0.8 * own / np.maximum(own.sum(axis=1, keepdims=True), 1e-300)
        floors = base + own.cumsum(axis=1) - own
        for k in np.sort(np.argsort(-own.sum(axis=0), kind="stable")[:MAX_ACTIONS]):
            if (there := own[:, k] >= LEAST_CHANCE).any():
                action = game.all_actions[game.owners[j]][k]
                count, middles = [*bars, action].index(action), starts[there] + (1 + step) / 2
                look: Any = {"color": colour(count), "hatch": "//" * (count // len(COLOURS) % 2)}
                drawn = ax.bar(middles, own[there, k], 0.86 * step, floors[there, k], lw=0, **look)
                bars.setdefault(action, drawn[0])
    names = [who(*game.type_names[j], LABEL) for j in found]
    ax.set_yticks(np.arange(len(found))[::-1] + 0.4, names, **PLAIN)
    ax.set(xlim=(first + 0.4, len(table) + 0.6), ylim=(-0.1, len(found) - 0.1))
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.tick_params(axis="y", length=0)
    shown = list(bars)[:MAX_ACTIONS]
    legend(ax, [bars[action] for action in shown], [short(action, LABEL) for action in shown])
    return ax
