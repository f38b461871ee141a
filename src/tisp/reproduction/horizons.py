"""The paper's second table: ε against the horizon, with a known model, averaged over priors.

`tree` stands where the paper has its mathematical program.
"""

from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from tisp import games
from tisp.certificate.certify import certify
from tisp.model.game import Game
from tisp.reproduction.study import Study, Table, figure
from tisp.strategy.points.mixture import MixtureProfile

HORIZONS = 2, 4, 6, 8, 10
POINTS = 201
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
    """The last rounds of one solve, on evenly spread points, serve every prior and horizon."""
    solved = study.solve(game.with_horizon(max(lengths) + 1), method, points=POINTS)
    layers = cast(MixtureProfile, solved._profile).layers

    def epsilon(variant: Game) -> float | None:
        return certify(MixtureProfile(variant, layers[-variant.horizon :])).epsilon

    return {"epsilon": [list(map(epsilon, _variants(study, game, n))) for n in lengths]}
