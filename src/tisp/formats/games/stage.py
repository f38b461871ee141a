"""One state of a game file, and how its tables are laid out: by type, then by both actions."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from tisp.errors import GameError, unknown
from tisp.formats.games.schema import StateTable
from tisp.formats.text.document import subkey
from tisp.formats.text.source import brief
from tisp.model import Bools
from tisp.model.player import Names
from tisp.model.turns import IDLE


class Side(NamedTuple):
    """A player as its file declares it."""

    name: str
    types: Names  # empty if it has none
    actions: Names  # its usual ones

    @property
    def kinds(self) -> Names:
        """Its types in the game, where a player without any has one of its own name."""
        return self.types or (self.name,)


Sides = tuple[Side, Side]


class Stage(NamedTuple):
    """A state's table, with what is needed to read it."""

    name: str
    table: StateTable
    sides: Sides
    actions: tuple[Names, Names]
    pairs: Bools  # [T0, T1] the pairs of types that can occur
    leader: int | None  # who moves first, if both move in turn

    def key(self, field: str) -> str:
        """The full key of one of its own."""
        return f"{subkey('states', self.name)}.{field}"

    def by_type(
        self,
        key: str,
        value: Any,
        what: str,
        is_entry: Callable[[dict[str, Any], Names], bool] = lambda table, types: False,
        index: tuple[int, ...] = (),
    ) -> Iterator[tuple[str, tuple[int, ...], Any]]:
        """Each entry below `key`: its own key, its index on the leading type axes, and itself.

        is_entry: whether a table is an entry, where a table of these types could stand.
        A pair of types that cannot occur needs no entry, and takes that of another.
        """
        types = next((side.types for side in self.sides[len(index) :] if side.types), ())
        if not isinstance(value, dict) or not types or is_entry(value, types):
            yield key, index, value
            return
        side, parts = self.sides[len(index)], [(key, value)]
        if side.types:
            for name in sorted(value.keys() - set(types)):
                place_of(key, "type", name, types)
            for t, name in enumerate(types):
                if name not in value and self.pairs[(*index, t)].any():
                    raise GameError(f"{key}: no {what} for the type {name!r} of {side.name!r}")
            given = [name if name in value else next(iter(value)) for name in types]
            parts = [(subkey(key, name), value[name]) for name in given]
        for t, (part_key, part) in enumerate(parts):
            yield from self.by_type(part_key, part, what, is_entry, (*index, t))

    def by_own_type(self, field: str) -> Iterator[tuple[str, int, int, Any]]:
        """The key, player, type and value of each entry FIELD.PLAYER.TYPE."""
        for key, i, table in by_player(self.key(field), getattr(self.table, field), self.sides):
            if not isinstance(table, dict):
                raise GameError(f"{key}: expected a table by type, got {brief(table)}")
            for kind, value in table.items():
                t = place_of(key, "type", kind, self.sides[i].kinds)
                yield subkey(key, kind), i, t, value

    def cells(self, key: str, matrix: Any, depth: int = 0) -> Iterator[tuple[str, int, int, Any]]:
        """Each cell's key, row, column and value. A cell is `depth` lists deep itself.

        A matrix need not have an axis for a player who waits.
        """
        movers = [i for i in range(2) if self.actions[i] != IDLE]
        if (axes := _depth(matrix) - depth) <= 0 and not movers:
            yield key, 0, 0, matrix
        elif axes <= 1 and len(movers) < 2:
            i = movers[0] if movers else 0
            for n, cell in enumerate(self._one_each(key, matrix, "cell", i)):
                yield f"{key}[{n}]", n * (i == 0), n * (i == 1), cell
        else:
            for a, row in enumerate(self._one_each(key, matrix, "row", 0)):
                for b, cell in enumerate(self._one_each(f"{key}[{a}]", row, "cell", 1)):
                    yield f"{key}[{a}][{b}]", a, b, cell

    def _one_each(self, key: str, value: Any, part: str, player: int) -> list[Any]:
        actions = self.actions[player]
        if not isinstance(value, list) or len(value) != len(actions):
            raise GameError(
                f"{key}: expected a list of {len(actions)}, one {part} for each action of the "
                f"{('first', 'second')[player]} player {brief(actions)}; got {brief(value)}"
            )
        return value


def place_of(key: str, kind: str, name: str, known: Sequence[str]) -> int:
    """The index of a name that was found at `key`."""
    if name not in known:
        raise GameError(f"{key}: {unknown(kind, name, known)}")
    return known.index(name)


def by_player(
    key: str, table: dict[str, Any] | None, sides: Sides
) -> Iterator[tuple[str, int, Any]]:
    """The key, player and value of each entry."""
    for name, value in (table or {}).items():
        yield subkey(key, name), place_of(key, "player", name, [s.name for s in sides]), value


def _depth(value: Any) -> int:
    depth = 0
    while isinstance(value, list):
        depth, value = depth + 1, value[0] if value else None
    return depth
