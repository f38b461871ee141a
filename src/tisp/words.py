"""Numbers, names and histories in words, for the terminal, the report and notebooks alike."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

SHOWN_ROUNDS = 12  # of a long history
LEAST_CHANCE = 5e-4  # that a list of chances mentions


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a name cannot drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def amount(value: float, grain: float = 0.0) -> str:
    """A payoff to six figures. What is noise beside a player's `payoff_grain` shows as 0."""
    return f"{value if abs(value) > 1e-7 * grain else 0.0:.6g}"


def at_least(bound: float, figures: int = 3) -> str:
    """A lower bound, rounded down so that it stays one."""
    return _rounded(bound, figures, ROUND_FLOOR)


def at_most(bound: float, figures: int = 3) -> str:
    """An upper bound, rounded up so that it stays one."""
    return _rounded(bound, figures, ROUND_CEILING)


def _rounded(number: float, figures: int, direction: str) -> str:
    decimal = Context(figures, direction).create_decimal(repr(float(number)))
    return f"{float(decimal) + 0.0:.{figures}g}"


def interval(low: float, high: float, figures: int = 6) -> tuple[str, str]:
    """Both ends, rounded outwards."""
    return at_least(low, figures), at_most(high, figures)


def chances(distribution: Mapping[str, float]) -> str:
    """The likely entries of a distribution."""
    likely = {name: chance for name, chance in distribution.items() if chance >= LEAST_CHANCE}
    return ", ".join(f"{name} {chance:.3f}" for name, chance in likely.items())


def move(first: str, second: str) -> str:
    """A round's actions, without that of a player who waits, which `turns.spoken` leaves blank."""
    return ", ".join(filter(None, (first, second))) or "no move"


def history(steps: Sequence[str], several_states: bool = True) -> str:
    """A history, given as `Position.history` gives it."""
    rounds = [
        f"({move(first, second)})" + f" to {state}" * several_states
        for first, second, state in zip(steps[1::3], steps[2::3], steps[3::3], strict=True)
    ]
    if len(rounds) > SHOWN_ROUNDS:
        rounds[3:-3] = [f"... {len(rounds) - 6} rounds ..."]
    start = f"the start in {steps[0]}" if several_states else "the start"
    if not rounds:
        return f"at {start}"
    return "after " + ", ".join([start] * several_states + rounds)


def who(player: str, type: str) -> str:
    """A type's name, which is its player's where the player has no private types."""
    return player if type == player else f"{player} ({type})"
