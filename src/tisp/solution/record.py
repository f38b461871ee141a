"""What every method returns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from tisp.certificate import stating
from tisp.certificate.record import Certificate
from tisp.model.game import Game
from tisp.simulators.game import SimulatedGame
from tisp.strategy.information import behaviour
from tisp.strategy.position import Position
from tisp.strategy.profile import Profile
from tisp.strategy.simulated_position import SimulatedPosition
from tisp.words import at_most


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Strategies and beliefs at every history of a game, with their certificate."""

    game: Game
    method: str
    settings: dict[str, Any]  # the method's, with the tolerance, time limit and seed asked for
    certificate: Certificate
    tolerance: dict[str, float]  # the gain allowed to each player
    converged: bool  # whether ε is exact, or bounded with no last round, and within the tolerance
    type_values: dict[str, dict[str, float]]  # exact if the certificate is, else estimates
    value_bounds: tuple[float, float] | None  # zero-sum: proven, for the first player
    seconds: float  # solving and certifying, apart from compiling
    notes: tuple[str, ...]  # what was chosen, and what was cut short
    trace: tuple[tuple[str, float, float], ...]  # convergence: (measure, seconds, amount)
    _profile: Profile
    others: tuple["Solution", ...] = field(default=())  # other equilibria that restarts found
    kind: str | None = None  # of a signalling game's: "pooling", "separating" or "partial"
    intuitive: bool | None = None  # whether it passes the intuitive criterion, if that was tested
    d1: bool | None = None

    @property
    def values(self) -> dict[str, float]:
        """Each player's expected payoff under the prior."""
        return {
            player.name: sum(
                chance * self.type_values[player.name][kind]
                for kind, chance in zip(player.types, player.prior, strict=True)
            )
            for player in self.game.players
        }

    @property
    def information_sets(self) -> list[dict[str, list[float]]] | None:
        """For each player of a Gambit file: the chances at each of its sets, by number."""
        if not self.game.information_sets:
            return None
        tables: list[dict[str, list[float]]] = [{}, {}]
        for each, chances in zip(self.game.information_sets, behaviour(self._profile), strict=True):
            tables[each.player][str(each.number)] = chances
        return tables

    def start(self, state: str | Sequence[float] | None = None) -> Position:
        """The position before the first round. Name the state where there are several."""
        kind = SimulatedPosition if isinstance(self.game, SimulatedGame) else Position
        return kind._start(self._profile, state)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution, with its game, to one file that `load_solution` reads."""
        from tisp.solution.file import write_solutions

        write_solutions(path, [vars(each) for each in (self, *self.others)])

    def _repr_html_(self) -> str:
        from tisp.report.summary import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        relation = "=" if self.certificate.exact else ">="
        epsilon = f"epsilon{relation}{stating.gain(self.certificate)}"
        if self.certificate.ceilings:
            epsilon = f"epsilon<={at_most(max(self.certificate.ceilings))}"
        return f"Solution({self.game.name!r}, method={self.method!r}, {epsilon})"
