"""Results in words, for the terminal, the report and notebooks alike."""

from collections.abc import Mapping, Sequence

from tisp.certificate.record import Certificate

SHOWN_ROUNDS = 12  # of a long history
LEAST_CHANCE = 5e-4  # that a list of chances mentions


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a name cannot drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def amount(value: float, unit: float = 0.0) -> str:
    """A payoff to six figures. What is rounding noise beside `unit` shows as 0."""
    return f"{value if abs(value) > 1e-7 * unit else 0.0:.6g}"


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
    if certificate.exploits:
        best = max(certificate.exploits, key=lambda exploit: exploit.low)
        gain = f"{best.gain:.3g} ({best.low:.3g} to {best.high:.3g})"
        found = f"a trained exploiter gains {gain} as {who(best.player, best.type)}"
        bound = f"ε ≥ {certificate.epsilon_at_least:.3g} with 95% confidence"
        return f"ε is not known for a simulator: {found}, so {bound}"
    if certificate.estimated:
        found = f"ε {'=' if certificate.exact else '≥'} {certificate.epsilon_at_least:.3g}"
        return f"{found} in the estimated model ({nodes}); the true game's ε is not known"
    if certificate.exact:
        return f"ε = {certificate.epsilon:.3g}, exact over every history ({nodes})"
    found = f"a sample of {nodes} proves ε ≥ {certificate.epsilon_at_least:.3g}"
    return f"ε is not known: the histories are too many to visit, and {found}"


def who(player: str, type: str) -> str:
    """A type's name, which is its player's where the player has no private types."""
    return player if type == player else f"{player} ({type})"
