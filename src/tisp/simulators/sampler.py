"""A user's simulator with every answer checked and every step counted."""

import math
from typing import Any, NamedTuple

import numpy as np

from tisp.errors import GameError, SimulatorError
from tisp.model import Bools, Floats, Ints
from tisp.model.checks import MAX_PAYOFF
from tisp.simulators.protocol import Belief, Outline, Simulator

PILOT_ROUNDS, PILOT_STEPS = 5, 500  # of a first look at the game
MAX_FEATURE = 1e30


class Probes(NamedTuple):
    """One sample of each of N states' cells: every pair of legal actions and of types."""

    payoffs: Floats  # [N, A0, A1, T0, T1, player]; zero where a cell is illegal
    after: Floats  # [N, A0, A1, T0, T1, F]; the state itself where play does not go on
    tried: Bools  # [N, A0, A1, T0, T1]
    alive: Bools  # [N, A0, A1, T0, T1] whether play goes on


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

    def sub_reset(
        self, round: int, belief: Belief, count: int, random: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """States [N, F] and types [N, player]."""
        call = f"sub_reset(round={round}, count={count})"
        shapes = {"states": (count, len(self.outline.features)), "types": (count, 2)}
        belief = belief[0].copy(), belief[1].copy()
        states, types = self._call(call, shapes, round, belief, count, random)
        if types.dtype.kind not in "iu" or ((types < 0) | (types >= self.types)).any():
            raise SimulatorError(f"{call} returned types that are not indices below {self.types}")
        return _finite(call, "states", states, MAX_FEATURE), types.astype(np.int64)

    def states(self, round: int, count: int, random: np.random.Generator) -> Floats:
        """[N, F]: states of a round. They serve every belief, since they ignore the types."""
        return self.sub_reset(round, self.outline.prior, count, random)[0]

    def legal(self, states: Floats) -> Bools:
        """[N, player, A]"""
        names = list(self.outline.actions)
        shapes = {f"a mask for {names[i]!r}": (len(states), self.widths[i]) for i in range(2)}
        legal = np.zeros((len(states), 2, max(self.widths)), bool)
        for player, mask in enumerate(self._call("legal(states)", shapes, states.copy())):
            mask = _truths("legal(states)", "a mask", mask)
            if not (able := mask.any(axis=1)).all():
                place = f"in the state {states[able.argmin()].tolist()}"
                raise SimulatorError(f"legal(states) left {names[player]!r} no action {place}")
            legal[:, player, : mask.shape[1]] = mask
            self.restricted |= not mask.all()
        return legal

    def step(
        self, states: Floats, types: Ints, actions: Ints, random: np.random.Generator
    ) -> tuple[Floats, Floats, Bools]:
        """The next states, the payoffs, and which games ended."""
        call, count = "step(states, types, actions)", len(states)
        shapes = {"states": states.shape, "payoffs": (count, 2), "ended": (count,)}
        given = {"state": states, "types": types, "actions": actions}
        after, payoffs, ended = self._call(call, shapes, *map(np.copy, given.values()), random)
        self.samples += count
        after = _finite(call, "states", after, MAX_FEATURE, **given)
        payoffs = _finite(call, "payoffs", payoffs, MAX_PAYOFF, **given)
        return after, payoffs, _truths(call, "ended", ended)

    def probe(self, states: Floats, random: np.random.Generator) -> Probes:
        """Play one round from each state, once for every cell."""
        legal, (rows, columns) = self.legal(states), self.widths
        pairs = legal[:, 0, :rows, None] & legal[:, 1, None, :columns]
        tried = np.broadcast_to(pairs[..., None, None], (*pairs.shape, *self.types))
        cells = np.argwhere(tried)
        moved, paid, ended = self.step(states[cells[:, 0]], cells[:, 3:], cells[:, 1:3], random)
        payoffs, alive = np.zeros((*tried.shape, 2)), np.zeros(tried.shape, bool)
        payoffs[tried], alive[tried] = paid, ~ended
        after = np.repeat(states, self.cells, axis=0).reshape(*tried.shape, -1)
        after[alive] = moved[~ended]
        return Probes(payoffs, after, tried, alive)

    def some_rounds(self) -> list[int]:
        """A few rounds, from the first to the last."""
        spread = np.linspace(0, self.outline.horizon - 1, PILOT_ROUNDS)
        return sorted({int(round) for round in spread})

    def pilot(self, random: np.random.Generator) -> Floats:
        """[N, F]: a small sample of states from all through the game."""
        count = -(-PILOT_STEPS // self.cells)
        return np.concatenate([self.states(round, count, random) for round in self.some_rounds()])

    def any_actions(self, states: Floats, random: np.random.Generator) -> Ints:
        """[N, player]: legal actions, all equally likely."""
        legal = self.legal(states)
        return (legal * (1 + random.random(legal.shape))).argmax(axis=-1)

    def _call(self, call: str, shapes: dict[str, Any], *arguments: Any) -> list[np.ndarray]:
        """The arrays that the call returned, if they have these shapes."""
        try:
            answer = getattr(self.simulator, call.partition("(")[0])(*arguments)
        except Exception as error:
            raise SimulatorError(f"{call} raised {type(error).__name__}: {error}") from error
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
            if array.shape != shape:
                raise SimulatorError(f"{call} returned {name} of shape {array.shape}, not {shape}")
            arrays.append(array)
        return arrays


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
