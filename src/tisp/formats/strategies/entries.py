"""One type's strategy at one place, and how a table in CSV or JSON spells it.

In a cell, a history reads `calm > road / river > alert`: states and pairs of actions in turn, with
`*` for any action. A game with one state leaves the states out. A backslash protects a name's own
`>`, `/` or `*`, and spells out what a spreadsheet would trim or break. People may leave out the
action of a player who waits.
"""

import re
from typing import NamedTuple, TypeAlias

from tisp.errors import GameError
from tisp.formats.text.source import brief
from tisp.model.game import Game
from tisp.model.turns import movers
from tisp.words import printable

Steps: TypeAlias = tuple[str | None, ...]  # as `Position.history`, with None for any action


class Entry(NamedTuple):
    """A table that a user writes may leave all but the player and the policy open."""

    round: int | None  # counted from 1
    state: str | None
    history: Steps | None
    player: str
    type: str | None
    belief: float | None  # the opponent's, in this type
    policy: dict[str, float]
    given: str | None = None  # the opponent's type that holds the belief; then there is no policy


def spell(name: str) -> str:
    """A name on one line, with no space at either end."""
    return re.sub(r"^ | $", r"\\x20", printable(name.replace("\\", "\\\\")))


def spell_history(game: Game, steps: Steps) -> str:
    """A history as a cell. The start is blank, because the round and the state identify it."""
    if len(steps) == 1:
        return ""
    names = ["*" if step is None else re.sub(r"[>/*]", r"\\\g<0>", spell(step)) for step in steps]
    parts, several = [names[0]], len(game.states) > 1
    for first, second, state in zip(names[1::3], names[2::3], names[3::3], strict=True):
        parts += [f"{first} / {second}", state]
    return " > ".join(parts if several else parts[1::2])


def split_history(game: Game, cell: str) -> Steps:
    """The inverse of `spell_history`, to names that are still as `spell` writes them.

    A round with one action has it first, and "" second.
    """
    parts = [_split(part, "/") for part in _split(cell, ">")]
    lone = len(game.states) == 1 and len(movers(game, 0)) < 2
    if len(game.states) == 1 and all(len(part) == 2 or lone for part in parts):
        state = [re.sub(r"[>/*]", r"\\\g<0>", spell(game.states[0]))]
        parts = [state, *(each for part in parts for each in (part, state))]
    parts[1::2] = [[*part, ""] if len(part) == 1 else part for part in parts[1::2]]
    if [len(part) for part in parts] != [1] + [2, 1] * (len(parts) // 2):
        shape = "STATE > FIRST / SECOND > STATE" if game.states[1:] else "FIRST / SECOND > ..."
        raise GameError(f"history: expected {shape}, got {brief(cell)}")
    names = (name for part in parts for name in part)
    return tuple(None if name == "*" else _release(name) for name in names)


def _split(text: str, separator: str) -> list[str]:
    parts = re.findall(rf"((?:\\.?|[^\\{separator}])*+){separator}", f"{text} {separator}", re.S)
    return [part.strip() for part in parts]


def _release(name: str) -> str:
    return re.sub(r"\\(?:([>/*])|.)", lambda match: match[1] or match[0], name)
