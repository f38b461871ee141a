"""The work behind `Game.from_arrays`: check shapes, name things, and pack the legal actions."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tisp.errors import GameError
from tisp.model import Bools, Floats, Ints, checks
from tisp.model.player import Names, Player
from tisp.model.sequels import Sequels, TypedTransitions
from tisp.model.transitions import END, Transitions, legal_pairs

Pair: TypeAlias = Sequence[Any] | None  # an entry for each player


class Labels(NamedTuple):
    """The names that the user gave."""

    players: Sequence[str]
    types: Pair
    actions: Pair
    states: Sequence[str] | None


def assemble(
    payoffs: ArrayLike,
    labels: Labels,
    legal: Pair,
    allowed: Pair,
    priors: tuple[Pair, ArrayLike | None],
    dynamics: tuple[Any, Pair],
) -> dict[str, Any]:
    """The fields of a `Game` that these arguments of `Game.from_arrays` determine.

    `priors` is the arguments `priors` and `prior`; `dynamics` is `transitions` and `becomes`.
    """
    table = _payoff_table(payoffs)
    size, types, widths = len(table), (table.shape[1], table.shape[2]), table.shape[3:5]
    masks = [_mask(f"legal[{i}]", _part("legal", legal, i), (size, widths[i])) for i in range(2)]
    actions = [
        _names(f"actions[{i}]", _part("actions", labels.actions, i), "action", widths[i])
        for i in range(2)
    ]
    players, joint = _players(labels, types, *priors)

    packed = legal_pairs(np.stack([mask.sum(axis=1) for mask in masks], axis=1))
    given = masks[0][:, :, None] & masks[1][:, None, :]
    # Packing keeps the order of the legal cells, so the nth of one mask is the nth of the other.
    cells = np.zeros((*packed.shape, *types, 2))
    cells[packed] = table.transpose(0, 3, 4, 1, 2, 5)[given]
    moves, typed = _dynamics(*dynamics, given, types)
    rows = np.flatnonzero(packed)[np.cumsum(given)[moves.rows] - 1]
    return {
        "players": players,
        "states": _names("states", labels.states, "state", size),
        "actions": tuple(
            tuple(tuple(actions[i][a] for a in np.flatnonzero(masks[i][s])) for i in range(2))
            for s in range(size)
        ),
        "payoffs": cells.transpose(0, 3, 4, 1, 2, 5),
        "transitions": Transitions.from_entries(rows, moves.target, moves.chance, packed),
        "typed": typed,
        "joint_prior": joint,
        "allowed": None if allowed is None else _allowed(allowed, masks, types),
    }


def _players(
    labels: Labels, types: tuple[int, int], priors: Pair, prior: ArrayLike | None
) -> tuple[tuple[Player, ...], Floats | None]:
    """Both players, and their joint prior if there is one."""
    names, kinds, joint = _names("players", labels.players, "player", 2), [], None
    for i, name in enumerate(names):
        own = _names(f"types[{i}]", _part("types", labels.types, i), "type", types[i])
        kinds.append((name,) if labels.types is None and len(own) == 1 else own)
    if prior is not None:
        if priors is not None:
            raise GameError("prior: give either it or `priors`, not both")
        joint = checks.joint_prior(prior, *kinds)
        priors = joint.sum(axis=1), joint.sum(axis=0)
    priors = [np.full(count, 1 / count) for count in types] if priors is None else priors
    chances = [
        checks.distribution(f"priors[{i}]", _part("priors", priors, i), kinds[i]) for i in (0, 1)
    ]
    return tuple(map(Player, names, kinds, map(tuple, chances))), joint


def _allowed(allowed: Pair, legal: list[Bools], types: tuple[int, int]) -> Bools:
    """[S, J, A], packed as the legal actions are."""
    width = max(mask.sum(axis=1).max() for mask in legal)
    parts = [np.zeros((len(legal[0]), width, count), bool) for count in types]
    for i, (part, mask) in enumerate(zip(parts, legal, strict=True)):
        shape, given = (len(mask), types[i], mask.shape[1]), _part("allowed", allowed, i)
        own = np.ones(shape, bool) if given is None else checks.mask(f"allowed[{i}]", given, shape)
        part[np.arange(width) < mask.sum(axis=1)[:, None]] = own.transpose(0, 2, 1)[mask]
    return np.concatenate(parts, axis=2).transpose(0, 2, 1)


def _dynamics(
    transitions: Any, becomes: Pair, legal: Bools, types: tuple[int, int]
) -> tuple[Transitions, TypedTransitions | None]:
    if transitions is not None and not hasattr(transitions, "tocoo"):
        transitions = checks.numbers("transitions", transitions)
    if (axes := getattr(transitions, "ndim", 0)) in (6, 8):
        sequels = _by_type(transitions, legal.shape, types)
    else:
        moves = Transitions.from_entries(*_entries(transitions, legal.shape), legal)
        if becomes is None:
            return moves, None
        sequels = Sequels.of(moves, None, legal, types)
    for i in range(2):
        if (table := _part("becomes", becomes, i)) is not None:
            if axes == 8:
                raise GameError("becomes: `transitions` already gives the next types")
            sequels = sequels.becoming(i, _next_types(f"becomes[{i}]", table, legal, types[i]))
    return sequels.tables(legal, types)


def _by_type(table: Floats, shape: tuple[int, ...], types: tuple[int, int]) -> Sequels:
    size, cell, later = shape[0], (shape[0], *types, *shape[1:]), types * (table.ndim == 8)
    if table.shape not in ((*cell, size, *later), (*cell, size + 1, *later)):
        raise GameError(
            f"transitions: expected shape {(*cell, size, *later)}, or one more next state for the "
            f"end of the game; got {table.shape}"
        )
    checks.check_sequels(int(np.count_nonzero(table)))
    found = np.argwhere(table)
    targets = np.where(found[:, 5] == size, END, found[:, 5])
    after = found[:, 6:] if later else found[:, 1:3]
    return Sequels(found[:, :5], targets, after, table[table != 0])


def _next_types(key: str, chances: ArrayLike, legal: Bools, count: int) -> Floats:
    """[S, T, A0, A1, T]"""
    table, shape = checks.numbers(key, chances), (len(legal), count, *legal.shape[1:], count)
    if table.shape not in (shape, short := (len(legal), count, count)):
        raise GameError(f"{key}: expected shape {short} or {shape}, got {table.shape}")
    whole = np.broadcast_to(table if table.ndim == 5 else table[:, :, None, None], shape)
    wrong = (abs(whole.sum(axis=4) - 1) > checks.SUM_TOLERANCE) | (whole < 0).any(axis=4)
    if (wrong := wrong & legal[:, None]).any():
        cell = np.argwhere(wrong)[0][: table.ndim - 1].tolist()
        raise GameError(f"{key}{cell}: {table[tuple(cell)].tolist()} is not a distribution")
    return whole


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
    mask = np.ones(shape, bool) if legal is None else checks.mask(key, legal, shape)
    if not mask.any(axis=1).all():
        raise GameError(f"{key}[{mask.any(axis=1).argmin()}]: the state has no legal action")
    return mask


def _entries(transitions: Any, shape: tuple[int, ...]) -> tuple[Ints, Ints, Floats]:
    size, count = shape[0], int(np.prod(shape))
    if transitions is None:
        rows = np.arange(count)
        return rows, rows // (count // size), np.ones(count)
    sparse = hasattr(transitions, "tocoo")
    table: Any = transitions.tocoo() if sparse else transitions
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
