"""The best profile so far, by its certificate."""

from dataclasses import replace

import numpy as np

from tisp.certificate.cycles import pair_values
from tisp.certificate.security import at_start
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.tables import cautious_policy
from tisp.solvers.graph.settings import Graph
from tisp.solvers.task import Outcome, Task
from tisp.strategy.automaton import Automaton, Watchful
from tisp.strategy.cells import Cells
from tisp.strategy.machines import Machines
from tisp.strategy.profile import Profile

KINDS: tuple[type[Profile], ...] = Automaton, Watchful, Cells, Machines  # in a checkpoint
SECURING = (
    "These strategies secure the bounds from the start. They need not be best replies after a "
    "mistake."
)


class Best:
    """One that meets the tolerance; else that of the least proven ε, or of the closest bounds.

    It begins with what a checkpoint holds.
    """

    def __init__(self, task: Task) -> None:
        self.task, self.solved, self._error = task, False, np.inf
        self.found: Outcome | None = None
        for kind in KINDS:
            if kept := task.checkpoints.load(kind.kind):
                profile = kind.from_arrays(task.game, kept)
                self.offer(
                    Outcome(profile, estimate=kept["estimate"]) if kind is Cells else profile
                )

    def offer(self, found: Profile | Outcome) -> bool:
        """Keep it if it is the best so far. Return whether the game is solved."""
        task, game = self.task, self.task.game
        try:
            if isinstance(found, Profile):
                found = _secured(task, found) if isinstance(found, Machines) else Outcome(found)
            certificate = task.certified(found)
        except FloatingPointError:
            return self.solved
        if found.estimate is None and not certificate.exact:
            found = replace(found, estimate=_values(found.profile))
        error = excess = task.proven_excess(certificate)
        measure, amount = "ε" if certificate.exact else "ε at most", certificate.epsilon_at_most
        if game.zero_sum and (found.bounds or certificate.exact):
            measure = "width of the bounds"
            amount = np.ptp(found.bounds) if found.bounds else certificate.exploitability
            error = (amount or 0) / task.tolerance.min()
        if not self.solved and (excess <= 1 or error < self._error or not self.found):
            self.found = replace(found, certificate=certificate, method=Graph())
            self.solved, self._error = excess <= 1, error
            task.note_progress(measure, np.inf if amount is None else amount)
            if type(profile := found.profile) in KINDS:
                estimate = {} if found.estimate is None else {"estimate": found.estimate}
                task.checkpoints.save(profile.kind, profile.to_arrays() | estimate)
        return self.solved

    def outcome(self) -> Outcome:
        """Play is uniform if nothing was found."""
        game, stopped, notes = self.task.game, self.task.budget.stopped, list[str]()
        if self.found is None:
            self.offer(by_state(game, cautious_policy(game, np.arange(len(game.states)))))
            notes.append("No better profile was found than uniform play.")
        if stopped and not self.solved:
            notes.insert(0, f"Stopped by {stopped}; this is the best profile found.")
        assert self.found
        return replace(self.found, notes=(*notes, *self.found.notes))


def by_state(game: Game, policy: Floats) -> Automaton:
    """One node for each state, which plays `policy` [S, J, A]."""
    branches, size = Branches.of(game), len(game.states)
    edges = start_states(game), np.arange(size), branches.first, branches.target
    return Automaton(game, *edges, policy, np.tile(game.prior, (size, 1)))


def _values(automaton: Profile) -> Floats:
    """[J]: an automaton's values, which hold at the start whatever later beliefs are."""
    assert isinstance(automaton, Automaton)
    game = automaton.game
    found = np.concatenate([pair_values(automaton, player) for player in range(2)], axis=1)
    return game.start[start_states(game)] @ found


def _secured(task: Task, profile: Machines) -> Outcome:
    """Its bounds. The types' values are estimates, whose mean is the middle of the bounds."""
    game, most = task.game, at_start(profile)
    first, second = np.bincount(game.owners, game.prior * most).tolist()
    estimate = most - (first + second) / 2
    return Outcome(profile, estimate=estimate, bounds=(-second, first), notes=(SECURING,))
