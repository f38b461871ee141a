"""What a user asks of an equilibrium, beyond being one; and what is known of one that was found."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from tisp.errors import GameError, unknown
from tisp.model.checks import check_whole

NONE, INTUITIVE, D1 = range(3)  # Cho and Kreps' tests; each implies those before it
TESTS = {"intuitive": INTUITIVE, "d1": D1}
TEST_NAMES = {INTUITIVE: "the intuitive criterion", D1: "D1"}


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """By default there are none."""

    refine: str | None = None  # the test that it must pass
    pure: bool = False
    symmetric: bool = False
    prefer: str | None = None  # the player whose best equilibrium is kept
    restarts: int = 0  # further searches, for other equilibria

    def __post_init__(self) -> None:
        if self.refine is not None and self.refine not in list(TESTS):
            raise unknown("test for refine:", self.refine, TESTS)
        for key in ("pure", "symmetric"):
            if getattr(self, key) not in (True, False):
                raise GameError(f"{key}: expected True or False, got {getattr(self, key)!r}")
        object.__setattr__(self, "restarts", check_whole("restarts", self.restarts, 0, 100_000))

    @property
    def test(self) -> int:
        """The test's number."""
        return NONE if self.refine is None else TESTS[self.refine]

    @property
    def asked(self) -> dict[str, Any]:
        """Those that were made."""
        return {key: value for key, value in asdict(self).items() if value}

    @property
    def demands(self) -> list[str]:
        """Those that an equilibrium may fail."""
        return [key for key in self.asked if key not in ("prefer", "restarts")]

    def unmet(self, proven: bool) -> str:
        """That no equilibrium meets the demands."""
        shape = ", ".join(key for key in self.demands if key != "refine")
        passes = f" that passes {TEST_NAMES[self.test]}" if self.refine else ""
        wanted = " ".join(filter(None, [shape, "equilibrium"])) + passes
        cause = f"the game has no {wanted}" if proven else f"no {wanted} was found; one may exist"
        return f"{next(iter(self.demands), 'solve')}: {cause}"


class Traits(NamedTuple):
    """None where it does not apply, or was not tested."""

    kind: str | None = None  # "pooling", "separating" or "partial"
    intuitive: bool | None = None
    d1: bool | None = None


def described(kind: str, test: int) -> str:
    """An equilibrium of a signalling game, with the hardest test that it passes."""
    passes = f"passes {TEST_NAMES[test]}" if test else f"fails {TEST_NAMES[INTUITIVE]}"
    return f"This equilibrium is {kind}, and {passes}."
