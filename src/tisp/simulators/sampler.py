"""A user's simulator with every answer checked and every step counted."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tisp.errors import GameError, SimulatorError
from tisp.model import Bools, Floats, Ints
from tisp.model.checks import MAX_PAYOFF
from tisp.simulators.protocol import Belief, Outline, Simulator

PILOT_ROUNDS, PILOT_STEPS = 5, 500  # of a first look at the game
MAX_FEATURE = 1e30
PART = 2048  # steps of a probe that share one stream of random numbers, and go to one worker

Part = tuple[Floats, Ints, Ints, int]  # states, types, actions and a seed
Moved = tuple[Floats, Floats, Bools, Ints]


class Probes(NamedTuple):
    """One sample of each of N states' cells: every pair of types, and of their legal actions."""

    payoffs: Floats  # [N, A0, A1, T0, T1, player]; zero where a cell is illegal
    after: Floats  # [N, A0, A1, T0, T1, F]; the state itself where play does not go on
    tried: Bools  # [N, A0, A1, T0, T1]
    alive: Bools  # [N, A0, A1, T0, T1] whether play goes on
    types: Ints  # [N, A0, A1, T0, T1, player] the next types

    def sequels(self) -> tuple[Floats, Bools]:
        """`after` [..., A0, A1, F] and `alive` [..., A0, A1], where the types change neither."""
        *moves, rows, columns = self.tried.shape
        pair = self.tried.reshape(-1, rows * columns).argmax(axis=1)
        after = self.after.reshape(len(pair), rows * columns, -1)[np.arange(len(pair)), pair]
        alive = self.alive.reshape(len(pair), -1)[np.arange(len(pair)), pair]
        return after.reshape(*moves, -1), alive.reshape(moves)


class Sampler:
    """The only way in which tisp calls a simulator. A fault raises `SimulatorError`."""

    def __init__(self, simulator: Simulator) -> None:
        missing = [n for n in ("outline", "sub_reset", "legal", "step") if n not in dir(simulator)]
        if missing:
            raise GameError(f"{type(simulator).__name__} is no simulator: it has no {missing[0]!r}")
        if not isinstance(simulator.outline, Outline):
            raise GameError(f"outline: expected a tisp.Outline, got {simulator.outline!r}")
        self.simulator, self.outline = simulator, simulator.outline
        self.types = tuple(len(player.types) for player in self.outline.players)
        self.widths = tuple(map(len, self.outline.action_names))
        self.cells = math.prod(self.types + self.widths)  # of one state, if all are legal
        self.samples = 0  # steps taken so far
        self.restricted = False  # whether any action has been seen to be illegal
        self.by_type = False  # whether any has been seen to be legal for only some types
        self.owners = np.repeat([0, 1], self.types)  # [J]
        self.elsewhere: Callable[[list[Part]], list[Moved] | None] = _nowhere  # may take the parts

    def sub_reset(
        self, round: int, belief: Belief, count: int, random: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """States [N, F] and types [N, player]."""
        call = f"sub_reset(round={round}, count={count})"
        shapes = {"states": (count, len(self.outline.features)), "types": (count, 2)}
        belief = belief[0].copy(), belief[1].copy()
        states, types = self._call(call, shapes, round, belief, count, random)
        return _finite(call, "states", states, MAX_FEATURE), self._types(call, types)

    def states(self, round: int, count: int, random: np.random.Generator) -> Floats:
        """[N, F]: states of a round. They serve every belief, since they ignore the types."""
        return self.sub_reset(round, self.outline.prior, count, random)[0]

    def options(self, states: Floats) -> Bools:
        """[N, J, A]: the actions open to each type."""
        players, count = self.outline.players, len(states)
        shapes = {
            f"a mask for {player.name!r}": [(count, width), (count, types, width)]
            for player, types, width in zip(players, self.types, self.widths, strict=True)
        }
        options = np.zeros((count, len(self.owners), max(self.widths)), bool)
        for i, mask in enumerate(self._call("legal(states)", shapes, states.copy())):
            mask = _truths("legal(states)", "a mask", mask)
            mask = mask[:, None] if (shared := mask.ndim == 2) else mask
            if not (able := mask.any(axis=2)).all():
                n, t = np.argwhere(~able)[0]
                who = f"type {players[i].types[t]!r} of " * (not shared) + repr(players[i].name)
                place = f"in the state {states[n].tolist()}"
                raise SimulatorError(f"legal(states) left {who} no action {place}")
            options[:, self.owners == i, : self.widths[i]] = mask
            self.restricted |= not mask.all()
            self.by_type |= not (mask == mask[:, :1]).all()
        return options

    def legal(self, states: Floats) -> Bools:
        """[N, player, A]: the actions open to some type."""
        return np.logical_or.reduceat(self.options(states), [0, self.types[0]], axis=1)

    def unseen(self, states: Floats) -> Bools:
        """[N, player]: whether its action is hidden."""
        hidden = np.array([name in self.outline.hidden for name in self.outline.actions])
        if not (hidden.any() and hasattr(self.simulator, "unseen")):
            return np.tile(hidden, (len(states), 1))
        (mask,) = self._call("unseen(states)", {"a mask": (len(states), 2)}, states.copy())
        if ((mask := _truths("unseen(states)", "a mask", mask)) & ~hidden).any():
            raise SimulatorError("unseen(states) hid a player that the outline's `hidden` omits")
        return mask

    def move(
        self, states: Floats, types: Ints, actions: Ints, random: np.random.Generator
    ) -> Moved:
        """The next states, the payoffs, which games ended, and the next types."""
        call, count = "step(states, types, actions)", len(states)
        shapes = {"states": states.shape, "payoffs": (count, 2), "ended": (count,)}
        shapes |= {"types": (count, 2)} if self.outline.changing_types else {}
        given = {"state": states, "types": types, "actions": actions}
        answer = self._call(call, shapes, *map(np.copy, given.values()), random)
        self.samples += count
        after = _finite(call, "states", answer[0], MAX_FEATURE, **given)
        payoffs = _finite(call, "payoffs", answer[1], MAX_PAYOFF, **given)
        types = self._types(call, answer[3]) if self.outline.changing_types else types
        return after, payoffs, _truths(call, "ended", answer[2]), types

    def step(
        self, states: Floats, types: Ints, actions: Ints, random: np.random.Generator
    ) -> tuple[Floats, Floats, Bools]:
        """The same without the next types."""
        return self.move(states, types, actions, random)[:3]

    def move_part(self, part: Part) -> Moved:
        """The same wherever it runs."""
        return self.move(*part[:3], np.random.default_rng(part[3]))

    def open_cells(self, states: Floats) -> Bools:
        """[N, A0, A1, T0, T1]: whether both types may take both actions."""
        first, second = np.split(self.options(states).transpose(0, 2, 1), [self.types[0]], axis=2)
        rows, columns = self.widths
        return first[:, :rows, None, :, None] & second[:, None, :columns, None, :]

    def probe(self, states: Floats, random: np.random.Generator) -> Probes:
        """Play one round from each state, once for every cell."""
        cells = np.argwhere(tried := self.open_cells(states))
        parts = [
            (states[some[:, 0]], some[:, 3:], some[:, 1:3], int(random.integers(2**63)))
            for some in np.array_split(cells, -(-len(cells) // PART))
        ]
        if len(parts) > 1 and (answers := self.elsewhere(parts)):
            self.samples += len(cells)
        else:
            answers = list(map(self.move_part, parts))
        moved, paid, ended, became = map(np.concatenate, zip(*answers, strict=True))
        payoffs, alive = np.zeros((*tried.shape, 2)), np.zeros(tried.shape, bool)
        types = np.zeros(payoffs.shape, np.int64)
        payoffs[tried], alive[tried], types[tried] = paid, ~ended, became
        after = np.repeat(states, self.cells, axis=0).reshape(*tried.shape, -1)
        after[alive] = moved[~ended]
        return Probes(payoffs, after, tried, alive, types)

    def some_rounds(self) -> list[int]:
        """A few rounds, from the first to the last."""
        spread = np.linspace(0, self.outline.horizon - 1, PILOT_ROUNDS)
        return sorted({int(round) for round in spread})

    def pilot(self, random: np.random.Generator) -> Floats:
        """[N, F]: a small sample of states from all through the game."""
        count = -(-PILOT_STEPS // self.cells)
        return np.concatenate([self.states(round, count, random) for round in self.some_rounds()])

    def any_actions(self, states: Floats, types: Ints, random: np.random.Generator) -> Ints:
        """[N, player]: actions open to the `types` [N, player], all equally likely."""
        rows = types + np.array([0, self.types[0]])
        options = self.options(states)[np.arange(len(states))[:, None], rows]
        return (options * (1 + random.random(options.shape))).argmax(axis=-1)

    def _types(self, call: str, types: np.ndarray) -> Ints:
        if types.dtype.kind not in "iu" or ((types < 0) | (types >= self.types)).any():
            raise SimulatorError(f"{call} returned types that are not indices below {self.types}")
        return types.astype(np.int64)

    def _call(self, call: str, shapes: dict[str, Any], *arguments: Any) -> list[np.ndarray]:
        """The arrays that the call returned, if they have these shapes; a list offers several."""
        try:
            answer = getattr(self.simulator, call.partition("(")[0])(*arguments)
        except Exception as error:
            raise SimulatorError(f"{call} raised {type(error).__name__}: {error}") from error
        answer = (answer,) if len(shapes) == 1 else answer
        if not isinstance(answer, tuple | list) or len(answer) != len(shapes):
            raise SimulatorError(f"{call} must return a tuple of {', '.join(shapes)}")
        arrays = []
        for (name, shape), part in zip(shapes.items(), answer, strict=True):
            try:
                array = np.array(part)
            except (ValueError, TypeError):
                array = np.array(None)
            if array.dtype.kind not in "fiub":
                raise SimulatorError(f"{call} returned {name} that is not an array of numbers")
            if array.shape not in (fitting := shape if isinstance(shape, list) else [shape]):
                found = f"{name} of shape {array.shape}"
                raise SimulatorError(f"{call} returned {found}, not {fitting[0]}")
            arrays.append(array)
        return arrays


def _nowhere(parts: list[Part]) -> None:
    return None


def _finite(call: str, name: str, rows: np.ndarray, most: float, **given: np.ndarray) -> Floats:
    rows = rows.astype(np.float64)
    if not (sound := abs(rows) <= most).all():
        n = sound.all(axis=1).argmin()
        cause = "".join(f", {key} {value[n].tolist()}" for key, value in given.items())
        found = f"{rows[n].tolist()} among its {name}"
        raise SimulatorError(f"{call} returned {found}{cause.replace(',', ' for', 1)}")
    return rows


def _truths(call: str, name: str, array: np.ndarray) -> Bools:
    if array.dtype != bool and not np.isin(array, [0, 1]).all():
        raise SimulatorError(f"{call} returned {name} with entries other than true and false")
    return array.astype(bool)
