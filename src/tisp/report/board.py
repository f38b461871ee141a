"""The board of the Tagging game, recognised by its names, so a saved solution has it too."""

import re
from typing import TYPE_CHECKING

import numpy as np

from tisp.errors import GameError
from tisp.games._tagging import MOVES
from tisp.model import Ints
from tisp.model.game import Game
from tisp.report.style import axes, colour, legend
from tisp.strategy.position import Position
from tisp.words import LEAST_CHANCE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATE = re.compile(r"([0-9]{1,2}),([0-9]{1,2})\|([0-9]{1,2}),([0-9]{1,2})")
PLAYERS = [("runner", ("ally", "enemy")), ("guard", ("guard",))]


def board_size(game: Game) -> int | None:
    """The side of the board, or None if the game is not Tagging."""
    named = [(player.name, player.types) for player in game.players] == PLAYERS
    if not named or not all(map(STATE.fullmatch, game.states)):
        return None
    return max(max(map(int, re.split(r"[,|]", state))) for state in game.states) + 1


def plot_board(position: Position, ax: "Axes | None" = None) -> "Axes":
    """Tagging at a position: both paths so far, and an arrow for each move that a type may make."""
    if (size := board_size(position._game)) is None:
        raise GameError("only the Tagging game has a board")
    states = position.history[: -1 if position.finished else None : 3]
    cells = np.array([re.split(r"[,|]", state) for state in states], int)[:, ::-1]  # as x, y
    ax, guard, runner = axes(ax), cells[:, :2], cells[:, 2:]
    ax.axhspan(-0.5, size // 2 - 0.5, color=colour(2), alpha=0.08, lw=0)
    for j, (x, kind) in enumerate([(0, "ally"), (size - 1, "enemy")]):
        ax.text(x, size - 1, f"{kind}\ngoal", color=colour(j), ha="center", va="center", size=8)
    handles, labels = [], ["runner", "guard"]
    for path, shade, marker in ((runner, "#22262b", "o"), (guard, colour(2), "s")):
        ax.plot(*path.T, ":", color=shade)
        handles += ax.plot(*path[-1], marker, color=shade, ms=11, alpha=0.85)
    if not position.finished:
        movers = [
            ("runner", "ally", runner),
            ("runner", "enemy", runner),
            ("guard", "guard", guard),
        ]
        for j, (player, kind, path) in enumerate(movers):
            _arrows(ax, position.policy(player, kind), path[-1], j)
            handles += ax.plot([], [], color=colour(j), lw=3)
            labels.append(f"moves of the {kind}")
        tag = position.policy("guard").get("tag", 0.0)
        ax.set_title(f"belief in ally {position.belief('runner')['ally']:.0%}, tag {tag:.0%}")
    edges = np.arange(size + 1) - 0.5
    ax.hlines(edges, -0.5, size - 0.5, color="#d5d9de", lw=0.8, zorder=0)
    ax.vlines(edges, -0.5, size - 0.5, color="#d5d9de", lw=0.8, zorder=0)
    ax.set(xticks=range(size), yticks=range(size), xlabel="column", ylabel="row", aspect="equal")
    ax.spines[:].set_visible(False)
    legend(ax, handles, labels)
    return ax


def _arrows(ax: "Axes", policy: dict[str, float], cell: Ints, j: int) -> None:
    """The two types' arrows lie side by side, and each is as wide as it is likely."""
    for action, (up, right) in MOVES.items():
        if (chance := policy.get(action, 0.0)) >= LEAST_CHANCE:
            x, y = cell + (-0.13, 0.13, 0)[j] * np.array([up, right]) + 0.2 * np.array([right, up])
            shape = {"width": 0.015 + 0.1 * chance, "head_width": 0.1 + 0.14 * chance}
            ax.arrow(x, y, 0.4 * right, 0.4 * up, color=colour(j), head_length=0.16, lw=0, **shape)
