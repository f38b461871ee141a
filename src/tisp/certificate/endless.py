"""What can be proven of a profile in a game with no last round."""

from tisp.certificate.cycles import measure_cycles, reach
from tisp.certificate.gains import Findings
from tisp.strategy.automaton import Automaton, close
from tisp.strategy.profile import Profile

CLOSED = 20_000  # the most nodes that a profile is unfolded to, in search of recurring beliefs


def examine(profile: Profile) -> Findings:
    """Exact gains, if the profile has finitely many pairs of a node and a belief."""
    game = profile.game
    if game.correlated:
        game.last_round("a certificate with correlated types")
    graph = profile if isinstance(profile, Automaton) else close(profile, CLOSED)
    if graph is None or not (reached := reach(graph)).recurring:
        game.last_round("a strategy that is no finite automaton with recurring beliefs")
    assert graph
    found = measure_cycles(graph, reached)
    return Findings(len(graph.states), found.worst, found.results[graph.roots])
