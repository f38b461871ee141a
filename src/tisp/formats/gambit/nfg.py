"""A game of one round from a Gambit .nfg file, which lists either payoffs or outcomes.

Both lists run through the first player's strategies fastest.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tisp.errors import GameError
from tisp.formats.gambit.branches import distinct
from tisp.formats.gambit.tokens import Tokens
from tisp.formats.text.source import brief, read_text
from tisp.model import Floats, checks
from tisp.model.game import Game
from tisp.model.information import InformationSet

MAX_OUTCOMES = 300_000


def read_nfg(path: Path) -> Game:
    """The game of the file's table. Players and strategies keep the file's order."""
    tokens = Tokens(read_text(path))
    try:
        title, players = tokens.prologue("NFG", "1")
        rows, columns = _strategies(tokens)
        tokens.optional_label()
        cells = (_outcomes if tokens.at("{") else _payoffs)(tokens, len(rows) * len(columns))
        if tokens.token is not None:
            raise GameError(f"the table is complete, but {brief(tokens.take('')[0])} follows it")
    except GameError as error:
        raise GameError(f"line {tokens.line()}: {error}") from None
    game = Game.from_arrays(
        cells.reshape(1, 1, 1, len(columns), len(rows), 2).swapaxes(3, 4),
        horizon=1,
        name=title if title.strip() else path.stem,
        players=distinct(players, "player"),
        actions=(distinct(rows, "action"), distinct(columns, "action")),
        states=["play"],
    )
    sets = (
        InformationSet(player, 1, "", tuple(labels), 0, 0, tuple(range(len(labels))))
        for player, labels in enumerate((rows, columns))
    )
    return replace(game, information_sets=tuple(sets))


def _strategies(tokens: Tokens) -> list[list[str]]:
    """Each player's labels. Where the file only counts strategies, they are "1", "2" and so on."""
    lists = []
    for _ in tokens.braces():
        labels = [tokens.label() for _ in tokens.braces()] if tokens.at("{") else None
        count = tokens.whole("a number of strategies") if labels is None else len(labels)
        if count == 0:
            raise GameError("a player has no strategies")
        checks.check_size(1, (1, 1), (count, 1))
        lists.append(labels or [str(place + 1) for place in range(count)])
    if len(lists) != 2:
        raise GameError(f"expected the strategies of two players, got those of {len(lists)}")
    return lists


def _payoffs(tokens: Tokens, cells: int) -> Floats:
    payoffs = np.empty(2 * cells)
    for place in range(len(payoffs)):
        if tokens.token is None:
            raise GameError(f"the file ends after {place:,} of its {len(payoffs):,} payoffs")
        payoffs[place] = tokens.number()
    return payoffs


def _outcomes(tokens: Tokens, cells: int) -> Floats:
    outcomes = [[0.0, 0.0]]  # number 0 stands for no outcome
    for _ in tokens.braces(MAX_OUTCOMES):
        payoffs = []
        for _ in tokens.braces():
            if tokens.optional_label() is None:
                payoffs.append(tokens.number())
        if len(payoffs) != 2:
            raise GameError(f"outcome {len(outcomes)}: expected two payoffs, got {len(payoffs)}")
        outcomes.append(payoffs)
    chosen = []
    for place in range(cells):
        if (index := tokens.whole(f"the outcome of cell {place + 1} of {cells}")) >= len(outcomes):
            raise GameError(f"there is no outcome {index}; the file lists {len(outcomes) - 1}")
        chosen.append(outcomes[index])
    return np.array(chosen)
