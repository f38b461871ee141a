"""Results in words, for the terminal, the report and notebooks alike."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from tisp.certificate.record import Certificate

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


def gain(certificate: Certificate, found: float | None = None, figures: int = 3) -> str:
    """ε, or another gain `found`: rounded up if it is exact, else down as a lower bound."""
    found = certificate.epsilon_at_least if found is None else found
    return (at_most if certificate.exact else at_least)(found, figures)


def stated_epsilon(certificate: Certificate) -> str:
    """ε, or its lower bound, as a formula."""
    return f"ε {'=' if certificate.exact else '≥'} {gain(certificate)}"


def epsilon_cell(certificate: Certificate) -> str:
    """ε in a table, where a mere lower bound has its sign."""
    return "≥ " * (not certificate.exact) + gain(certificate, figures=2)


def chances(distribution: Mapping[str, float]) -> str:
    """The likely entries of a distribution."""
    likely = {name: chance for name, chance in distribution.items() if chance >= LEAST_CHANCE}
    return ", ".join(f"{name} {chance:.3f}" for name, chance in likely.items())


def history(steps: Sequence[str], several_states: bool = True) -> str:
    """A history, given as `Position.history` gives it."""
    rounds = [
        f"({first}, {second})" + f" to {state}" * several_states
        for first, second, state in zip(steps[1::3], steps[2::3], steps[3::3], strict=True)
    ]
    if len(rounds) > SHOWN_ROUNDS:
        rounds[3:-3] = [f"... {len(rounds) - 6} rounds ..."]
    start = f"the start in {steps[0]}" if several_states else "the start"
    if not rounds:
        return f"at {start}"
    return "after " + ", ".join([start] * several_states + rounds)


def epsilon(certificate: Certificate) -> str:
    """What is known of ε, and how."""
    nodes = f"{certificate.nodes:,} node{'s' * (certificate.nodes != 1)}"
    stated = stated_epsilon(certificate)
    if certificate.exploits:
        best = max(certificate.exploits, key=lambda exploit: exploit.low)
        gained = f"{best.gain:.3g} ({at_least(best.low)} to {at_most(best.high)})"
        found = f"a trained exploiter gains {gained} as {who(best.player, best.type)}"
        bound = f"{stated} with 95% confidence"
        return f"ε is not known for a simulator: {found}, so {bound}"
    if certificate.estimated:
        return f"{stated} in the estimated model ({nodes}); the true game's ε is not known"
    if certificate.exact:
        return f"{stated}, exact over every history ({nodes})"
    found = f"a sample of {nodes} proves {stated}"
    return f"ε is not known: the histories are too many to visit, and {found}"


def who(player: str, type: str) -> str:
    """A type's name, which is its player's where the player has no private types."""
    return player if type == player else f"{player} ({type})"
