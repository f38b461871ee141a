"""The paper's second table: ε against the horizon, with a known model, averaged over priors.

`graph` stands where the paper has its mathematical program.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from tisp import games, methods
from tisp.certificate.certify import certify
from tisp.model.game import Game
from tisp.reproduction.study import QUICK_ITERATIONS, Study, Table, figure
from tisp.running.budget import Budget
from tisp.solvers.grid.layer import SolvedLayer
from tisp.solvers.grid.passes import FIRST_BARRIER, first_layers, solve_pass
from tisp.solvers.grid.refinement import find_faults, refine
from tisp.solvers.grid.settings import Learning
from tisp.solvers.task import Task
from tisp.strategy.points.mixture import MixtureProfile

HORIZONS = 2, 4, 6, 8, 10
PASSES, FALL = 16, 0.55  # of the barrier in each pass
LEAST_ROUNDS = 56  # solved over all passes: a short game can afford more of them
BARRIER = 2e-6  # the least, for each squared round of the horizon
JUDGED_NODES = 5000  # in a smaller tree every pass is certified, and the best is kept
PAPER = {
    (2, "graph"): ("1e-08", "1e-06", "1e-05", "", ""),
    (2, "pg"): ("0.053", "0.112", "0.211", "0.329", "0.473"),
    (2, "cfr"): ("0.008", "0.065", "0.190", "0.331", "0.499"),
    (5, "graph"): ("1e-06", "1e-06", "1e-03", "", ""),
    (5, "pg"): ("0.120", "0.232", "0.408", "0.599", "0.842"),
    (5, "cfr"): ("0.002", "0.049", "0.285", "0.525", "0.847"),
}


def horizons(study: Study) -> list[Table]:
    """Two and five targets, on the general-sum game of the first instance."""
    lengths, rows = HORIZONS[: 1 if study.quick else None], []
    for (targets, method), published in PAPER.items():
        game = games.security(targets=targets, zero_sum=False)
        measure = partial(_by_graph if method == "graph" else partial(_by_induction, method), study)
        ours = study.keep(f"{method}, {targets} targets", partial(measure, game, lengths))
        cells = [
            figure(mean) + f" [{theirs}]" * bool(theirs)
            for mean, theirs in zip(ours["epsilon"].mean(axis=1), published, strict=False)
        ]
        rows.append([str(targets), method, *cells])
    header = ["targets", "method", *(f"{length} rounds" for length in lengths)]
    return [Table("Security, by horizon: mean ε over priors [the paper's]", header, rows)]


def _variants(study: Study, game: Game, horizon: int) -> list[Game]:
    attacker, defender = game.players
    return [
        replace(game, horizon=horizon, players=(replace(attacker, prior=(p, 1 - p)), defender))
        for p in np.linspace(0, 1, 3 if study.quick else 21)
    ]


def _by_graph(study: Study, game: Game, lengths: tuple[int, ...]) -> dict[str, Any]:
    def epsilon(variant: Game) -> float | None:
        return study.solve(variant, "graph").certificate.epsilon

    return {"epsilon": [list(map(epsilon, _variants(study, game, n))) for n in lengths]}


def _by_induction(
    method: str, study: Study, game: Game, lengths: tuple[int, ...]
) -> dict[str, Any]:
    def epsilons(horizon: int) -> list[float]:
        variants = _variants(study, game, horizon)
        passes = list(_for_all_priors(method, study, variants))
        if game.action_counts[0, 0] ** (horizon - 1) > JUDGED_NODES:
            passes = passes[-1:]
        return [
            min(certify(MixtureProfile(variant, each)).worst.gain for each in passes)
            for variant in variants
        ]

    return {"epsilon": list(map(epsilons, lengths))}


def _for_all_priors(name: str, study: Study, variants: list[Game]) -> Iterator[list[SolvedLayer]]:
    """The passes of `solve`, but that the first round has a point for each prior.

    Certifying every prior can cost more than a pass, so the barrier falls by a fixed schedule.
    """
    game, iterations = variants[0], QUICK_ITERATIONS if study.quick else None
    method = replace(cast(Learning, methods.BY_NAME[name]()), iterations=iterations)
    task = Task(game, game.payoff_range, False, Budget(), study.seed)
    starts = first_layers(task, method)
    starts[0] = first_layers(task, replace(method, points=len(variants)))[1]
    for number in range(max(PASSES, LEAST_ROUNDS // game.horizon)):
        mu = max(BARRIER * game.horizon**2, FIRST_BARRIER * FALL**number)
        layers = solve_pass(task, method, starts, mu, number + 1)
        if task.budget.stopped:
            raise KeyboardInterrupt
        yield layers
        starts = refine(layers, list(find_faults(game, layers, True)), None)
