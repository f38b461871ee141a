"""`build_game`. Its functions get the user's own values, and the game gets their names."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

from tisp.errors import GameError
from tisp.formats.functions.answers import by_player, is_pair, names_of
from tisp.formats.functions.exploring import Cast, Explorer, Rule, Rules
from tisp.formats.text.source import within
from tisp.model import checks
from tisp.model.game import Game
from tisp.model.player import Names, Player


def build_game(
    *,
    players: Sequence[str],
    actions: Mapping[str, Iterable[Any]] | Callable[[Any], Mapping[str, Iterable[Any]]],
    payoffs: Rule,
    horizon: int | str,
    types: Mapping[str, Mapping[Any, float]] | None = None,
    prior: Mapping[tuple[Any, Any], float] | None = None,
    start: Any = "play",
    next: Rule | None = None,
    allowed: Callable[[Any, str, Any], Iterable[Any] | None] | None = None,
    becomes: Rule | None = None,
    hidden: Collection[str] | Callable[[Any], Collection[str]] = (),
    zero_sum: bool = False,
    discount: float = 1.0,
    name: str = "game",
) -> Game:
    """Build a game by calling functions in every state that play can reach within the horizon.

    States, types and actions are any hashable values, such as names, numbers and tuples.

    actions: a dictionary of player to actions, or a function from the state to one. A player who
        is left out waits, and its action is None.
    payoffs: from (state, types, actions) to both payoffs, or to the first player's if `zero_sum`.
    types: a dictionary of player to {type: probability}. A player who is left out has type None.
    prior: {(first's type, second's type): probability}, in place of `types`.
    start: a state, or {state: probability}.
    next: from (state, types, actions) to a state, "end", or {state: probability}. Default: stay.
    allowed: from (state, player, type) to the actions open to that type, or None for all.
    becomes: from (state, types, actions) to a dictionary of player to its next type, or to
        {type: probability}. A player who is left out keeps its type.
    hidden: the players whose action the other does not see, or a function from the state to them.
    """
    if len(names := checks.check_names("players", players)) != 2:
        raise GameError(f"players: expected two players, got {len(names)}")
    if prior is not None and types is not None:
        raise GameError("prior: give either it or `types`, not both")
    for key, rule in {"payoffs": payoffs, "next": next, "becomes": becomes}.items():
        if not callable(rule) and (rule is not None or key == "payoffs"):
            raise GameError(f"{key}: expected a function of (state, types, actions)")
    if not callable(allowed) and allowed is not None:
        raise GameError("allowed: expected a function of (state, player, type)")
    rounds: Any = inf if horizon == "infinite" else horizon
    if rounds != inf:
        checks.check_whole("horizon", rounds, 1, checks.MAX_HORIZON)
    cast = _independent(names, types or {}) if prior is None else _correlated(names, prior)
    rules = Rules(actions, payoffs, next, allowed, becomes, hidden, zero_sum)
    explorer = Explorer(rules, cast, start, rounds)
    parts = {"name": name, "horizon": rounds, "discount": discount, **explorer.parts()}
    return _CutGame(**parts, known_rounds=rounds) if explorer.cut else Game(**parts)


@dataclass(frozen=True, eq=False, repr=False)
class _CutGame(Game):
    """A game without the states that only a longer horizon would reach."""

    known_rounds: int = field(kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.horizon > self.known_rounds:
            raise GameError(
                f"horizon: this game has only the states that {self.known_rounds} rounds reach; "
                "give the longer horizon to `build_game`"
            )


def _independent(names: Names, types: Any) -> Cast:
    with within("types"):
        tables = by_player(types, names)
        if not all(isinstance(table, Mapping | None) for table in tables):
            raise GameError("expected {type: probability} for a player")
    first, second = (
        Player.of(name)
        if table is None
        else Player(name, names_of(f"types of {name!r}", list(table)), tuple(table.values()))
        for name, table in zip(names, tables, strict=True)
    )
    return Cast((first, second), [list(table or [None]) for table in tables], None)


def _correlated(names: Names, prior: Any) -> Cast:
    if not isinstance(prior, Mapping) or not prior or not all(map(is_pair, prior)):
        raise GameError("prior: expected {(first's type, second's type): probability}")
    values = [list(dict.fromkeys(own)) for own in zip(*prior, strict=True)]
    checks.check_size(1, list(map(len, values)), (1, 1))
    kinds = [names_of("prior", own) for own in values]
    table = [[prior.get((one, other), 0) for other in values[1]] for one in values[0]]
    joint = checks.joint_prior(table, *kinds)
    first, second = map(Player, names, kinds, (tuple(joint.sum(axis=1 - i)) for i in range(2)))
    return Cast((first, second), values, joint)
