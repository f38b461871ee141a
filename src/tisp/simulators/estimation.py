"""Tables from samples, for a simulator whose states are few and discrete."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from tisp.errors import GameError
from tisp.model import Bools, Floats, Ints
from tisp.model.game import Game
from tisp.model.sequels import Sequels
from tisp.model.transitions import END
from tisp.simulators.game import state_name
from tisp.simulators.sampler import Sampler
from tisp.simulators.tabular import GameSimulator, row_keys

REPEATS = 8  # the fewest samples of a cell
MAX_STATES = 10_000
START_SHARE = 10  # one sample in this many is a start state
NOVEL = 0.25  # if more of the states than this were met just once, many others are still unmet
BLOCK = 2**16  # steps asked of the simulator at once
UNPLAYED = END - 1


class Estimate:
    """Counts and sums over the states met so far, which are numbered in the order of meeting."""

    def __init__(self, sampler: Sampler, random: np.random.Generator) -> None:
        self.sampler, self.random = sampler, random
        self.numbers: dict[bytes, int] = {}
        self.states: list[Floats] = []
        self.starts: Counter[int] = Counter()
        self.moves: Counter[tuple[int, ...]] = Counter()  # see `_probe`
        self.typed = sampler.outline.next_by_type or sampler.outline.changing_types
        self.payoffs: dict[int, Floats] = {}  # sums, [A0, A1, T0, T1, player]
        self.repeats: Counter[int] = Counter()

    @property
    def samples(self) -> int:
        """The steps and the start states that were drawn."""
        return self.sampler.samples + self.starts.total()

    def gather(self, samples: int) -> bool:
        """Try every cell of every state that play can reach. False if `samples` are too few."""
        starts = self.sampler.states(0, -(-samples // START_SHARE), self.random)
        self.starts.update(self._number(starts).tolist())
        while len(played := self._played()) <= MAX_STATES:
            left = (samples - self.samples) // self.sampler.cells
            if new := [state for state in played if state not in self.repeats]:
                if len(new) * REPEATS > left:
                    return False
                self._probe(new, REPEATS)
            elif (repeats := left // (2 * len(played))) >= REPEATS:  # half is kept for new states
                self._probe(played, repeats)
            else:
                return self._novelty() <= NOVEL
        return False

    def game(self) -> Game:
        """The estimated game. A state is named by its features."""
        sampler, outline, played = self.sampler, self.sampler.outline, list(self.repeats)
        states = np.array(self.states)[played]
        legal = sampler.legal(states)
        allowed = np.split(sampler.options(states), [sampler.types[0]], axis=1)
        independent = outline.joint_prior is None
        still = Game.from_arrays(
            self._means().transpose(0, 3, 4, 1, 2, 5),
            horizon=outline.horizon,
            priors=outline.prior if independent else None,
            prior=None if independent else outline.pairs,
            start=[self.starts[state] / self.starts.total() for state in played],
            legal=[legal[:, i, :width] for i, width in enumerate(sampler.widths)],
            allowed=[allowed[i][..., :width] for i, width in enumerate(sampler.widths)],
            discount=outline.discount,
            name=f"{outline.name} (estimated)",
            players=list(outline.actions),
            types=[player.types for player in outline.players],
            actions=outline.action_names,
            states=list(map(state_name, states)),
        )
        index = np.full(len(self.states) + 1, UNPLAYED)
        index[[*played, END]] = [*range(len(played)), END]
        moves = self._sequels(index, legal.cumsum(axis=2) - 1)
        return self._moving(still, moves, hidden=sampler.unseen(states))

    def game_like(self, simulator: GameSimulator) -> tuple[Game, bool]:
        """The estimate laid out as the simulator's own game, and whether it has all its moves."""
        truth, places = simulator.game, simulator.places
        index = np.append(simulator.indices(np.array(self.states)), END)
        played, (rows, columns) = index[list(self.repeats)], self.sampler.widths

        first, second = places[played, 0, :rows], places[played, 1, :columns]
        n, a0, a1 = np.nonzero((first[:, :, None] >= 0) & (second[:, None] >= 0))
        payoffs = np.zeros_like(truth.payoffs)
        payoffs[played[n], :, :, first[n, a0], second[n, a1]] = self._means()[n, a0, a1]
        start = np.zeros(len(truth.states))
        start[index[list(self.starts)]] = list(self.starts.values())

        moves = self._sequels(index, places)
        true = Sequels.of(truth.transitions, truth.typed, truth.legal, truth.type_counts)
        met = _mask(moves.cells, truth)[tuple(true.cells.T)]  # untyped moves have types 0
        whole = met.sum() == len(moves.cells) and len(self.starts) == np.count_nonzero(truth.start)
        name, start = f"{truth.name} (estimated)", start / start.sum()
        return self._moving(truth, moves, name=name, payoffs=payoffs, start=start), bool(whole)

    def _sequels(self, index: Ints, places: Ints) -> Sequels:
        """The moves seen, where `index` renumbers the states and `places` the actions."""
        s, a0, a1, to, t0, t1, *after = np.transpose(list(self.moves))
        state, counts = index[s], np.array(list(self.moves.values()))
        cells = np.column_stack([state, t0, t1, places[state, 0, a0], places[state, 1, a1]])
        cell = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        # A target that was never played lies past the horizon, so any state can stand for it.
        targets = np.where(index[to] == UNPLAYED, state, index[to])
        chances = counts / np.bincount(cell, counts)[cell]
        return Sequels(cells, targets, np.column_stack(after), chances)

    def _moving(self, game: Game, moves: Sequels, **fields: Any) -> Game:
        """The game with these moves and fields. A cell that was never tried stays as it is."""
        types = game.type_counts if self.typed else (1, 1)
        unmet = ~_mask(moves.cells, game)[:, : types[0], : types[1]] & game.legal[:, None, None]
        cells = np.argwhere(unmet)
        rest = Sequels(cells, cells[:, 0], cells[:, 1:3], np.ones(len(cells)))
        moves = Sequels._make(map(np.concatenate, zip(moves, rest, strict=True)))
        transitions, typed = moves.tables(game.legal, types)
        try:
            return replace(game, transitions=transitions, typed=typed, **fields)
        except GameError as error:
            noise = "Noise in the samples can cause that too, where both players have secrets"
            raise GameError(f"in the estimated tables, {error}. {noise}") from None

    def _number(self, states: Floats) -> Ints:
        keys, first, slot = np.unique(row_keys(states), return_index=True, return_inverse=True)
        numbers = [self.numbers.setdefault(key.tobytes(), len(self.numbers)) for key in keys]
        known = len(self.states)
        self.states += [
            states[n] for n, number in zip(first, numbers, strict=True) if number >= known
        ]
        return np.array(numbers, np.int64)[slot]

    def _probe(self, numbers: list[int], repeats: int) -> None:
        size = max(1, BLOCK // (len(numbers) * self.sampler.cells))
        states = np.array([self.states[number] for number in numbers])
        for done in range(0, repeats, size):
            count = min(size, repeats - done)
            probes = self.sampler.probe(np.repeat(states, count, axis=0), self.random)
            sums = probes.payoffs.reshape(len(numbers), count, *probes.payoffs.shape[1:]).sum(
                axis=1
            )
            for number, total in zip(numbers, sums, strict=True):
                self.payoffs[number] = self.payoffs.get(number, 0) + total
                self.repeats[number] += count
            targets = np.full(probes.tried.shape, END)
            targets[probes.alive] = self._number(probes.after[probes.alive])
            # A move is a state, both actions and a target; then types and next types, or zeros.
            n, a0, a1, t0, t1 = np.nonzero(probes.tried)
            types = np.vstack([t0, t1, probes.types[probes.tried].T])
            types[2:] = np.where(probes.alive[probes.tried], types[2:], types[:2])
            moves = np.array(numbers)[n // count], a0, a1, targets[probes.tried]
            parts = (part.tolist() for part in (*moves, *types * self.typed))
            self.moves.update(zip(*parts, strict=True))

    def _played(self) -> list[int]:
        """The states that the moves seen so far can reach before the horizon."""
        played = frontier = set(self.starts)
        targets: dict[int, set[int]] = {}
        for state, _, _, target, *_ in self.moves:
            targets.setdefault(state, set()).add(target)
        for _ in range(self.sampler.outline.horizon - 1):
            frontier = {to for state in frontier for to in targets.get(state, ())} - played - {END}
            if not frontier:
                break
            played = played | frontier
        return sorted(played)

    def _novelty(self) -> float:
        """The share of the states that were met just once, as every continuous state is."""
        met = self.starts.copy()
        for (_, _, _, target, *_), count in self.moves.items():
            met[target] += count
        return sum(met[state] == 1 for state in self.repeats) / len(self.repeats)

    def _means(self) -> Floats:
        return np.array([self.payoffs[state] / count for state, count in self.repeats.items()])


def _mask(cells: Ints, game: Game) -> Bools:
    """[S, T0, T1, A0, A1]: which of the game's cells are among these."""
    mask = np.zeros(game.payoffs.shape[:5], bool)
    mask[tuple(cells.T)] = True
    return mask
