"""Finding a game's states, breadth first, and tabulating what the functions say of each."""

from array import array
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tisp.errors import GameError, unknown
from tisp.formats.functions import answers
from tisp.formats.functions.answers import Lottery, asking, by_player, is_number, listed, lottery
from tisp.formats.text.source import within
from tisp.model import Bools, Floats, checks
from tisp.model.player import Names, Player
from tisp.model.sequels import Sequels
from tisp.model.transitions import END, END_NAME, legal_pairs
from tisp.model.turns import IDLE

MAX_TRANSITIONS = 2_000_000  # each cell with each of its next states and next types
SCOUT_AT = 50_000  # transitions, past which the rest are counted before they are tabulated

Rule: TypeAlias = Callable[[Any, tuple[Any, Any], tuple[Any, Any]], Any]  # state, types, actions
Sequel: TypeAlias = tuple[int, int, int, float]  # a target, both next types, and the chance


class Rules(NamedTuple):
    """The arguments of `build_game` that may depend on the state."""

    actions: Any
    payoffs: Rule
    next: Rule | None
    allowed: Any
    becomes: Rule | None
    hidden: Any
    zero_sum: bool


class Cast(NamedTuple):
    """The players, and the user's values for their types."""

    players: tuple[Player, Player]
    types: list[list[Any]]
    joint_prior: Floats | None


class _Stage(NamedTuple):
    actions: tuple[Names, Names]
    options: list[Bools]  # [player][T, A]
    hidden: list[bool]
    payoffs: Floats  # [T0, T1, A0, A1, player]


class Explorer:
    """Numbers the states as it finds them. It is `cut` if more lie beyond the horizon."""

    def __init__(self, rules: Rules, cast: Cast, start: Any, horizon: float) -> None:
        self.rules, self.cast = rules, cast
        self.names = [player.name for player in cast.players]
        self.counts, self.widths = (len(cast.types[0]), len(cast.types[1])), [1, 1]
        self.places = [{kind: t for t, kind in enumerate(own)} for own in cast.types]
        self.pairs = np.ones(self.counts, bool)
        if cast.joint_prior is not None and rules.becomes is None:
            self.pairs = cast.joint_prior > 0
        with within("start"):
            self.start = lottery(start)
        self.states = [state for state, _ in self.start]
        self.numbers = {state: s for s, state in enumerate(self.states)}
        self.stages: list[_Stage] = []
        self.rows, self.chances = array("i"), array("d")  # as in `Sequels`
        self.cut, self.rounds_left = False, horizon
        scouted = rules.next is None
        while fresh := self.states[len(self.stages) :]:
            if not scouted and (scouted := len(self.chances) + len(fresh) > SCOUT_AT):
                self._scout(fresh)
            self.rounds_left -= 1
            for state in fresh:
                self.stages.append(self._visit(state))

    def parts(self) -> dict[str, Any]:
        """The fields of the `Game`."""
        size, (first, second) = len(self.stages), self.counts
        payoffs = np.zeros((size, first, second, *self.widths, 2))
        allowed = np.zeros((size, first + second, max(self.widths)), bool)
        for s, stage in enumerate(self.stages):
            height, width = map(len, stage.actions)
            payoffs[s, :, :, :height, :width] = stage.payoffs
            allowed[s, :first, :height], allowed[s, first:, :width] = stage.options
        actions = tuple(stage.actions for stage in self.stages)
        legal = legal_pairs([[len(one), len(other)] for one, other in actions])
        rows = np.reshape(self.rows, (-1, 8))
        sequels = Sequels(rows[:, :5], rows[:, 5], rows[:, 6:], np.asarray(self.chances))
        transitions, typed = sequels.tables(legal, self.counts)
        return {
            "players": self.cast.players,
            "joint_prior": self.cast.joint_prior,
            "states": answers.names_of("states", self.states),
            "actions": actions,
            "start": np.pad([chance for _, chance in self.start], (0, size - len(self.start))),
            "payoffs": payoffs,
            "transitions": transitions,
            "typed": typed,
            "allowed": allowed,
            "hidden": np.array([stage.hidden for stage in self.stages]),
        }

    def _scout(self, fresh: list[Any]) -> None:
        """Refuse a game that is too large, far sooner than tabulating it would."""
        known, count, room = {*self.states, END_NAME}, 0, MAX_TRANSITIONS - len(self.chances)
        with suppress(Exception):  # `_visit` will meet the same fault, and name it
            for more in self._counts(fresh, known):
                count += more
                if count > room or len(known) > checks.MAX_STATES + 1:
                    break
        self._make_room(count)
        checks.check_size(len(known) - 1, self.counts, self.widths)

    def _counts(self, fresh: list[Any], known: set[Any]) -> Iterator[int]:
        """Parts of a lower bound on the transitions from `fresh` on. It adds to `known`."""
        rules, left, (first, second) = self.rules, self.rounds_left, self.cast.types
        pairs = [(first[t0], second[t1]) for t0, t1 in np.argwhere(self.pairs).tolist()]
        assert rules.next

        def open_to(state: Any, name: str, kind: Any, own: list[Any]) -> list[Any]:
            kept = None if own == [None] else rules.allowed(state, name, kind)
            return own if kept is None else list(kept)

        while fresh:
            level, fresh, left = fresh, [], left - 1
            for state in level:
                table = rules.actions(state) if callable(rules.actions) else rules.actions
                both = [[None] if (own := table.get(n)) is None else list(own) for n in self.names]
                yield self.pairs.size * len(both[0]) * len(both[1])
                for types in pairs if left else ():
                    options = map(open_to, [state] * 2, self.names, types, both)
                    for actions in product(*(options if rules.allowed else both)):
                        targets = [answer := rules.next(state, types, actions)]
                        if isinstance(answer, dict):
                            targets = [target for target, chance in answer.items() if chance]
                            yield len(targets) - 1
                        for target in targets:
                            if target not in known:
                                known.add(target)
                                fresh.append(target)

    def _visit(self, state: Any) -> _Stage:
        rules = self.rules
        values, names = asking("actions", rules.actions, self._actions, state)
        self.widths = [max(width, len(own)) for width, own in zip(self.widths, names, strict=True)]
        checks.check_size(len(self.states), self.counts, self.widths)
        self._make_room(self.pairs.size * len(values[0]) * len(values[1]))
        options = [self._options(state, i, values[i]) for i in range(2)]
        real = self.pairs[:, :, None, None] & options[0][:, None, :, None] & options[1][:, None]
        payoffs, twins = np.zeros((*real.shape, 2)), {}
        for t0, t1, a0, a1 in np.argwhere(real).tolist():
            types = self.cast.types[0][t0], self.cast.types[1][t1]
            cell = state, types, (values[0][a0], values[1][a1])
            payoffs[t0, t1, a0, a1] = pair = asking("payoffs", rules.payoffs, self._payoffs, *cell)
            self._record((t0, t1, a0, a1), sequels := self._sequels(cell, (t0, t1)))
            twins[a0, a1] = pair, sequels
        # A cell that cannot occur copies one that can, so that it makes no type matter.
        for t0, t1, a0, a1 in np.argwhere(~real).tolist():
            payoffs[t0, t1, a0, a1], sequels = twins.get((a0, a1), ((0, 0), [(END, 0, 0, 1.0)]))
            self._record((t0, t1, a0, a1), [(target, t0, t1, p) for target, _, _, p in sequels])
        return _Stage(names, options, asking("hidden", rules.hidden, self._hidden, state), payoffs)

    def _record(self, cell: tuple[int, ...], sequels: list[Sequel]) -> None:
        self._make_room(len(sequels))
        for target, first, second, chance in sequels:
            self.rows.extend((len(self.stages), *cell, target, first, second))
            self.chances.append(chance)

    def _make_room(self, count: int) -> None:
        if len(self.chances) + count > MAX_TRANSITIONS:
            raise GameError(
                f"the game has over {MAX_TRANSITIONS:,} transitions, the limit for functions; "
                "keep less in a state, or use Game.from_arrays"
            )

    def _options(self, state: Any, player: int, actions: list[Any]) -> Bools:
        """[T, A]"""

        def read(answer: Any) -> list[bool]:
            kept = actions if answer is None else listed(answer)
            for action in kept:
                if action not in actions:
                    raise unknown("action", action, map(answers.name_of, actions))
            return [action in kept for action in actions]

        rule, name, types = self.rules.allowed, self.names[player], self.cast.types[player]
        if rule is None or actions == [None]:
            return np.ones((len(types), len(actions)), bool)
        return np.array([asking("allowed", rule, read, state, name, kind) for kind in types])

    def _sequels(self, cell: tuple[Any, ...], types: tuple[int, int]) -> list[Sequel]:
        rules, changes = self.rules, [[(types[0], 1.0)], [(types[1], 1.0)]]
        targets = asking("next", rules.next, self._targets, *cell) if rules.next else None
        if rules.becomes:
            given = asking("becomes", rules.becomes, self._changes, *cell)
            changes = [new or old for new, old in zip(given, changes, strict=True)]
        ways = product(targets or [(len(self.stages), 1.0)], *changes)
        return [(target, t0, t1, p * p0 * p1) for (target, p), (t0, p0), (t1, p1) in ways]

    def _targets(self, answer: Any) -> Lottery:
        return [(self._number(state), chance) for state, chance in lottery(answer)]

    def _number(self, state: Hashable) -> int:
        if state not in self.numbers:
            if state == END_NAME or self.rounds_left == 0:
                self.cut |= state != END_NAME
                return END
            self.numbers[state] = len(self.states)
            self.states.append(state)
        return self.numbers[state]

    def _actions(self, answer: Any) -> tuple[list[list[Any]], tuple[Names, Names]]:
        values = [[None] if own is None else listed(own) for own in by_player(answer, self.names)]
        first, second = (
            IDLE if own == [None] else answers.names_of(name, own)
            for name, own in zip(self.names, values, strict=True)
        )
        return values, (first, second)

    def _payoffs(self, answer: Any) -> tuple[float, float]:
        if self.rules.zero_sum:
            if not is_number(answer):
                raise GameError(f"with zero_sum, expected one finite number, got {answer!r:.60}")
            return float(answer), -float(answer)
        if not (answers.is_pair(answer) and is_number(answer[0]) and is_number(answer[1])):
            raise GameError(f"expected a pair of finite numbers, got {answer!r:.60}")
        return float(answer[0]), float(answer[1])

    def _changes(self, answer: Any) -> list[Lottery]:
        changes = [[] if new is None else lottery(new) for new in by_player(answer, self.names)]
        for player, places, own in zip(self.cast.players, self.places, changes, strict=True):
            for kind, _ in own:
                if kind not in places:
                    raise unknown(f"type of {player.name!r}:", kind, player.types)
            own[:] = [(places[kind], chance) for kind, chance in own]
        return changes

    def _hidden(self, answer: Any) -> list[bool]:
        return list(map(bool, by_player(dict.fromkeys(listed(answer), True), self.names)))
