"""`python -m benchmarks [NAME]...` runs the named benchmarks; without a name, `peers`."""

import sys
import warnings

from benchmarks import choosing, cluster, endless, graph, grid, learned, peers, poker, tree
from tisp import ConvergenceWarning

BENCHMARKS = {
    "peers": peers.compare,
    "openspiel": poker.exports,
    "leduc": poker.leduc,
    "large": graph.large,
    "wider": graph.wider,
    "security": graph.security,
    "random": graph.random_games,
    "thirty-rounds": graph.long_games,
    "degenerate": graph.degenerate,
    "choice": choosing.default,
    "lists": choosing.lists,
    "markov": endless.markov,
    "sgamesolver": endless.beside_sgamesolver,
    "many-states": endless.many_states,
    "informed": endless.informed,
    "endless": endless.examples,
    "fallbacks": tree.fallbacks,
    "grid": grid.accuracy,
    "two-sided": grid.two_sided,
    "adaptive": grid.adaptive,
    "long": grid.long_horizons,
    "scaling": grid.scaling,
    "sampled-two-sided": learned.two_sided,
    "open-field": learned.open_field,
    "exploiter": learned.exploiter,
    "sampled-cluster": learned.cluster,
    "cluster": cluster.traffic,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    names = sys.argv[1:] or ["peers"]
    if not set(names) <= set(BENCHMARKS):
        sys.exit(f"The benchmarks are: {', '.join(BENCHMARKS)}.")
    for name in names:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}\n", flush=True)
        BENCHMARKS[name]()
