"""A player, its types and the prior over them."""

from collections.abc import Mapping
from dataclasses import dataclass

from tisp.model import checks

Names = tuple[str, ...]


@dataclass(frozen=True)
class Player:
    """A player and the prior over its types. One without private types has a single type."""

    name: str
    types: Names
    prior: tuple[float, ...]

    def __post_init__(self) -> None:
        key = f"types of {self.name!r}"
        object.__setattr__(self, "types", checks.check_names(key, self.types))
        prior = checks.distribution(key, self.prior, self.types)
        object.__setattr__(self, "prior", tuple(prior.tolist()))

    @classmethod
    def of(cls, name: str, types: Mapping[str, float] | None = None) -> "Player":
        """A player from a table of type to probability; without one, its type is its name."""
        types = {name: 1.0} if types is None else types
        return cls(name, tuple(types), tuple(types.values()))
