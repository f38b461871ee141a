"""A solution's strategies and beliefs as a table, in the CSV or JSON that `tisp check` reads."""

import json
import os
from collections.abc import Iterator
from itertools import compress
from pathlib import Path

import numpy as np

from tisp.errors import GameError
from tisp.formats.strategies.entries import Entry, Steps, spell, spell_history
from tisp.formats.text.cells import BYTE_ORDER_MARK, csv_lines
from tisp.formats.text.document import MAX_KEYS
from tisp.formats.text.sheet import MAX_ROWS
from tisp.formats.text.source import MAX_BYTES, MAX_NAME
from tisp.model import Ints
from tisp.model.checks import MAX_HORIZON, check_whole
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.solution.record import Solution
from tisp.storage.atomic import replacing
from tisp.strategy.profile import Histories, Profile, public_actions

COLUMNS = ("round", "state", "history", "player", "type", "belief", "action", "probability")


def export_strategies(
    solution: Solution, path: str | os.PathLike[str], rounds: int | None = None
) -> int:
    """Write every history of the first `rounds` rounds to `.csv` or `.json`; return their count.

    The limits are the readers', so every file that this writes can be read back.
    """
    game, suffix = solution.game, Path(path).suffix.lower()
    if suffix not in (".csv", ".json"):
        raise GameError(f"{path}: a table of strategies must end in .csv or .json")
    if game.endless and rounds is None:
        raise GameError("the game has no last round; say how many to write with --rounds N")
    most = min(game.horizon, MAX_HORIZON)
    rounds = most if rounds is None else check_whole("rounds", rounds, 1, most)
    as_csv, branches = suffix == ".csv", Branches.of(game, solution._profile.merged)
    _check_size(game, branches, rounds, as_csv)
    head = BYTE_ORDER_MARK + csv_lines([COLUMNS + ("given",) * game.correlated]) if as_csv else "["
    count, comma = 0, ""
    with replacing(path) as file:
        file.write(head.encode())
        for round, entries in _histories(solution._profile, branches, rounds):
            text = _csv(game, round, entries) if as_csv else comma + _json(entries)
            file.write(text.encode())
            if file.tell() > MAX_BYTES - len("\n]\n"):
                raise _too_large(f"{MAX_BYTES // 2**20} MiB", round)
            count, comma = count + 1, ","
        file.write(b"" if as_csv else b"\n]\n")
    return count


def _check_size(game: Game, branches: Branches, rounds: int, as_csv: bool) -> None:
    rows = game.options.sum(axis=(1, 2))  # [S] for each history
    views = 2 * np.prod(game.type_counts) * game.correlated_states
    keys = (len(Entry._fields) - 1) * (sum(game.type_counts) + views)
    sizes = rows + (views if as_csv else keys)
    total, limit = 0.0, MAX_ROWS if as_csv else MAX_KEYS
    for round, (states, counts) in enumerate(branches.levels(start_states(game), rounds)):
        if (total := total + counts @ sizes[states]) > limit:
            raise _too_large(f"{limit:,} {'rows' if as_csv else 'keys'}", round)


def _too_large(limit: str, round: int) -> GameError:
    advice = f"; `--rounds {round}` exports the rounds before it" if round else ""
    return GameError(f"the table passes the limit of {limit} in round {round + 1}{advice}")


def _histories(
    profile: Profile, branches: Branches, rounds: int
) -> Iterator[tuple[int, list[Entry]]]:
    """The round and the entries of each node of the public tree that the rules allow."""
    game, starts = profile.game, start_states(profile.game)
    histories = Histories.begin(profile, starts)
    paths: list[Steps] = [(game.states[state],) for state in starts]
    while True:
        beliefs = histories.beliefs.tolist()
        for n, path in enumerate(paths):
            if entries := _entries(histories, n, path, beliefs[n]):
                yield histories.round, entries + _views(histories, n, path)
        if histories.round + 1 == rounds or not branches.count(histories.states).any():
            return
        parent, branch = branches.below(histories.states)
        paths = [
            paths[n] + _step(profile, histories.states[n], branches.actions[b], branches.target[b])
            for n, b in zip(parent, branch, strict=True)
        ]
        histories = histories.children(branches)


def _step(profile: Profile, state: int, actions: Ints, target: int) -> Steps:
    """One round of a history. An action that the profile ignores is left open."""
    game = profile.game
    ignored = profile.merged & ~game.telling[state] & ~game.unseen[state]
    ignored &= game.action_counts[state] > 1
    both = zip(public_actions(game, state, actions), ignored, strict=True)
    return (*(None if blank else name for name, blank in both), game.states[target])


def _entries(histories: Histories, n: int, path: Steps, beliefs: list[float]) -> list[Entry]:
    game, state, entries = histories.profile.game, histories.states[n], list[Entry]()
    place, names = (histories.round + 1, game.states[state], path), game.type_names
    for j in np.flatnonzero(histories.possible[n]).tolist():
        actions = game.actions[state][j >= game.type_counts[0]]
        choices = zip(actions, histories.policy[n, j].tolist(), strict=False)
        policy = dict(compress(choices, game.options[state, j]))
        entries.append(Entry(*place, *names[j], beliefs[j], policy))
    return entries


def _views(histories: Histories, n: int, path: Steps) -> list[Entry]:
    """Each type's own belief, where types are correlated."""
    game, state, entries = histories.profile.game, histories.states[n], list[Entry]()
    if not game.correlated_states[state]:
        return []
    first, second = histories.rows.views[n]
    place = histories.round + 1, game.states[state], path
    for holder, other, views in zip(
        game.players, game.players[::-1], (first, second.T), strict=True
    ):
        for t, u in np.argwhere(views > 0):
            about = other.name, other.types[u], float(views[t, u])
            entries.append(Entry(*place, *about, {}, holder.types[t]))
    return entries


def _csv(game: Game, round: int, entries: list[Entry]) -> str:
    history, rows = spell_history(game, entries[0].history or ()), []
    for _, state, _, player, kind, belief, policy, given in entries:
        head = round + 1, spell(str(state)), history, spell(player), spell(str(kind)), belief
        tail = (spell(given or ""),) * game.correlated
        choices = zip(map(spell, policy), policy.values(), strict=True) if policy else [("", "")]
        rows += [(*head, *choice, *tail) for choice in choices]
    if any(len(cell) >= MAX_NAME for row in rows for cell in row if isinstance(cell, str)):
        raise _too_large(f"{MAX_NAME:,} characters in one cell", round)
    return csv_lines(rows)


def _json(entries: list[Entry]) -> str:
    return ",".join("\n" + json.dumps(_record(entry), ensure_ascii=False) for entry in entries)


def _record(entry: Entry) -> dict[str, object]:
    record = entry._asdict()
    del record["given" if entry.given is None else "policy"]
    return record
