"""A certificate in words, rounded so that what is stated stays true."""

from tisp.certificate.record import Certificate
from tisp.words import at_least, at_most, who

UNMEASURED = "ε is not known: the strategies were measured only from the start"


def gain(certificate: Certificate, found: float | None = None, figures: int = 3) -> str:
    """ε, or another gain `found`: rounded up if it is exact, else down as a lower bound."""
    found = certificate.epsilon_at_least if found is None else found
    return (at_most if certificate.exact else at_least)(found, figures)


def stated_epsilon(certificate: Certificate) -> str:
    """ε, or its best bound, as a formula."""
    if certificate.ceilings:
        return f"ε ≤ {at_most(max(certificate.ceilings))}"
    return f"ε {'=' if certificate.exact else '≥'} {gain(certificate)}"


def epsilon_cell(certificate: Certificate) -> str:
    """ε in a table, where a mere lower bound has its sign."""
    if certificate.ceilings:
        return f"≤ {at_most(max(certificate.ceilings), 2)}"
    return "≥ " * (not certificate.exact) + gain(certificate, figures=2)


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
    if certificate.ceilings:
        least = f"; it is at least {gain(certificate)}" * (certificate.epsilon_at_least > 0)
        return f"{stated}, a proven bound over every history{least}"
    if not certificate.nodes:
        return UNMEASURED
    found = f"a sample of {nodes} proves {stated}"
    return f"ε is not known: the histories are too many to visit, and {found}"
