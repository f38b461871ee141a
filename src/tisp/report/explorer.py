"""The data behind the page's explorer, within a fixed number of bytes.

`assets/explorer.js` reads it:

    node    [state, children [branch], beliefs [J], policy [J][legal], values [J][legal], more]
    more    {chosen [branch] of player bits, chances [branch], views [J][other's types], excluded}
    state   {name, start, actions [player][legal], moves [first][second] of [name, chance, branch],
             hidden [player], allowed [J][legal]}

The first `roots` nodes begin the game. A child that is -1, or past the last node, was left out, and
one that is -2 is excluded by the rules. Values are null where the tree is too large to walk. The
branch of a move that ends the game is -1, and of one that no type is allowed, -2. A key of `more`
is there only if it says something; `chances` only in a wider game.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from tisp.games._tagging import MOVES
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.public_tree import Branches, describe_size, start_states
from tisp.model.transitions import END, END_NAME
from tisp.reading.course import chances
from tisp.report.board import board_size
from tisp.report.selection import EXCLUDED, LEFT_OUT, Level, action_values, select, size_of
from tisp.report.style import COLOURS, short
from tisp.solution.record import Solution
from tisp.strategy.profile import Profile

MAX_BYTES = 3_600_000
MAX_STATE_BYTES = 1_200_000  # of one state's moves
MAX_NODES = 20_000
NUMBER_BYTES = 9  # about what a number takes; the true size is counted afterwards


class Explorer(NamedTuple):
    data: Markup  # JSON that is safe inside a script element
    left_out: list[str]


def explorer(solution: Solution) -> Explorer:
    """As much of the solution as fits, and sentences that say what does not."""
    game, exact = solution.game, solution.certificate.exact
    branches = Branches.of(game, solution._profile.merged)
    numbers = (
        6 + sum(game.type_counts) + (1 + exact) * np.dot(game.type_counts, game.legal.shape[1:])
    )
    room = min(MAX_NODES, max(1, int(MAX_BYTES // (NUMBER_BYTES * numbers))))
    levels = select(solution._profile, branches, room)
    values = action_values(levels, branches) if exact else None
    nodes, states, spent = list[Any](), dict[int, Any](), 0
    for node in _nodes(game, branches, levels, values):
        state = None if node[0] in states else _state(game, branches, node[0])
        if (spent := spent + len(_json(node)) + len(_json(state)) + 10) > MAX_BYTES:
            break
        nodes.append(node)
        states.setdefault(node[0], state)
    size = board_size(game)
    data = {
        "horizon": None if game.endless else game.horizon,
        "plain": game.plain,
        "oneState": len(game.states) == 1,
        "grains": game.payoff_grain.tolist(),
        "colours": COLOURS,
        "players": [
            {"name": short(p.name), "types": list(map(short, p.types))} for p in game.players
        ],
        "board": size and {"size": size, "moves": MOVES},
        "states": states,
        "roots": len(levels[0].histories.states),
        "nodes": nodes,
    }
    left_out = list(_missing_histories(solution._profile, branches, levels, len(nodes)))
    if game.horizon > 1 and any(state["moves"] is None for state in states.values()):
        left_out.append("The explorer stops at states that have too many moves to list.")
    if values is None:
        left_out.append("The explorer has no values, because the histories are too many to visit.")
    return Explorer(_json(data), left_out)


def _nodes(
    game: Game, branches: Branches, levels: list[Level], values: list[Floats] | None
) -> Iterator[list[Any]]:
    owners = game.owners
    for round, (histories, found, chosen) in enumerate(levels):
        beliefs, rows = histories.beliefs, histories.rows
        ends = np.cumsum(branches.count(histories.states))
        children, marks = np.split(found, ends), np.split(chosen @ [1, 2], ends)
        flows = (
            []
            if game.plain
            else np.split(chances(histories, branches, beliefs, histories.policy), ends)
        )
        for n, state in enumerate(histories.states.tolist()):
            legal = game.action_counts[state, owners]
            views = [*rows.views[n, 0], *rows.views[n, 1].T] if rows.views.size else []
            more = {
                "chosen": _trimmed(marks[n].tolist(), 0),
                "chances": flows and _rounded(flows[n], 4),
                "views": [_rounded(view, 4) for view in views],
                "excluded": [j for j, there in enumerate(rows.possible[n].tolist()) if not there],
            }
            yield [
                state,
                _trimmed(children[n].tolist(), LEFT_OUT),
                _rounded(beliefs[n], 4),
                _legal_part(histories.policy[n], legal, 4),
                None if values is None else _legal_part(values[round][n], legal, 7),
                {key: each for key, each in more.items() if each},
            ]


def _state(game: Game, branches: Branches, state: int) -> dict[str, Any]:
    first, second = (list(map(short, names)) for names in game.actions[state])
    return {
        "name": short(game.states[state]),
        "start": float(game.start[state]),
        "actions": [first, second],
        "moves": _moves(game, branches, state),
        **({"hidden": game.unseen[state].tolist()} if game.unseen[state].any() else {}),
        **({} if game.allowed is None else {"allowed": game.allowed[state].astype(int).tolist()}),
    }


def _moves(game: Game, branches: Branches, state: int) -> list[Any] | None:
    """None if they would crowd out the rest."""
    (first, targets, odds), width = game.transitions, game.legal.shape[2]
    if first[(state + 1) * game.legal[0].size] - first[state * game.legal[0].size] > MAX_NODES:
        return None

    def outcomes(row: int) -> list[list[Any]]:
        return [
            [
                END_NAME if targets[entry] == END else short(game.states[targets[entry]]),
                *_rounded(odds[entry : entry + 1], 4),
                int(
                    branch
                    if (branch := branches.of_entry[entry]) != END or targets[entry] == END
                    else EXCLUDED
                ),
            ]
            for entry in range(first[row], first[row + 1])
        ]

    rows, columns = map(range, game.action_counts[state])
    moves = [[outcomes(state * game.legal[0].size + a * width + b) for b in columns] for a in rows]
    return moves if len(_json(moves)) <= MAX_STATE_BYTES else None


def _missing_histories(
    profile: Profile, branches: Branches, levels: list[Level], shown: int
) -> Iterator[str]:
    missing = [(level.children == LEFT_OUT).any() for level in levels]
    kept = np.cumsum([len(level.histories.states) for level in levels])
    some_starts = kept[0] < len(start_states(profile.game))
    if some_starts or any(missing) or kept[-1] > shown:
        complete = np.cumprod(~np.array([some_starts, *missing[:-1]])) * (kept <= shown)
        total = size_of(profile, branches)
        whole, last = int(complete.sum()), int(np.searchsorted(kept, shown)) + 1
        parts = [f"every history of the first {whole:,} round{'s' * (whole > 1)}"] * (whole > 0)
        parts += [f"the likeliest histories up to round {last:,}"] * (last > whole)
        yield (
            f"The solution has {describe_size(total)}, and the explorer holds {shown:,}: "
            f"{', then '.join(parts)}. The command “tisp show” reaches any other."
        )


def _trimmed(numbers: list[int], blank: int) -> list[int]:
    while numbers and numbers[-1] == blank:
        numbers.pop()
    return numbers


def _legal_part(table: Floats, legal: np.ndarray, digits: int) -> list[list[float]]:
    return [_rounded(row[:count], digits) for row, count in zip(table, legal, strict=True)]


def _rounded(numbers: Floats, digits: int) -> list[float]:
    """To significant digits, so that Bayes' rule still works on very small chances."""
    return [float(f"{number:.{digits}g}") for number in numbers.tolist()]


def _json(data: Any) -> Markup:
    return htmlsafe_json_dumps(data, separators=(",", ":"))
