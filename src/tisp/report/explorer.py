"""The data behind the page's explorer, within a fixed number of bytes.

`assets/explorer.js` reads it:

    node    [state, children [branch], beliefs [J], policy [J][legal], values [J][legal]]
    state   {name, start, actions [player][legal], moves [first][second] of [name, chance, branch]}

The first `roots` nodes begin the game. A child that is -1, or past the last node, was left out.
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
from tisp.model.public_tree import Branches, describe_size
from tisp.model.transitions import END, END_NAME
from tisp.report.board import board_size
from tisp.report.selection import Level, action_values, select, size_of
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
        4 + sum(game.type_counts) + (1 + exact) * np.dot(game.type_counts, game.legal.shape[1:])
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
        "horizon": game.horizon,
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
    if not exact:
        left_out.append("The explorer has no values, because the histories are too many to visit.")
    return Explorer(_json(data), left_out)


def _nodes(
    game: Game, branches: Branches, levels: list[Level], values: list[Floats] | None
) -> Iterator[list[Any]]:
    count = 0  # where the next level begins
    for round, (histories, _) in enumerate(levels):
        beliefs, count = histories.beliefs, count + len(histories.states)
        found = levels[round + 1].found if round + 1 < len(levels) else np.zeros(0, np.int64)
        ends = np.cumsum(branches.count(histories.states))
        children = np.split(np.where(found < 0, -1, count + found), ends)
        for n, state in enumerate(histories.states.tolist()):
            legal = game.action_counts[state, game.owners]
            yield [
                state,
                (np.trim_zeros(children[n] + 1, "b") - 1).tolist(),
                _rounded(beliefs[n], 4),
                _legal_part(histories.policy[n], legal, 4),
                None if values is None else _legal_part(values[round][n], legal, 7),
            ]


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
    profile: Profile, branches: Branches, levels: list[Level], shown: int
) -> Iterator[str]:
    if (total := size_of(profile, branches)) > shown:
        kept = np.cumsum([len(level.histories.states) for level in levels])
        complete = np.cumprod([(level.found >= 0).all() for level in levels]) * (kept <= shown)
        whole, last = int(complete.sum()), int(np.searchsorted(kept, shown)) + 1
        parts = [f"every history of the first {whole:,} round{'s' * (whole > 1)}"] * (whole > 0)
        parts += [f"the likeliest histories up to round {last:,}"] * (last > whole)
        yield (
            f"The solution has {describe_size(total)}, and the explorer holds {shown:,}: "
            f"{', then '.join(parts)}. The command “tisp show” reaches any other."
        )


def _legal_part(table: Floats, legal: np.ndarray, digits: int) -> list[list[float]]:
    return [_rounded(row[:count], digits) for row, count in zip(table, legal, strict=True)]


def _rounded(numbers: Floats, digits: int) -> list[float]:
    """To significant digits, so that Bayes' rule still works on very small chances."""
    return [float(f"{number:.{digits}g}") for number in numbers.tolist()]


def _json(data: Any) -> Markup:
    return htmlsafe_json_dumps(data, separators=(",", ":"))
