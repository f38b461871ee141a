"""The best profile so far, by its certificate."""

from dataclasses import replace

import numpy as np

from tisp.certificate.record import Certificate
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.model.tables import cautious_policy
from tisp.solvers.graph.settings import Graph
from tisp.solvers.task import Outcome, Task
from tisp.strategy.automaton import Automaton
from tisp.strategy.profile import Profile

KEPT = "automaton"  # its checkpoint


class Best:
    """It begins with what a checkpoint holds."""

    def __init__(self, task: Task) -> None:
        self.task, self.excess = task, np.inf
        self.found: tuple[Profile, Certificate] | None = None
        if kept := task.checkpoints.load(KEPT):
            self.offer(Automaton.from_arrays(task.game, kept))

    @property
    def solved(self) -> bool:
        """Whether it is proven to meet the tolerance."""
        return self.excess <= 1

    def offer(self, profile: Profile) -> bool:
        """Keep it if its proven ε is the least so far. Return whether the game is solved."""
        try:
            certificate = self.task.certify(profile)
        except FloatingPointError:
            return self.solved
        if (excess := self.task.proven_excess(certificate)) < self.excess or not self.found:
            self.found, self.excess = (profile, certificate), excess
            self.task.note_progress("ε" if certificate.exact else "ε at most", _most(certificate))
            if type(profile) is Automaton:
                self.task.checkpoints.save(KEPT, profile.to_arrays())
        return self.solved

    def outcome(self) -> Outcome:
        """Play is uniform if time ran out before anything was found."""
        game, stopped, notes = self.task.game, self.task.budget.stopped, list[str]()
        if self.found is None:
            self.offer(by_state(game, cautious_policy(game, np.arange(len(game.states)))))
            notes.append("No better profile was found than uniform play.")
        if stopped and not self.solved:
            notes.insert(0, f"Stopped by {stopped}; this is the best profile found.")
        assert self.found
        return replace(Outcome(*self.found), method=Graph(), notes=tuple(notes))


def by_state(game: Game, policy: Floats) -> Automaton:
    """One node for each state, which plays `policy` [S, J, A]."""
    branches, size = Branches.of(game), len(game.states)
    edges = start_states(game), np.arange(size), branches.first, branches.target
    return Automaton(game, *edges, policy, np.tile(game.prior, (size, 1)))


def _most(certificate: Certificate) -> float:
    return np.inf if certificate.epsilon_at_most is None else certificate.epsilon_at_most
