"""The information sets of a Gambit file, and where each lies in the game that was read from it."""

from collections.abc import Sequence
from typing import NamedTuple

from tisp.errors import GameError
from tisp.model import Ints
from tisp.model.transitions import END

EVERY_TYPE = -1  # the player is dealt nothing here, so that its types mean nothing


class InformationSet(NamedTuple):
    """One type of one player in one state."""

    player: int
    number: int  # the file's own
    label: str
    actions: tuple[str, ...]  # in the file's order
    state: int = END  # END if it lies only behind a chance of 0
    type: int = EVERY_TYPE
    places: tuple[int, ...] = ()  # of its actions among the state's


def check_sets(sets: Sequence[InformationSet], types: Sequence[int], actions: Ints) -> None:
    """Refuse sets that lie outside a game with these counts of types and actions [S, player]."""
    counts = actions.tolist()
    for each in sets:
        sound = each.player in (0, 1) and END <= each.state < len(counts) and len(each.actions) > 0
        if sound and each.state != END:
            sound = EVERY_TYPE <= each.type < types[each.player]
            sound &= len(each.places) == len(each.actions)
            sound &= all(0 <= place < counts[each.state][each.player] for place in each.places)
        if not sound:
            raise GameError(f"information set {each.number} does not fit the game")
