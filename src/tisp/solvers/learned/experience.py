"""One-round samples: the states of a round, with every cell of each tried a few times.

Payoffs and transitions do not depend on beliefs or policies, so the same samples serve every
belief point and every step of training. Only the simulator's own chance is left as noise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from tisp.model import Floats
from tisp.simulators.sampler import Probes, Sampler
from tisp.simulators.tabular import row_keys

DRAWS = 4096  # states drawn in a round, by default,
STEPS = 250_000  # unless their cells would take more steps than this
MAX_STATES = 1024  # distinct ones kept by default; further steps try those again
RECURRING = 3  # states are listed if they were drawn this often each, on average
BLOCK = 2**15  # steps asked of the simulator at once


class Tally(NamedTuple):
    """What some of a round's samples add to the means over all of them."""

    payoffs: Floats  # [U, A0, A1, T0, T1, player]
    reached: Floats  # [M, F] the distinct states that followed
    chances: csr_array  # [U * A0 * A1, M]
    steps: int


class Experience(NamedTuple):
    """The plan for sampling one round."""

    sampler: Sampler
    states: Floats  # [U, F] distinct
    repeats: int
    listed: bool  # whether these seem to be all the states of the round

    @staticmethod
    def usual_samples(sampler: Sampler) -> int:
        """What all rounds take together by default."""
        draws = max(64, min(DRAWS, STEPS // sampler.cells))
        return draws * sampler.cells * sampler.outline.horizon

    @classmethod
    def draw(
        cls, sampler: Sampler, round: int, samples: int | None, random: np.random.Generator
    ) -> "Experience":
        """Choose the states on which to spend this round's share of `samples`."""
        samples = samples or cls.usual_samples(sampler)
        draws = max(1, samples // (sampler.outline.horizon * sampler.cells))
        states = sampler.states(round, draws, random)
        states, most = _distinct(states), int(MAX_STATES * max(1, draws / DRAWS) ** 0.5)
        if listed := len(states) <= min(most, max(1, draws // RECURRING)):
            stragglers = sampler.states(round, RECURRING * min(draws, DRAWS), random)
            states = _distinct(np.vstack([states, stragglers]))
            listed = len(states) <= min(most, draws)
        states = states[: min(most, draws)]
        return cls(sampler, states, draws // len(states), listed)

    def probes(self, random: np.random.Generator) -> Iterator[Probes]:
        """The samples, a few repeats at a time: each array has the axes [repeats, U, ...]."""
        size = max(1, BLOCK // (len(self.states) * self.sampler.cells))
        for done in range(0, self.repeats, size):
            count = min(size, self.repeats - done)
            probes = self.sampler.probe(np.tile(self.states, (count, 1)), random)
            yield Probes._make(part.reshape(count, -1, *part.shape[1:]) for part in probes)

    def tallies(self, random: np.random.Generator) -> Iterator[Tally]:
        """The samples, summed as they come."""
        moves = (len(self.states), *self.sampler.widths)
        for probes in self.probes(random):
            reached, move = probes.after[probes.alive], np.nonzero(probes.alive)[1:4]
            _, first, slot = np.unique(row_keys(reached), return_index=True, return_inverse=True)
            tries = self.repeats * probes.tried[0].sum(axis=(3, 4))[move]
            entries = 1 / tries, (np.ravel_multi_index(move, moves), slot)
            chances = coo_array(entries, (np.prod(moves), len(first))).tocsr()
            payoffs = probes.payoffs.sum(axis=0) / self.repeats
            yield Tally(payoffs, reached[first], chances, int(probes.tried.sum()))


def _distinct(states: Floats) -> Floats:
    return states[np.sort(np.unique(row_keys(states), return_index=True)[1])]
