"""Numbers, names and histories in words, for the terminal, the report and notebooks alike."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

SHOWN_ROUNDS = 12  # of a long history
MOST_DENOMINATOR = 2000  # of a fraction that is shown as one
LEAST_CHANCE = 5e-4  # that a list of chances mentions


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a name cannot drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def amount(value: float | Fraction, grain: float = 0.0) -> str:
    """A payoff to six figures. What is noise beside a player's `payoff_grain` shows as 0."""
    if (
        isinstance(value, Fraction)
        and _readable(value)
        and 10_000 % value.denominator
        and abs(value.numerator) <= MOST_DENOMINATOR
    ):
        return str(value)
    return f"{float(value) if abs(float(value)) > 1e-7 * grain else 0.0:.6g}"


def chance(value: float | Fraction, decimals: str = ".3f") -> str:
    """A probability: as a fraction if it is known to be a short one."""
    if (
        isinstance(value, Fraction)
        and not _readable(value)
        and min(value, 1 - value) < LEAST_CHANCE
    ):
        return f"{float(value):.2g}" if value < 0.5 else f"1 - {float(1 - value):.2g}"
    return str(value) if _readable(value) else format(float(value), decimals)


def _readable(value: float | Fraction) -> bool:
    return isinstance(value, Fraction | int) and value.denominator <= MOST_DENOMINATOR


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


def rounds(horizon: float) -> str:
    """A game's length."""
    return "no last round" if horizon == float("inf") else f"{horizon:,} round{'s' * (horizon > 1)}"


def stage(played: int, horizon: float) -> str:
    """The round that comes after `played` others."""
    return f"Round {played + 1}" + f" of {horizon}" * (horizon < float("inf"))


def is_number(name: str) -> bool:
    """Whether a name could be mistaken for a chance."""
    return not name.strip("0123456789.-/")


def chances(distribution: Mapping[str, float | Fraction]) -> str:
    """The likely entries of a distribution. After names that are numbers, they are bracketed."""
    likely = {name: chance(p) for name, p in distribution.items() if p >= LEAST_CHANCE}
    numeric = any(map(is_number, likely))
    if list(likely.values()) == ["1"] or (numeric and len(likely) == 1):
        return "".join(likely)
    return ", ".join(f"{name} ({p})" if numeric else f"{name} {p}" for name, p in likely.items())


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
