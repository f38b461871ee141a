"""Plots of a solution. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from tisp.errors import GameError, unknown
from tisp.model import Ints
from tisp.report.beliefs import Exposure, exposures
from tisp.report.style import COLOURS, PLAIN, axes, colour, legend, short, skip_flat_start, who
from tisp.solution.record import Solution
from tisp.strategy.position import Position

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_POINTS = 300  # of one line
MAX_MEASURES = 4
MAX_LINES = 16
LABEL = 24  # characters of one name in a plot
DASHES = ("-", "--")
SWEPT = {"value": "value", "type value": "value", "opening": "chance of the opening action"}


def plot_beliefs(solution: Solution, ax: "Axes | None" = None) -> "Axes":
    """The opponent's belief in each type when it is the true one: the mean, and 80% of games."""
    if not (found := exposures(solution._profile)):
        raise GameError("neither player has private types, so there are no beliefs to plot")
    return draw_exposures(found, ax)


def draw_exposures(found: Sequence[Exposure], ax: "Axes | None") -> "Axes":
    """`plot_beliefs`, from the games already played."""
    ax, lines = axes(ax), []
    first = skip_flat_start(ax, np.column_stack([each.mean for each in found]), "rounds played")
    for count, each in enumerate(found):
        rounds = first + _thinned(len(each.mean) - first)
        shade = colour(each.j if found[-1].j < len(COLOURS) else count)
        ax.fill_between(rounds, each.low[rounds], each.high[rounds], color=shade, alpha=0.11, lw=0)
        marker = "o" if len(rounds) <= 25 else ""
        look: dict[str, Any] = {
            "ls": DASHES[count % 2],
            "ms": 6 - 2.5 * (count % 2),
        }  # lines often coincide
        lines += ax.plot(rounds, each.mean[rounds], color=shade, marker=marker, lw=2, **look)
    ax.set(ylabel="belief in the true type", ylim=(-0.02, 1.02))
    ax.locator_params(axis="x", integer=True)
    ax.grid(axis="y", alpha=0.25)
    legend(ax, lines, [who(each.player, each.type, LABEL) for each in found])
    return ax


def plot_strategy(position: Position, ax: "Axes | None" = None) -> "Axes":
    """Each type's chance of each action at a position, as stacked bars."""
    rows = [
        (f"{who(player.name, kind, LABEL)}: {belief:.0%}", position.policy(player.name, kind))
        for player in position._game.players
        for kind, belief in position.belief(player.name).items()
    ]
    ax, bars = axes(ax), dict[str, Any]()
    for y, (_, policy) in enumerate(rows):
        left = 0.0
        for action, chance in policy.items():
            if chance > 0:
                count = [*bars, action].index(action)
                look: Any = {"color": colour(count), "hatch": "//" * (count // len(COLOURS) % 2)}
                (bar,) = ax.barh(y, chance, 0.7, left, edgecolor="white", **look)
                bars.setdefault(action, bar)
                left += chance
    ax.set_yticks(range(len(rows)), [label for label, _ in rows], **PLAIN)
    ax.set(xlabel="chance of the action", ylabel="type, and the belief in it")
    ax.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    shown = list(bars)[:MAX_LINES]
    legend(ax, [bars[action] for action in shown], [short(action, LABEL) for action in shown])
    return ax


def plot_convergence(solution: Solution, ax: "Axes | None" = None) -> "Axes":
    """What the solver measured as it went, against time."""
    if not (measures := traced(solution)):
        raise GameError(f"this solve by {solution.method} has no record of convergence")
    ax, lines = axes(ax), []
    for count, points in enumerate(measures.values()):
        seconds, amounts = np.array(points)[_thinned(len(points))].T
        marker = "o" if len(points) <= 60 else ""
        lines += ax.plot(seconds, amounts, color=colour(count), marker=marker, ms=3.5, lw=1.6)
    if all(amount >= 0 for points in measures.values() for _, amount in points) and any(
        amount > 0 for points in measures.values() for _, amount in points
    ):
        ax.set_yscale("log", nonpositive="mask")
    ax.set(xlabel="seconds")
    ax.grid(axis="y", alpha=0.25)
    legend(ax, lines, [short(measure, 36) for measure in measures])
    return ax


def traced(solution: Solution) -> dict[str, list[tuple[float, float]]]:
    """The finite (seconds, amount) points of the first few measures of convergence."""
    measures = defaultdict(list)
    for measure, seconds, amount in solution.trace:
        if np.isfinite([seconds, amount]).all():
            measures[measure].append((seconds, amount))
    return dict(list(measures.items())[:MAX_MEASURES])


def plot_sweep(
    rows: Sequence[Mapping[str, Any]], show: str = "value", ax: "Axes | None" = None
) -> "Axes":
    """Rows from `tisp.sweep`. `show` is "value", "type value" or "opening".

    A hollow point is a solve that missed its tolerance, and a dotted line is a jump between
    equilibria. At most 16 columns are drawn.
    """
    if show not in SWEPT:
        raise unknown("kind of column", show, SWEPT)
    every = dict.fromkeys(column for row in rows for column in row)
    if not (columns := [column for column in every if column.startswith(f"{show}: ")]):
        raise GameError(f"the sweep has no column of the kind {show!r}")
    ax, over, lines = axes(ax), next(iter(rows[0])), []
    jumps = [(a[over] + b[over]) / 2 for a, b in pairwise(rows) if b.get("jump")]
    gaps = [{over: value, "converged": True} for value in jumps]
    rows = sorted([*rows, *gaps], key=lambda row: row[over])
    for value in jumps:
        ax.axvline(value, color="grey", ls=":", lw=1)
    x, missed = np.array([row[over] for row in rows]), [not row["converged"] for row in rows]
    for count, column in enumerate(columns[:MAX_LINES]):
        y, shade = np.array([row.get(column, np.nan) for row in rows]), colour(count)
        lines += ax.plot(x, y, DASHES[count // len(COLOURS)], color=shade, marker="o", ms=4.5)
        ax.plot(x[missed], y[missed], "o", color=shade, markerfacecolor="white", ms=6)
    ax.set_xlabel(short(over), **PLAIN)
    ax.set_ylabel(SWEPT[show])
    ax.locator_params(axis="x", integer=x.dtype.kind in "ib")
    ax.grid(axis="y", alpha=0.25)
    legend(ax, lines, [short(column.partition(": ")[2], 40) for column in columns[:MAX_LINES]])
    return ax


def _thinned(count: int) -> Ints:
    """At most MAX_POINTS indices, with both ends, and more of them early, where lines bend most."""
    if count <= MAX_POINTS:
        return np.arange(count)
    even, early = np.linspace(1, count, MAX_POINTS // 2), np.geomspace(1, count, MAX_POINTS // 2)
    return np.unique(np.concatenate([even, early]).round().astype(np.int64)) - 1
