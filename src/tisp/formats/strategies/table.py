"""A table of strategies, checked against its game and made into a rule that can be played."""

from collections import defaultdict
from functools import cache, partial
from itertools import compress, product
from pathlib import Path

import numpy as np

from tisp import words
from tisp.errors import GameError
from tisp.formats.strategies.entries import Entry, Steps, spell
from tisp.formats.strategies.reader import read_entries
from tisp.formats.text.sheet import Spellings
from tisp.formats.text.source import within
from tisp.model import Floats, checks
from tisp.model.game import Game
from tisp.model.player import Names
from tisp.model.turns import movers
from tisp.strategy.profile import UNSEEN
from tisp.strategy.supplied.table import ANY, Place, Step, TableRule, must_name

Key = tuple[Place, int]  # and a type, on the J axis


def read_strategies(path: Path, game: Game) -> TableRule:
    """The rule that a CSV or JSON table lists."""
    table = _Table(game)
    for source, entry in read_entries(path, game):
        with within(source):
            table.add(source, entry)
    named = table.named.get((0, True)) is not None, table.named.get((1, True)) is not None
    stated = table.checked_beliefs(), table.checked_views()
    return TableRule(game, table.nodes, named, table.checked_policies(), *stated)


class _Table:
    """Gathers entries. A `source` is an entry's place in the file."""

    def __init__(self, game: Game) -> None:
        self.game = game
        self.nodes: dict[Step, int] = {}
        self.named: dict[tuple[int, bool], str] = {}  # a source that names an action, or has `*`
        self.policies: dict[Key, dict[str, float]] = defaultdict(dict)
        self.sources: dict[Key, dict[str, str]] = defaultdict(dict)  # by action
        self.beliefs: dict[Key, float] = {}
        self.views: dict[Key, tuple[str, dict[int, float]]] = {}  # a source, and each type's chance
        self.must_name = must_name(game)
        self.legal: dict[Key, Names] = {}
        self.followed: dict[Steps, tuple[int, int]] = {}  # the node and state of each history
        self.players = tuple(player.name for player in game.players)
        self.states = Spellings(game.states, spell)
        self.names = cache(partial(Spellings, spell=spell))

    def add(self, source: str, entry: Entry) -> None:
        game, (place, state) = self.game, self._place(source, entry)
        player = self.names(self.players).find("player", entry.player)
        types = game.players[player].types
        if entry.type is None and len(types) > 1:
            raise GameError(f"name the type of {self.players[player]!r}, such as {types[0]!r}")
        kind = 0 if entry.type is None else self.names(types).find("type", entry.type)
        key = place, game.types_of(player).start + kind
        legal = game.all_actions[player] if state == ANY else game.actions[state][player]
        if entry.given is not None:
            self._add_view(source, entry, place, player, kind)
            if not entry.policy:
                return
        options = [True] * len(legal) if state == ANY else game.options[state, key[1]]
        self.legal[key], sources = tuple(compress(legal, options)), self.sources[key]
        for name, chance in entry.policy.items():
            action = legal[self.names(legal).find("action", name)]
            if action in sources:
                raise GameError(f"the action {action!r} repeats {sources[action]}")
            if chance and action not in self.legal[key]:
                where = f"type {types[kind]!r} in state {game.states[state]!r}"
                raise GameError(f"the action {action!r} is not allowed to {where}")
            sources[action], self.policies[key][action] = source, chance
        belief = entry.belief if entry.given is None else None
        if belief is not None and self.beliefs.setdefault(key, belief) != belief:
            raise GameError(f"the belief differs from the one given from {_first(sources)} on")

    def _add_view(self, source: str, entry: Entry, place: Place, player: int, kind: int) -> None:
        """One type's own belief in a type of `player`."""
        game = self.game
        if not game.correlated:
            raise GameError("given: the types are independent, so all of them believe the same")
        if entry.belief is None:
            raise GameError("given: the row has no belief")
        holder = self.names(game.players[1 - player].types).find("type", str(entry.given))
        key = place, game.types_of(1 - player).start + holder
        first, view = self.views.setdefault(key, (source, {}))
        if view.setdefault(kind, entry.belief) != entry.belief:
            raise GameError(f"the belief differs from the one given from {first} on")

    def _place(self, source: str, entry: Entry) -> tuple[Place, int]:
        """Where an entry applies, and its state if it has one."""
        round = ANY
        if entry.round is not None:
            round = (
                checks.check_whole(
                    "round", entry.round, 1, min(self.game.horizon, checks.MAX_HORIZON)
                )
                - 1
            )
        state = ANY if entry.state is None else self.states.find("state", entry.state)
        if entry.history is None:
            return Place(ANY, round, state), state
        if entry.history not in self.followed:
            with within("history"):
                self.followed[entry.history] = self._follow(source, entry.history)
        (node, last), played = self.followed[entry.history], len(entry.history) // 3
        if round not in (ANY, played) or state not in (ANY, last):
            where = f"round {played + 1} in state {self.game.states[last]!r}"
            raise GameError(f"the history leads to {where}, but the row says otherwise")
        return Place(node), last

    def _follow(self, source: str, steps: Steps) -> tuple[int, int]:
        game, state = self.game, self.states.find("state", steps[0] or "*")
        if game.start[state] == 0:
            raise GameError(f"the game does not start in {game.states[state]!r}")
        if len(steps) // 3 >= game.horizon:
            raise GameError(f"it leads past the last round, which is round {game.horizon}")
        node = self.nodes.setdefault((ANY, ANY, ANY, state), len(self.nodes))
        for at in range(1, len(steps), 3):
            names = self._both(state, steps[at : at + 2])
            first, second = (self._action(source, state, i, names[i]) for i in range(2))
            step = node, first, second, self.states.find("state", steps[at + 2] or "*")
            if step not in self.nodes and not self._possible(state, step):
                cause = f"{game.states[step[-1]]!r} cannot follow the actions"
                raise GameError(f"{cause} of round {at // 3 + 1}")
            node, state = self.nodes.setdefault(step, len(self.nodes)), step[-1]
        return node, state

    def _both(self, state: int, names: Steps) -> Steps:
        """A lone action is that of the player whose turn it is."""
        if names[1] != "":
            return names
        if len(moving := movers(self.game, state)) == 2:
            cause = f"both players move in {self.game.states[state]!r}"
            raise GameError(f"{cause}; expected FIRST / SECOND")
        return (None, names[0]) if moving == [1] else (names[0], None)

    def _action(self, source: str, state: int, player: int, name: str | None) -> int:
        """An action of a history, or ANY where it is left open or there is no choice."""
        legal = self.game.actions[state][player]
        where = f"the action of {self.players[player]!r} in state {self.game.states[state]!r}"
        if self.game.unseen[state, player]:
            if name not in (None, UNSEEN):
                raise GameError(f"{where} is hidden, and no part of a history; write ? for it")
            return ANY
        action = ANY if name is None else self.names(legal).find("action", name)
        if len(legal) == 1:
            return ANY
        if self.must_name[state, player]:
            if action == ANY:
                raise GameError(f"{where} bears on a belief, so * cannot stand for it")
            return action
        self.named.setdefault((player, action != ANY), source)
        if other := self.named.get((player, action == ANY)):
            raise GameError(
                f"either name every action of {self.players[player]!r} or write * for every one; "
                f"this history and {other} mix the two"
            )
        return action

    def _possible(self, state: int, step: Step) -> bool:
        choices = (
            range(count) if action == ANY else [action]
            for action, count in zip(step[1:3], self.game.action_counts[state], strict=True)
        )
        return any(step[-1] in self.game.outcomes(state, *pair) for pair in product(*choices))

    def checked_policies(self) -> dict[Key, dict[str, float]]:
        """Each type's rows at one place must sum to 1. An action without a row has chance 0."""
        names = [words.who(*name) for name in self.game.type_names]
        checked = {}
        for key, policy in self.policies.items():
            try:
                chances = checks.distribution(names[key[1]], list(policy.values()), list(policy))
            except GameError as error:
                absent = [action for action in self.legal[key] if action not in policy]
                short = absent and sum(policy.values()) < 1
                advice = f"; there is no row for {absent[0]!r}" if short else ""
                raise GameError(f"{_first(self.sources[key])}: {error}{advice}") from None
            checked[key] = dict(zip(policy, chances.tolist(), strict=True))
        return checked

    def checked_beliefs(self) -> dict[tuple[Place, int], Floats]:
        """The beliefs about each player at one place must sum to 1."""
        owners, checked = self.game.owners.tolist(), {}
        for place, j in self.beliefs:
            if (place, player := owners[j]) not in checked:
                kinds = range(len(owners))[self.game.types_of(player)]
                chances = np.array([self.beliefs.get((place, k), 0.0) for k in kinds])
                key = f"{_first(self.sources[place, j])}: the belief about {self.players[player]!r}"
                types = self.game.players[player].types
                checked[place, player] = checks.distribution(key, chances, types)
        return checked

    def checked_views(self) -> dict[Key, Floats]:
        """So must the belief that one type holds."""
        game, checked = self.game, {}
        for key, (source, view) in self.views.items():
            types = game.players[1 - game.owners[key[1]]].types
            chances = [view.get(kind, 0.0) for kind in range(len(types))]
            name = f"{source}: the belief of {words.who(*game.type_names[key[1]])}"
            checked[key] = checks.distribution(name, chances, types)
        return checked


def _first(sources: dict[str, str]) -> str:
    return next(iter(sources.values()))
