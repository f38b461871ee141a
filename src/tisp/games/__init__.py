"""The games of Chen, Zhou, Wu and Fang (2021).

It may import `model`.
"""

from collections.abc import Callable

from tisp.games._exposing import exposing
from tisp.games._security import security
from tisp.games._tagging import tagging
from tisp.model.game import Game

__all__ = ["exposing", "security", "tagging"]

BUILT_IN: dict[str, Callable[..., Game]] = {
    "security": security,
    "exposing": exposing,
    "tagging": tagging,
}
