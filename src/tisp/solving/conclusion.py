"""From an engine's outcome to a certified `Solution`."""

from typing import Any

import numpy as np

from tisp.certificate import stating
from tisp.certificate.certify import by_type
from tisp.certificate.rounding import widened
from tisp.solution.record import Solution
from tisp.solvers.task import Outcome, Task


def conclude(task: Task, outcome: Outcome, method: str, settings: dict[str, Any]) -> Solution:
    """Certify an outcome, and build its `Solution`."""
    game = task.game
    certificate = task.certified(outcome)
    values, bounds = certificate.values, outcome.bounds
    if values is None:
        assert outcome.estimate is not None
        values = by_type(game, outcome.estimate)
    elif game.zero_sum and certificate.start_gains is not None and not certificate.estimated:
        # Each player's best reply to the other's strategy bounds the value from its side.
        first = game.players[0]
        value = float(np.dot(first.prior, list(values[first.name].values())))
        gain, loss = certificate.start_gains.values()
        bounds = (value - loss, value + gain)
    names = [player.name for player in game.players]
    return Solution(
        game=game,
        method=method,
        settings=settings,
        certificate=certificate,
        tolerance=dict(zip(names, task.tolerance.tolist(), strict=True)),
        converged=(certificate.exact or game.endless) and task.proven_excess(certificate) <= 1,
        type_values=values,
        value_bounds=bounds and widened(game, bounds),
        others=tuple(
            conclude(task, other, other.method.name if other.method else method, settings)
            for other in outcome.others
        ),
        seconds=task.budget.seconds,
        notes=outcome.notes,
        trace=tuple(task.trace),
        _profile=outcome.profile,
        **outcome.traits._asdict(),
    )


def shortfall(solution: Solution) -> str:
    """Why a solution has not converged."""
    certificate = solution.certificate
    if certificate.exploits or not certificate.nodes:
        return stating.epsilon(certificate)
    if certificate.ceilings:
        missed = "the tolerance was missed" if solution.game.endless else "ε is not exact"
        return f"{missed}: it is proven only that {stating.stated_epsilon(certificate)}"
    if not certificate.exact:
        found = f"sampling shows only that it is at least {stating.gain(certificate)}"
        return f"ε is not known: the histories are too many to visit, and {found}"
    worst = max(certificate.gains, key=lambda gain: gain.gain / solution.tolerance[gain.player])
    return (
        f"the tolerance was missed: ε is {stating.gain(certificate)}, and {worst.player!r} "
        f"was allowed a gain of {solution.tolerance[worst.player]:.3g}"
    )
