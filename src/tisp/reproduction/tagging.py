"""The Tagging game: the runner's opening policy, and what the guard's best reply earns."""

from functools import partial
from typing import Any

from tisp import games
from tisp.reproduction.induced import induced_rewards
from tisp.reproduction.study import Study, Table, figure

INDUCED, AFTER_ROUNDS = 256, 2
METHODS = "graph", "pg", "cfr", "rnn", "bpg"  # the first finds an exact equilibrium
# The paper's chances of up, down, right and left, as an ally and as an enemy.
OPENINGS = {
    "pg": ("0.839 0.001 0.001 0.159", "0.932 0.001 0.001 0.066"),
    "cfr": ("0.000 0.000 0.000 1.000", "1.000 0.000 0.000 0.000"),
    "rnn": ("0.248 0.237 0.238 0.274", "0.599 0.067 0.077 0.255"),
    "bpg": ("0.000 0.000 0.000 1.000", "1.000 0.000 0.000 0.000"),
}
# Its rewards of the ally, the enemy and the guard.
REWARDS = {
    "pg": (-2.55, -2.41, -1.90),
    "cfr": (-3.17, -4.49, -1.82),
    "rnn": (-2.87, -2.71, -1.67),
    "bpg": (-3.26, -9.29, -0.98),
}


def tagging(study: Study) -> list[Table]:
    """Both tables, for an exact equilibrium and the four methods that the paper ran."""
    openings, rewards = [], []
    for method in METHODS:
        ours = study.keep(f"{method} on Tagging", partial(_measure, study, method))
        published = OPENINGS.get(method, ("", ""))
        for kind, row, theirs in zip(("ally", "enemy"), ours["opening"], published, strict=True):
            openings.append([method, kind, " ".join(f"{chance:.3f}" for chance in row), theirs])
        cells = [f"{reward:.2f}" for reward in ours["rewards"]]
        for n, reward in enumerate(REWARDS.get(method, ())):
            cells[n] += f" [{reward:.2f}]"
        exact = [figure(float(ours[key])) for key in ("epsilon", "exploitability")]
        rewards.append([method, *cells, *exact, f"{float(ours['seconds']):.0f}"])
    return [
        Table(
            "Tagging: the runner's opening, with the guard two cells above it",
            ["method", "type", "up, down, right, left", "paper"],
            openings,
        ),
        Table(
            "Tagging: rewards when the guard replies best after round 2 [the paper's]",
            ["method", "ally", "enemy", "guard", "ε", "exploitability", "seconds"],
            rewards,
        ),
    ]


def _measure(study: Study, method: str) -> dict[str, Any]:
    size = 6 if study.quick else 8
    game = games.tagging(size, horizon=3 if study.quick else 5)
    coarse = {"points": 5} if study.quick and method in ("pg", "cfr") else {}
    solution = study.solve(game, method, sampled=method != "graph", **coarse)
    start = solution.start(f"0,{size // 2}|2,{size // 2}")
    return {
        "opening": [list(start.policy("runner", kind).values()) for kind in game.players[0].types],
        "rewards": induced_rewards(solution._profile, AFTER_ROUNDS, INDUCED, study.seed),
        "epsilon": solution.certificate.epsilon,
        "exploitability": solution.certificate.exploitability,
        "seconds": solution.seconds,
    }
