"""Of a game's equilibria, the one that is nearest to that of a slightly different game."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from tisp.certificate.graph import measure
from tisp.model import Floats
from tisp.model.game import Game
from tisp.model.public_tree import start_states
from tisp.running.budget import Budget
from tisp.solution.record import Solution
from tisp.solvers.task import Outcome, Task
from tisp.solvers.wishes import Wishes
from tisp.solving.conclusion import conclude
from tisp.strategy.graph import GraphProfile
from tisp.strategy.profile import Histories, Profile

USED = 1e-6  # the least chance of an action that counts as played
TRIES, MOST_COMPARED = 4, 2000  # of the graph engine; and of an exact list


def comparable(one: Game, other: Game) -> bool:
    """Whether a strategy of one is a strategy of the other."""
    same = one.horizon == other.horizon and np.array_equal(one.options, other.options)
    same = same and one.type_counts == other.type_counts and one.actions == other.actions
    return same and np.array_equal(start_states(one), start_states(other))


def nearest(first: Solution, previous: Solution, wishes: Wishes) -> Solution:
    """`first`, or another equilibrium of its game that meets the wishes and lies nearer.

    One that opens with the same actions is nearer than any that does not.
    """
    game, opening = first.game, _opening(previous._profile)
    values = np.array(list(previous.values.values()))

    def distance(profile: Profile, worth: Floats) -> tuple[bool, float]:
        own = _opening(profile)
        apart = abs(own - opening).max() + (abs(worth - values) / game.payoff_range).sum()
        return bool(((own > USED) != (opening > USED)).any()), round(float(apart), 9)

    def of(solution: Solution) -> tuple[bool, float]:
        return distance(solution._profile, np.array(list(solution.values.values())))

    if of(first) == (False, 0):
        return first
    task = Task(
        game,
        np.array(list(first.tolerance.values())),
        False,
        Budget(),
        first.settings["seed"],
        named=True,
    )
    if listed := list(islice(_listed(task, wishes), MOST_COMPARED)):
        outcomes = [min(listed, key=lambda each: distance(each[0].profile, each[1]))[0]]
    else:
        outcomes = list(_searched(task, previous._profile, wishes, further=of(first)[0]))
    others = (conclude(task, each, first.method, first.settings) for each in outcomes)
    return min([first, *(each for each in (*first.others, *others) if each.converged)], key=of)


def _opening(profile: Profile) -> Floats:
    """[start states, J, A], without the types of prior 0."""
    policy = Histories.begin(profile, start_states(profile.game)).policy
    return policy * (profile.game.prior > 0)[:, None]


def _listed(task: Task, wishes: Wishes) -> Iterator[tuple[Outcome, Floats]]:
    from tisp.solvers.exact.effort import CHEAP
    from tisp.solvers.exact.engine import find

    findings = None if task.game.endless else find(task, wishes, every=True, units=CHEAP / 2)
    for found in findings.found if findings else ():
        for profile in found.profiles():
            yield Outcome(profile, traits=found.traits), np.array(found.values, np.float64)


def _searched(task: Task, old: Profile, wishes: Wishes, further: bool) -> Iterator[Outcome]:
    """The old strategies in the new game; and if the first answer lies `further`, more tries."""
    from tisp.solvers.graph.restarts import Tries
    from tisp.solving.candidates import has_shape, libraries_take

    if task.game.endless or wishes.refine:
        return
    found: list[Outcome | None] = []
    if type(old) is GraphProfile:
        try:
            kept = GraphProfile.from_arrays(task.game, old.to_arrays())
            found.append(Outcome(kept) if measure(kept) else None)
        except ValueError:  # its transitions have changed
            pass
    if further and libraries_take(task.game):
        tries = Tries(task, wishes)
        found += map(tries.run, range(1, 1 + TRIES))
    for each in filter(None, found):
        if has_shape(each, wishes):
            yield each
