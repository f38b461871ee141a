"""What the two kinds of game have in common: equilibria, and how much is known of the rest."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from tisp.solvers.wishes import D1, INTUITIVE, NONE, Traits
from tisp.strategy.graph import GraphProfile


class Found(NamedTuple):
    """One equilibrium. Its profiles are made on demand: one for each naming of equal messages."""

    values: tuple[Fraction, Fraction]  # [player]
    pure: bool
    profiles: Callable[[], Iterator[GraphProfile]]
    kind: str | None = None
    test: int = NONE  # the hardest that it passes
    again: bool = False  # whether the list has another member of its connected set

    @property
    def traits(self) -> Traits:
        """Only a signalling game has them."""
        return Traits(self.kind, self.test >= INTUITIVE, self.test >= D1) if self.kind else Traits()


class Findings(NamedTuple):
    """The result of a search."""

    found: list[Found]
    complete: bool  # whether it holds every connected set of outcomes that meets the wishes
    settled: bool  # whether it is sure to hold the best of them
