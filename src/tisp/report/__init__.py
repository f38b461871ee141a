"""Pictures of a solution: one self-contained page, and its plots as Matplotlib functions.

It may import `solving` and the layers below it.
"""

from tisp.report.board import plot_board
from tisp.report.page import write_report
from tisp.report.play import plot_play
from tisp.report.plots import plot_beliefs, plot_convergence, plot_strategy, plot_sweep

__all__ = [
    "plot_beliefs",
    "plot_board",
    "plot_convergence",
    "plot_play",
    "plot_strategy",
    "plot_sweep",
    "write_report",
]
