"""The paper's first table: ε on five security games, model-free and with a known model."""

from functools import partial
from typing import Any

import numpy as np

from tisp import games
from tisp.reproduction.milder import paper_measure
from tisp.reproduction.study import PUBLISHED, Study, Table, figure
from tisp.solution.record import Solution
from tisp.strategy.profile import Arrays

INSTANCES = 5410, 9527, 5748, 6657, 9418
NARROW = 5
SETTINGS: dict[str, dict[str, Any]] = {
    "zero-sum": {},
    "general-sum": {"zero_sum": False},
    "three types": {"types": 3},
}
# The paper's mean (worst) in each setting; "" where it has none.
SAMPLED = {
    "pg": ("0.881 (1.220)", "0.892 (1.120)", "1.888 (3.008)"),
    "cfr": ("", "", ""),
    "pg-minus": ("", "", ""),
    "pg as published": ("0.881 (1.220)", "0.892 (1.120)", "1.888 (3.008)"),
    "rnn": ("15.18 (31.81)", "34.62 (57.14)", "18.20 (28.15)"),
    "bpg": ("101.2 (111.8)", "89.21 (182.1)", "79.74 (97.67)"),
    "bi": ("27.51 (42.54)", "83.00 (111.9)", "40.75 (49.74)"),
}
KNOWN = {
    "pg": ("0.446 (1.041)", "0.608 (1.855)"),
    "cfr": ("0.474 (1.186)", "0.625 (1.985)"),
    "pg as published": ("0.446 (1.041)", "0.608 (1.855)"),
    "cfr as published": ("0.474 (1.186)", "0.625 (1.985)"),
}


def model_free(study: Study) -> list[Table]:
    """The sampled learners and the baselines."""
    return [_table(study, "Security, model-free", SAMPLED, sampled=True)]


def known_model(study: Study) -> list[Table]:
    """The two learners, reading the tables."""
    return [_table(study, "Security, known model", KNOWN, sampled=False)]


def narrow_payoffs(study: Study) -> list[Table]:
    """The published forms, with payoffs drawn as the authors' known-model scripts draw them."""
    tables = []
    for kind, paper in (("model-free", SAMPLED), ("known model", KNOWN)):
        published = {method: row for method, row in paper.items() if method.endswith(PUBLISHED)}
        title = f"Security with payoffs from {NARROW} to 10, {kind}"
        tables.append(_table(study, title, published, paper is SAMPLED, NARROW, f"{kind}, "))
    return tables


def _table(
    study: Study, title: str, paper: dict[str, Any], sampled: bool, least: int = 1, name: str = ""
) -> Table:
    def measure(method: str, setting: str, seed: int) -> dict[str, Any]:
        game = games.security(
            seed, horizon=2 if study.quick else 10, least=least, **SETTINGS[setting]
        )
        return _measured(study.solve(game, method, sampled=sampled))

    rows = []
    for column, setting in enumerate(
        list(SETTINGS)[: 1 if study.quick else len(paper[f"pg{PUBLISHED}"])]
    ):
        for method, published in paper.items():
            runs = [
                study.keep(
                    f"{name}{method}, {setting}, {seed}", partial(measure, method, setting, seed)
                )
                for seed in INSTANCES[: 1 if study.quick else None]
            ]
            seconds = f"{max(float(run['seconds']) for run in runs):.0f}"
            ours, milder = _spread(runs, "epsilon"), _spread(runs, "milder")
            rows.append([setting, method, ours, published[column], seconds, milder])
    header = ["games", "method", "mean (worst) ε", "paper", "most seconds", "ours by its measure"]
    return Table(title, header, rows)


def _measured(solution: Solution) -> dict[str, Any]:
    """What the tables say of one solve."""
    return {
        "epsilon": solution.certificate.epsilon,
        "milder": paper_measure(solution._profile),
        "seconds": solution.seconds,
    }


def _spread(runs: list[Arrays], key: str) -> str:
    """The mean and the worst. The first release kept no figure by the paper's measure."""
    if any(key not in run for run in runs):
        return "not kept"
    figures = np.array([run[key] for run in runs])
    return f"{figure(figures.mean())} ({figure(figures.max())})"
