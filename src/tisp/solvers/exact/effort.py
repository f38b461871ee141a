"""Work that is counted and not timed, so that a list does not depend on the machine."""

from tisp.running.budget import Budget

CHEAP, THOROUGH = 20_000, 150_000  # where nothing was asked for, and where something was
SLIGHT = 3000  # where nothing was, and another engine would answer at once


class Exhausted(Exception):
    """The work or the time has run out."""


class Effort:
    """A unit takes about a tenth of a millisecond."""

    def __init__(self, units: float, budget: Budget, share: float = 1.0) -> None:
        self.left, self.budget = units, budget
        self.deadline = share * budget.limit  # it leaves the rest of a time limit to other work

    def spend(self, units: float) -> None:
        """Raise `Exhausted` if there is not so much left."""
        self.left -= units
        if self.left < 0 or self.budget.spent or self.budget.seconds > self.deadline:
            raise Exhausted
