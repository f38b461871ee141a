"""Tables from samples, for a simulator whose states are few and discrete."""

from collections import Counter
from dataclasses import replace

import numpy as np

from tisp.model import Floats, Ints
from tisp.model.game import Game
from tisp.model.transitions import END, Transitions
from tisp.simulators.game import state_name
from tisp.simulators.sampler import Sampler
from tisp.simulators.tabular import GameSimulator, row_keys

REPEATS = 8  # the fewest samples of a cell
MAX_STATES = 10_000
START_SHARE = 10  # one sample in this many is a start state
NOVEL = 0.25  # if more of the states than this were met just once, many others are still unmet
BLOCK = 2**16  # steps asked of the simulator at once


class Estimate:
    """Counts and sums over the states met so far, which are numbered in the order of meeting."""

    def __init__(self, sampler: Sampler, random: np.random.Generator) -> None:
        self.sampler, self.random = sampler, random
        self.numbers: dict[bytes, int] = {}
        self.states: list[Floats] = []
        self.starts: Counter[int] = Counter()
        self.moves: Counter[tuple[int, ...]] = Counter()  # by state, both actions and target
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
        from scipy.sparse import coo_array

        outline, played = self.sampler.outline, list(self.repeats)
        states, shape = np.array(self.states)[played], (len(played), *self.sampler.widths)
        place = {END: len(played)} | {state: n for n, state in enumerate(played)}
        # A target that was never played lies past the horizon, so any state can stand for it.
        entries = [(place[s], a0, a1, place.get(to, place[s])) for s, a0, a1, to in self.moves]
        *cells, targets = np.transpose(entries)
        moves = self._chances(), (np.ravel_multi_index(cells, shape), targets)
        legal = self.sampler.legal(states)
        return Game.from_arrays(
            self._means().transpose(0, 3, 4, 1, 2, 5),
            horizon=outline.horizon,
            priors=outline.prior,
            transitions=coo_array(moves, (np.prod(shape), len(played) + 1)),
            start=[self.starts[state] / self.starts.total() for state in played],
            legal=[legal[:, i, :width] for i, width in enumerate(self.sampler.widths)],
            discount=outline.discount,
            name=f"{outline.name} (estimated)",
            players=list(outline.actions),
            types=[player.types for player in outline.players],
            actions=outline.action_names,
            states=list(map(state_name, states)),
        )

    def game_like(self, simulator: GameSimulator) -> tuple[Game, bool]:
        """The estimate laid out as the simulator's own game, and whether it has all its moves."""
        truth, places = simulator.game, simulator.places
        index = np.append(simulator.indices(np.array(self.states)), END)
        played, (rows, columns) = index[list(self.repeats)], self.sampler.widths
        known = truth.legal & np.isin(np.arange(len(truth.states)), played)[:, None, None]

        first, second = places[played, 0, :rows], places[played, 1, :columns]
        n, a0, a1 = np.nonzero((first[:, :, None] >= 0) & (second[:, None] >= 0))
        payoffs = np.zeros_like(truth.payoffs)
        payoffs[played[n], :, :, first[n, a0], second[n, a1]] = self._means()[n, a0, a1]

        s, a0, a1, to = np.transpose(list(self.moves))
        cells = index[s], places[index[s], 0, a0], places[index[s], 1, a1]
        unmet = np.flatnonzero(~known)
        moves = Transitions.from_entries(
            np.concatenate([np.ravel_multi_index(cells, known.shape), unmet]),
            np.concatenate([index[to], unmet // known[0].size]),
            np.concatenate([self._chances(), np.ones(len(unmet))]),
            truth.legal,
        )
        start = np.zeros(len(truth.states))
        start[index[list(self.starts)]] = list(self.starts.values())
        whole = (np.diff(moves.first) == np.diff(truth.transitions.first))[known.ravel()].all()
        name, start = f"{truth.name} (estimated)", start / start.sum()
        game = replace(truth, name=name, payoffs=payoffs, transitions=moves, start=start)
        return game, bool(whole) and len(self.starts) == np.count_nonzero(truth.start)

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
            n, a0, a1, _, _ = np.nonzero(probes.tried)
            moves = np.array(numbers)[n // count], a0, a1, targets[probes.tried]
            self.moves.update(zip(*(part.tolist() for part in moves), strict=True))

    def _played(self) -> list[int]:
        """The states that the moves seen so far can reach before the horizon."""
        played = frontier = set(self.starts)
        targets: dict[int, set[int]] = {}
        for state, _, _, target in self.moves:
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
        for (_, _, _, target), count in self.moves.items():
            met[target] += count
        return sum(met[state] == 1 for state in self.repeats) / len(self.repeats)

    def _means(self) -> Floats:
        return np.array([self.payoffs[state] / count for state, count in self.repeats.items()])

    def _chances(self) -> Floats:
        pairs = self.sampler.types[0] * self.sampler.types[1]
        return np.array([n / (pairs * self.repeats[move[0]]) for move, n in self.moves.items()])
