"""The work behind `Game.from_arrays`: check shapes, name things, and pack the legal actions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tisp.errors import GameError
from tisp.model import Bools, Floats, Ints, checks
from tisp.model.player import Names, Player
from tisp.model.transitions import END, Transitions, legal_pairs


def assemble(
    payoffs: ArrayLike,
    priors: Sequence[ArrayLike] | None,
    transitions: Any,
    legal: Sequence[ArrayLike] | None,
    players: Sequence[str],
    types: Sequence[Sequence[str]] | None,
    actions: Sequence[Sequence[str]] | None,
    states: Sequence[str] | None,
) -> dict[str, Any]:
    """The fields of a `Game` that these arguments of `Game.from_arrays` determine."""
    table = _payoff_table(payoffs)
    size, type_counts, widths = len(table), table.shape[1:3], table.shape[3:5]
    names = _names("players", players, "player", 2)
    both, masks, labels = [], [], []
    for i, name in enumerate(names):
        kinds = _names(f"types[{i}]", _part("types", types, i), "type", type_counts[i])
        kinds = (name,) if types is None and len(kinds) == 1 else kinds
        prior = (
            np.full(len(kinds), 1 / len(kinds)) if priors is None else _part("priors", priors, i)
        )
        both.append(Player(name, kinds, tuple(checks.distribution(f"priors[{i}]", prior, kinds))))
        masks.append(_mask(f"legal[{i}]", _part("legal", legal, i), (size, widths[i])))
        labels.append(_names(f"actions[{i}]", _part("actions", actions, i), "action", widths[i]))

    packed = legal_pairs(np.stack([mask.sum(axis=1) for mask in masks], axis=1))
    given = masks[0][:, :, None] & masks[1][:, None, :]
    # Packing keeps the order of the legal cells, so the nth of one mask is the nth of the other.
    cells = np.zeros((*packed.shape, *type_counts, 2))
    cells[packed] = table.transpose(0, 3, 4, 1, 2, 5)[given]
    moves = Transitions.from_entries(*_entries(transitions, given.shape), given)
    rows = np.flatnonzero(packed)[np.cumsum(given)[moves.rows] - 1]
    return {
        "players": tuple(both),
        "states": _names("states", states, "state", size),
        "actions": tuple(
            tuple(tuple(labels[i][a] for a in np.flatnonzero(masks[i][s])) for i in range(2))
            for s in range(size)
        ),
        "payoffs": cells.transpose(0, 3, 4, 1, 2, 5),
        "transitions": Transitions.from_entries(rows, moves.target, moves.chance, packed),
    }


def _payoff_table(payoffs: ArrayLike) -> Floats:
    shape: tuple[int, ...] = getattr(payoffs, "shape", ())
    if len(shape) >= 5:
        checks.check_size(shape[0], shape[1:3], shape[3:5])
    table = checks.numbers("payoffs", payoffs)
    if table.ndim == 5:
        table = np.stack([table, -table], axis=-1)
    if table.ndim != 6 or table.shape[-1] != 2 or table.size == 0:
        raise GameError(
            "payoffs: expected shape [states, first's types, second's types, first's actions, "
            f"second's actions, 2], without the last axis if zero-sum; got {np.shape(payoffs)}"
        )
    return table


def _part(key: str, pair: Sequence[Any] | None, player: int) -> Any:
    if pair is not None and (not hasattr(pair, "__len__") or len(pair) != 2):
        raise GameError(f"{key}: expected one entry for each of the two players")
    return None if pair is None else pair[player]


def _names(key: str, names: Sequence[str] | None, stem: str, count: int) -> Names:
    if names is None:
        return tuple(f"{stem} {number + 1}" for number in range(count))
    if len(checked := checks.check_names(key, names)) != count:
        raise GameError(f"{key}: expected {count} names, got {len(checked)}")
    return checked


def _mask(key: str, legal: ArrayLike | None, shape: tuple[int, int]) -> Bools:
    mask = np.ones(shape, bool) if legal is None else checks.numbers(key, legal) != 0
    if mask.shape != shape:
        raise GameError(f"{key}: expected shape {shape}, got {mask.shape}")
    if not mask.any(axis=1).all():
        raise GameError(f"{key}[{mask.any(axis=1).argmin()}]: the state has no legal action")
    return mask


def _entries(transitions: Any, shape: tuple[int, ...]) -> tuple[Ints, Ints, Floats]:
    size, count = shape[0], int(np.prod(shape))
    if transitions is None:
        rows = np.arange(count)
        return rows, rows // (count // size), np.ones(count)
    sparse = hasattr(transitions, "tocoo")
    table: Any = transitions.tocoo() if sparse else checks.numbers("transitions", transitions)
    leading = (count,) if sparse else shape
    if table.shape not in ((*leading, size), (*leading, size + 1)):
        raise GameError(
            f"transitions: expected shape {(*leading, size)}, or one more column for the end of "
            f"the game; got {table.shape}"
        )
    if sparse:
        rows, targets, chances = table.row, table.col, table.data
    else:
        table = table.reshape(count, -1)
        rows, targets = np.nonzero(table)
        chances = table[rows, targets]
    return rows, np.where(targets == size, END, targets), chances
