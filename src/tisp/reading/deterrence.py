"""In a signalling game: the beliefs that would keep every type from a message off the path."""

from fractions import Fraction
from itertools import pairwise

from tisp import words
from tisp.model.rationals import rational
from tisp.reading.figures import Figures
from tisp.running.budget import Budget
from tisp.solvers.exact.effort import CHEAP, Effort, Exhausted
from tisp.solvers.exact.replies import Replies
from tisp.solvers.exact.signalling import Signalling

Span = tuple[Fraction, Fraction]


def deterring_beliefs(figures: Figures) -> dict[int, dict[str, list[Span]]]:
    """By message and type: the chances that such a belief gives the type.

    With two types any of those chances will do. With more they are the least and the greatest.
    """
    if not (figures.solution.converged and (game := Signalling.of(figures.game))) or game.noisy:
        return {}
    sender, (least, factor), effort = (
        game.game.players[game.sender],
        game.scale,
        Effort(CHEAP, Budget()),
    )
    slack = 0.0 if figures.fractions else figures.solution.tolerance[sender.name]
    own = figures.values[game.game.types_of(game.sender)]
    exact = own if figures.fractions else [rational(float(value + slack)) for value in own]
    values = [(value - least) * factor for value in exact]
    found: dict[int, dict[str, list[Span]]] = {}
    try:
        replies = Replies(game, effort)
        for c, copies in enumerate(replies.copies.values()):
            found |= dict.fromkeys(copies, _spans(replies, c, values, effort, sender.types))
    except Exhausted:
        return {}
    return found


def _spans(
    replies: Replies, c: int, values: list[Fraction], effort: Effort, names: tuple[str, ...]
) -> dict[str, list[Span]]:
    corners = sorted(replies.corners[c], key=lambda corner: corner.belief.get(0, 0))
    deter = [corner for corner in corners if replies.deterring(c, corner.best, values, effort)]
    shares = [[corner.belief.get(t, Fraction(0)) for corner in deter] for t in range(len(names))]
    if len(names) > 2 or not deter:
        return {
            name: [(min(own), max(own))] for name, own in zip(names, shares, strict=True) if own
        }
    spans = [(shares[0][0], shares[0][0])]
    for (one, other), share in zip(pairwise(deter), shares[0][1:], strict=True):
        joined = (best := one.best & other.best) and replies.deterring(c, best, values, effort)
        spans.append((spans.pop()[0] if joined else share, share))
    return {names[0]: spans}


def in_words(spans: dict[str, list[Span]]) -> str:
    """A sentence, or nothing."""
    narrow = {
        "type " * words.is_number(name) + name: own
        for name, own in spans.items()
        if own != [(0, 1)]
    }
    parts = ", ".join(f"P({name}) {' or '.join(map(_span, own))}" for name, own in narrow.items())
    if len(spans) > 1:
        return f"Every belief that deters has {parts}." if narrow else ""
    return f"Any belief{f' with {parts}' * bool(narrow)} would deter." * bool(spans)


def _span(span: Span) -> str:
    low, high = map(words.chance, span)
    if span[0] == span[1]:
        return f"= {low}"
    return f"≤ {high}" if span[0] == 0 else f"≥ {low}" if span[1] == 1 else f"from {low} to {high}"
