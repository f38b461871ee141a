"""The data behind the page's explorer, within a fixed number of bytes.

`assets/explorer.js` reads it:

    node    [parent node or -1, branch, state, beliefs [J], policy [J][legal], values [J][legal]]
    state   {name, start, actions [player][legal], moves [first][second] of [name, chance, branch]}

Values are null where the tree is too large to walk. The branch of a move that ends the game is -1.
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
from tisp.report.board import board_size
from tisp.report.selection import Level, action_values, select
from tisp.report.style import COLOURS, short
from tisp.solution.record import Solution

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
        4 + sum(game.type_counts) + (1 + exact) * np.dot(game.type_counts, game.legal.shape[1:])
    )
    room = min(MAX_NODES, max(1, int(MAX_BYTES // (NUMBER_BYTES * numbers))))
    levels = select(solution._profile, branches, room)
    values = action_values(levels, branches) if exact else None
    nodes, states, spent = list[Any](), dict[int, Any](), 0
    for node in _nodes(game, levels, values):
        state = None if node[2] in states else _state(game, branches, node[2])
        if (spent := spent + len(_json(node)) + len(_json(state)) + 10) > MAX_BYTES:
            break
        nodes.append(node)
        states.setdefault(node[2], state)
    size = board_size(game)
    data = {
        "horizon": game.horizon,
        "oneState": len(game.states) == 1,
        "grains": game.payoff_grain.tolist(),
        "colours": COLOURS,
        "players": [
            {"name": short(p.name), "types": list(map(short, p.types))} for p in game.players
        ],
        "board": size and {"size": size, "moves": MOVES},
        "states": states,
        "nodes": nodes,
    }
    left_out = list(_missing_histories(game, branches, levels, len(nodes)))
    if game.horizon > 1 and any(state["moves"] is None for state in states.values()):
        left_out.append("The explorer stops at states that have too many moves to list.")
    if not exact:
        left_out.append("The explorer has no values, because the histories are too many to visit.")
    return Explorer(_json(data), left_out)


def _nodes(game: Game, levels: list[Level], values: list[Floats] | None) -> Iterator[list[Any]]:
    before, count = 0, 0  # where the last level and this one begin
    for round, (histories, parents, branch, _) in enumerate(levels):
        beliefs = histories.beliefs
        for n, state in enumerate(histories.states.tolist()):
            legal = game.action_counts[state, game.owners]
            yield [
                int(before + parents[n]),
                int(branch[n]),
                state,
                _rounded(beliefs[n], 4),
                _legal_part(histories.policy[n], legal, 4),
                None if values is None else _legal_part(values[round][n], legal, 7),
            ]
        before, count = count, count + len(parents)


def _state(game: Game, branches: Branches, state: int) -> dict[str, Any]:
    first, second = (list(map(short, names)) for names in game.actions[state])
    return {
        "name": short(game.states[state]),
        "start": float(game.start[state]),
        "actions": [first, second],
        "moves": _moves(game, branches, state),
    }


def _moves(game: Game, branches: Branches, state: int) -> list[Any] | None:
    """None if they would crowd out the rest."""
    (first, targets, chances), width = game.transitions, game.legal.shape[2]
    if first[(state + 1) * game.legal[0].size] - first[state * game.legal[0].size] > MAX_NODES:
        return None

    def outcomes(row: int) -> list[list[Any]]:
        return [
            [
                END_NAME if targets[entry] == END else short(game.states[targets[entry]]),
                *_rounded(chances[entry : entry + 1], 4),
                int(branches.of_entry[entry]),
            ]
            for entry in range(first[row], first[row + 1])
        ]

    rows, columns = map(range, game.action_counts[state])
    moves = [[outcomes(state * game.legal[0].size + a * width + b) for b in columns] for a in rows]
    return moves if len(_json(moves)) <= MAX_STATE_BYTES else None


def _missing_histories(
    game: Game, branches: Branches, levels: list[Level], shown: int
) -> Iterator[str]:
    starts = start_states(game)
    if (total := branches.size(starts, game.horizon)) > shown:
        sizes = np.cumsum([counts.sum() for _, counts in branches.levels(starts, len(levels))])
        kept = np.minimum(np.cumsum([len(level.parent) for level in levels]), shown)
        whole, last = int((kept == sizes).sum()), int(np.searchsorted(kept, shown)) + 1
        parts = [f"every history of the first {whole:,} round{'s' * (whole > 1)}"] * (whole > 0)
        parts += [f"the likeliest histories up to round {last:,}"] * (last > whole)
        yield (
            f"The public tree has {describe_size(total)}, and the explorer holds {shown:,}: "
            f"{', then '.join(parts)}. The command “tisp show” reaches any other."
        )


def _legal_part(table: Floats, legal: np.ndarray, digits: int) -> list[list[float]]:
    return [_rounded(row[:count], digits) for row, count in zip(table, legal, strict=True)]


def _rounded(numbers: Floats, digits: int) -> list[float]:
    """To significant digits, so that Bayes' rule still works on very small chances."""
    return [float(f"{number:.{digits}g}") for number in numbers.tolist()]


def _json(data: Any) -> Markup:
    return htmlsafe_json_dumps(data, separators=(",", ":"))
