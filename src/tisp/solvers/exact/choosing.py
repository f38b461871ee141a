"""Finding the equilibria of a signalling game: all of them, or with less work the best."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial

from tisp.solvers.exact.effort import CHEAP, Effort, Exhausted
from tisp.solvers.exact.found import Findings, Found
from tisp.solvers.exact.replies import Replies
from tisp.solvers.exact.search import Row, Search
from tisp.solvers.exact.signalling import Signalling
from tisp.solvers.wishes import D1, NONE, Wishes
from tisp.strategy.graph import GraphProfile

MOST_ROWS = 2000
GLANCE = 150  # the effort in which a small game is listed whole
LISTING_SHARE = 0.7  # of a time limit
IMPROVING = 5000  # the most that goes to bettering an equilibrium that passes its test


def search(game: Signalling, wishes: Wishes, effort: Effort, every: bool) -> Findings:
    """If the list is cut short, or not `every` one is wanted, it looks for the best."""
    rows: list[Row] = []
    units, budget, complete, settled = effort.left, effort.budget, False, False
    try:
        replies = Replies(game, Effort(units / 4, budget))
    except Exhausted:
        return Findings([], False, False)
    searches = cache(lambda pure: Search(replies, Effort(units / 4, budget), pure))

    def listed(pure: bool, effort: Effort) -> Iterator[Row]:
        return searches(pure).rows(effort, wishes.test, wholly=wishes.pure)

    with suppress(Exhausted):
        for row in listed(wishes.pure, Effort(units if every else GLANCE, budget, LISTING_SHARE)):
            if len(rows) == MOST_ROWS:
                raise Exhausted
            rows.append(row)
        complete = settled = searches(wishes.pure).whole
    if not complete:
        more, settled = _best(searches, wishes, effort)
        with suppress(Exhausted):  # the pure ones are the likeliest to show that there are others
            for row in listed(True, Effort(IMPROVING if every else GLANCE, budget)):
                more.insert(0, row)
        known = {(row.uses, row.again) for row in rows}
        latest = {(row.uses, row.again): row for row in more}
        rows += [row for key, row in latest.items() if key not in known]
        settled &= wishes.prefer in (None, game.game.players[game.sender].name)
    return Findings([_found(replies, row) for row in rows], complete, settled)


def _best(
    searches: Callable[[bool], Search], wishes: Wishes, effort: Effort
) -> tuple[list[Row], bool]:
    """Ever better ones for the sender, that pass the hardest test; and whether the last is best."""
    found, settled = list[Row](), True
    for test in [wishes.test] if wishes.prefer else range(D1, wishes.test - 1, -1):
        units = effort.left if test == wishes.test > NONE else CHEAP if test == D1 else IMPROVING
        for pure in [True] if wishes.pure else [True, False]:
            own = Effort(IMPROVING if found else units, effort.budget)
            try:
                search = searches(pure)
                merit = partial(_merit, search.replies)
                for row in search.rows(own, test, found, wishes.pure):
                    if not found or merit(row) > merit(found[-1]):
                        found.append(row)
                        own.left = min(own.left, IMPROVING)
                settled &= search.whole
            except Exhausted:
                settled = False
        if found:
            break
    return found, settled


def _merit(replies: Replies, row: Row) -> tuple[Fraction, bool, Fraction]:
    return row.member.worth, row.pure, _receiver_value(replies, row)


def _receiver_value(replies: Replies, row: Row) -> Fraction:
    copies = list(replies.copies.values())
    return sum(
        (
            x * replies.game.payoffs[copies[c][0]][t, used.bit_length() - 1, 1]
            for (c, _, used), masses in zip(row.uses, row.masses, strict=True)
            for t, x in masses.items()
        ),
        Fraction(0),
    )


def _found(replies: Replies, row: Row) -> Found:
    game, (least, factor) = replies.game, replies.game.scale
    own, other = least + row.member.worth / factor, _receiver_value(replies, row)
    beliefs = [{t: x / sum(each.values()) for t, x in each.items()} for each in row.masses]
    kind = "partial"
    if all(belief == beliefs[0] for belief in beliefs):
        kind = "pooling"
    elif all(len(belief) == 1 for belief in beliefs):
        kind = "separating"
    values = (other, own) if game.sender else (own, other)
    return Found(
        values, row.pure, partial(_profiles, replies, row), kind, row.member.test, row.again
    )


def _profiles(replies: Replies, row: Row) -> Iterator[GraphProfile]:
    return map(replies.game.profile, row.plays(replies))
