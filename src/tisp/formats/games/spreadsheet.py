"""A game from a spreadsheet, which holds a security game's targets or a payoff matrix."""

import re
from itertools import islice
from pathlib import Path

from tisp.errors import GameError
from tisp.formats.games.matrix_sheet import read_matrix
from tisp.formats.games.security_sheet import ATTACKER, read_security_game
from tisp.formats.text.grid import HEADER_ROWS, read_grids
from tisp.formats.text.sheet import title_of
from tisp.model.game import Game

_STAKE = re.compile(r"reward|penalt")


def read_spreadsheet(path: Path) -> Game:
    """A table of targets with a slip in its header is refused as such, never read as a matrix."""
    grids = read_grids(path)
    heads = [
        set(map(title_of, cells))
        for grid in grids
        for _, cells in islice(grid.records(False), HEADER_ROWS)
    ]
    tabular = any(_heads_targets(titles) or _heads_payoffs(titles) for titles in heads)
    if not tabular and (game := read_matrix(path, grids)):
        return game
    if any(titles & {"target", *ATTACKER} for titles in heads):
        return read_security_game(path, grids)
    raise GameError(
        f"no header row names the columns 'target', {ATTACKER[0]!r}, {ATTACKER[1]!r} of a security "
        "game, and there is no payoff matrix: a row of labels, then rows of a label and payoffs"
    )


def _heads_targets(titles: set[str]) -> bool:
    stakes = any(map(_STAKE.search, titles))
    return bool(titles & set(ATTACKER)) or (stakes and bool(titles & {"target", "targets"}))


def _heads_payoffs(titles: set[str]) -> bool:
    """Whether this is the sheet of a game file's payoffs, which is no game by itself."""
    return {"action", "payoff"} <= {title.rpartition(" ")[2] for title in titles}
