"""What every learner needs while it trains: its simulator, its checkpoints and its luck."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tisp.simulators.game import SimulatedGame
from tisp.solvers.induction import induce
from tisp.solvers.task import Task
from tisp.strategy.profile import Arrays

Learned = TypeVar("Learned")


def luck(seed: int, piece: int, stage: int = 0) -> np.random.Generator:
    """The random numbers of one piece of work."""
    return np.random.default_rng([seed, piece, 1, stage])


@dataclass(frozen=True)
class Training:
    """A run. Each piece of work has luck of its own, so a resumed run equals an unbroken one."""

    task: Task
    game: SimulatedGame
    notes: list[str]

    def keep(self, kind: str, number: int, work: Callable[[np.random.Generator], Arrays]) -> Arrays:
        """A piece from a checkpoint, or else done now. Either way its samples are counted."""
        sampler = self.game.playable()
        random, before = luck(self.task.seed, number), sampler.samples
        arrays = self.task.checkpoints.keep(
            f"{kind}-{number}",
            lambda: work(random) | {"samples": np.array(sampler.samples - before)},
        )
        sampler.samples = before + int(arrays["samples"])
        return arrays

    def induce(
        self,
        learn: Callable[[int, Learned | None, np.random.Generator], Arrays],
        unpack: Callable[[Arrays], Learned],
        untrained: Learned,
    ) -> list[Learned]:
        """Backward induction, with a checkpoint for each round."""

        def solve_round(round: int, after: Learned | None) -> Learned:
            return unpack(self.keep("round", round, lambda random: learn(round, after, random)))

        learned = induce(self.game.horizon, solve_round, self.task.budget, "Learning rounds")
        return self.completed(learned, untrained)

    def completed(self, learned: list[Learned], untrained: Learned) -> list[Learned]:
        """The last rounds, with stand-ins for any before them that were left unlearned."""
        if missing := self.game.horizon - len(learned):
            stand_in = f"play as round {missing + 1} does" if learned else "are played at random"
            cause = f"were not learned before {self.task.budget.stopped}"
            self.notes.append(f"Rounds 1 to {missing} {cause}, and {stand_in}.")
        return [learned[0] if learned else untrained] * missing + learned
