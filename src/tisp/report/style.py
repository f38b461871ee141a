"""What the page and the plots share: colours, and names that stay text of a bounded length."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tisp import words
from tisp.model import Floats

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# The first six stay distinct under the common kinds of colour blindness.
COLOURS = ("#0b6fb8", "#d9730d", "#12876f", "#b5508f", "#6b6f76", "#a88a00", "#6c4fc2", "#b3362b")
MAX_NAME = 60
LEAST_ROUNDS = 24  # of a plot whose flat start is skipped
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # "$5 or $6" is not mathematics


def short(name: str, limit: int = MAX_NAME) -> str:
    """A name to show. A long one loses its middle, because names often differ only at the end."""
    shown = words.printable(name if len(name) <= 2 * limit else name[:limit] + name[-limit:])
    return shown if len(shown) <= limit else f"{shown[: limit * 2 // 3 - 1]}…{shown[-limit // 3 :]}"


def who(player: str, type: str, limit: int = MAX_NAME) -> str:
    """`words.who`, shortened."""
    return words.who(short(player, limit), short(type, limit))


def colour(index: int) -> str:
    """The colour of a type, by its place on the J axis, or of any other series."""
    return COLOURS[index % len(COLOURS)]


def axes(ax: "Axes | None") -> "Axes":
    """The axes to draw on: those given, or a new figure's."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(7.5, 3.8), layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def skip_flat_start(ax: "Axes", table: Floats, label: str) -> int:
    """The first row of [rounds, any] to draw: soon before the first change, if that comes late.

    It labels the axis. A row is unchanged if its numbers above 0 are those of the first such rows.
    """
    firsts = table[(table > 0).argmax(axis=0), np.arange(table.shape[1])]
    late = (table > 0).argmax(axis=0) > LEAST_ROUNDS // 2
    changed = ((table > 0) & ((abs(table - firsts) > 1e-3) | late)).any(axis=1)
    first = min(int(changed.argmax()) - LEAST_ROUNDS // 4, len(table) - LEAST_ROUNDS)
    first = first if first > len(table) / 2 else 0
    ax.set_xlabel(label + f" (nothing changes in the first {first:,})" * (first > 0))
    return first


def legend(ax: "Axes", handles: Sequence["Artist"], labels: Sequence[str]) -> None:
    """A legend beside the axes. Labels are set afterwards, as Matplotlib hides any like "_x"."""
    blanks = ["label"] * len(handles)
    box = ax.legend(handles, blanks, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
