"""Play that threats keep in place: equilibria that a game with a last round does not have.

Each state and support has a few nodes, and each node seeks values that lie far out in a direction
of its own. Values begin beyond what can be had, and shrink as in Abreu, Pearce and Stacchetti's
iteration: a node takes the best plan that its children's values enforce. Then the nodes stop
seeking. Each keeps its plan until that fails, and takes the nearest that holds, until none fails.
"""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from tisp.model import Ints
from tisp.model.game import Game
from tisp.model.public_tree import Branches, start_states
from tisp.solvers.endless.loops import Ledger, assembled, rounds_for
from tisp.solvers.endless.plans import Plans, Stage, Supports
from tisp.strategy.automaton import Automaton, Watchful
from tisp.strategy.graph import Round

NODES = 2, 4, 8, 16, 8, 32  # for each state and support, in successive laps
PLANS = 12  # drawn in a sweep, for each node
SEEKING, CALM, STILL = 3e-2, 1e-4, 1e-12  # weights of past sweeps: see `from_threats`
MOST_SUPPORTS, MOST_ENTRIES = 21, 20_000  # and of transitions, times supports
CALL_WORK, SCORE_WORK = 80, 0.01  # in pivots


def fits(game: Game) -> bool:
    """Whether the game is small and plain, and has a use for threats."""
    first, second = game.type_counts
    supports = (2**first - 1) * (2**second - 1)
    small = supports <= min(MOST_SUPPORTS, MOST_ENTRIES / len(game.transitions.target))
    return small and game.plain and not game.zero_sum and bool(game.prior.all())


def from_threats(game: Game, seed: int) -> Iterator[int | Automaton]:
    """Work, and what each lap finds.

    Nodes seek until the first values have the weight SEEKING. A lap ends when the last change of a
    plan that matters has the weight STILL. It is given up if it is late to come to CALM.
    """
    random, branches = np.random.default_rng(seed), Branches.of(game, merged=False)
    supports = Supports.of(game)
    stages = [Stage(game, branches, supports, state) for state in range(len(game.states))]
    seeking, calm, still = (rounds_for(game, weight) for weight in (SEEKING, CALM, STILL))
    for each in cycle(NODES):
        search = Search(game, stages, each, random)
        for sweep in range(seeking + 3 * calm + still):
            yield search.sweep(seeking=sweep < seeking)
            unchanged = search.unchanged[start_states(game), :each].max(axis=1).min()
            if unchanged >= still:
                yield search.automaton()
            if unchanged >= still or sweep - unchanged > seeking + 2 * calm or search.hopeless:
                break


class Search:
    """One lap. A state has N nodes, `each` for every support."""

    def __init__(
        self, game: Game, stages: list[Stage], each: int, random: np.random.Generator
    ) -> None:
        self.game, self.stages, self.each, self.random = game, stages, each, random
        self.support = np.arange(len(stages[0].supports.members)).repeat(each)  # [N]
        self.aims = random.normal(size=(len(stages), len(self.support), len(game.prior)))
        self.aims[:, 1::2] = -self.aims[:, ::2]
        self.values = game.duration / 2 * np.sign(self.aims)  # [S, N, J]
        self.alive = np.ones(self.aims.shape[:2], bool)  # whether its plan holds
        self.unchanged = np.zeros(self.alive.shape, np.int64)  # sweeps, at it and all it leads to
        self.plans = [self._draw(stage, self.support) for stage in stages]

    @property
    def hopeless(self) -> bool:
        """Whether no plan holds at some start."""
        return not self.alive[start_states(self.game), : self.each].any(axis=1).all()

    def sweep(self, seeking: bool) -> int:
        """Return its work."""
        work, own = 0.0, np.arange(len(self.support))
        for s, stage in enumerate(self.stages):
            plans, values, holds = stage.judge(self.plans[s], self.values, self.alive)
            chosen = own
            if len(wanted := self.support if seeking else self.support[~holds]):
                more = self._draw(stage, wanted.repeat(PLANS))
                plans = Plans._make(map(np.concatenate, zip(plans, more, strict=True)))
                plans, values, holds = stage.judge(plans, self.values, self.alive)
                if seeking:
                    scores = self.aims[s] @ values.T
                else:
                    scores = 2 * self.values[s] @ values.T - (values**2).sum(axis=1)
                    scores[own, own] = np.inf
                eligible = holds & (plans.support == self.support[:, None])
                best = np.where(eligible, scores, -np.inf).argmax(axis=1)
                chosen = np.where(eligible.any(axis=1), best, own)
                work += 2 * CALL_WORK + SCORE_WORK * more.children.size * len(own)
            self.plans[s], self.alive[s] = Plans._make(p[chosen] for p in plans), holds[chosen]
            self.values[s] = np.where(self.alive[s, :, None], values[chosen], self.values[s])
            below = self.unchanged[stage.targets, self.plans[s].children]
            least = np.column_stack([self.unchanged[s], below]).min(axis=1)
            self.unchanged[s] = (1 + least) * (chosen == own) * self.alive[s]
        return int(work + CALL_WORK * len(self.stages))

    def automaton(self) -> Automaton:
        """All that follows the steadiest node of each start."""
        ledger, rounds, states = Ledger(), list[Round](), start_states(self.game)
        nodes = self.unchanged[states, : self.each].argmax(axis=1)
        roots, _ = ledger.enter(states, nodes)
        while len(nodes):
            policies = np.array(
                [self.plans[s].policy[n] for s, n in zip(states, nodes, strict=True)]
            )
            beliefs = self.stages[0].supports.beliefs[self.support[nodes]]
            targets = np.concatenate([self.stages[s].targets for s in states])
            below = np.concatenate(
                [self.plans[s].children[n] for s, n in zip(states, nodes, strict=True)]
            )
            children, fresh = ledger.enter(targets, below)
            rounds.append((states, policies, beliefs, children))
            states, nodes = targets[fresh], below[fresh]
        return assembled(self.game, roots, rounds, np.zeros(len(ledger), np.int64), Watchful)

    def _draw(self, stage: Stage, support: Ints) -> Plans:
        return stage.draw(support, self.values, self.alive, self.random)
