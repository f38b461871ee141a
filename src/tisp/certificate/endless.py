"""What can be proven of a profile in a game with no last round."""

import numpy as np

from tisp.certificate.covering import cover_automaton, cover_cells
from tisp.certificate.cycles import measure_cycles, reach
from tisp.certificate.gains import Findings, Worst
from tisp.certificate.hulls import ceilings
from tisp.strategy.automaton import Automaton, close
from tisp.strategy.cells import Cells
from tisp.strategy.machines import Machines
from tisp.strategy.profile import Profile

CLOSED = 20_000  # the most nodes that a profile is unfolded to, in search of recurring beliefs


def examine(profile: Profile) -> Findings:
    """Exact gains, if the profile has finitely many pairs of a node and a belief; else bounds."""
    game = profile.game
    if game.correlated:
        game.last_round("a certificate with correlated types")
    none = [Worst(0.0, tuple)] * len(game.prior)
    if isinstance(profile, Machines):
        return Findings(0, none, None)
    if isinstance(profile, Cells):
        (hulls,) = cover_cells(profile)
        return Findings(int(hulls.reached.sum()), none, None, ceilings(game, [hulls]))
    graph = profile if isinstance(profile, Automaton) else _as_automaton(profile)
    if (reached := reach(graph)).recurring:
        found = measure_cycles(graph, reached)
        return Findings(len(graph.states), found.worst, found.results[graph.roots])
    if min(game.type_counts) == 1 and graph.merged:
        return Findings(len(graph.states), none, None, ceilings(game, [cover_automaton(graph)]))
    widest = game.duration * np.ptp(game.payoff_span, axis=1)
    return Findings(len(graph.states), none, None, widest[game.owners])


def _as_automaton(profile: Profile) -> Automaton:
    graph = close(profile, CLOSED, by_belief=True) or close(profile, CLOSED, by_belief=False)
    if graph is None:
        profile.game.last_round("a strategy that is a function, or that needs so many nodes,")
    assert graph
    return graph
