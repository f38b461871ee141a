"""Plots as files and as images in the page, drawn without pyplot, so no window ever opens."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tisp.report.plots import plot_sweep
from tisp.storage.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@contextmanager
def _figure(width: float, height: float) -> Iterator["Figure"]:
    """A figure that ignores the user's own Matplotlib settings."""
    from matplotlib import style
    from matplotlib.figure import Figure

    # An SVG keeps its text as text, so the viewer's fonts supply any letters that ours lack.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "tisp"}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield Figure((width, height), layout="constrained")


def as_image(draw: Callable[["Axes"], object], height: float) -> str:
    """A plot as the address of an image. As an image, nothing in it can act on the page."""
    svg = io.BytesIO()
    with _figure(9.6, height) as figure:
        draw(figure.add_subplot())
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def save_sweep(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """The values above the opening strategies, in the format that the file's name gives."""
    opens = any(column.startswith("opening: ") for row in rows for column in row)
    kinds = ["value", "opening"] if opens else ["value"]
    with _figure(9, 3.6 * len(kinds)) as figure, replacing(path) as file:
        for count, kind in enumerate(kinds, 1):
            plot_sweep(rows, kind, figure.add_subplot(len(kinds), 1, count))
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
