"""The Exposing game: whether the belief term lets the sender's types part, and how they do."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tisp import games, methods
from tisp.beliefs.interpolation import locate
from tisp.report.style import axes, colour
from tisp.reproduction.study import Study, Table, figure
from tisp.running.budget import Budget
from tisp.running.workers import Workers
from tisp.simulators.game import SimulatedGame
from tisp.solvers.learned.adapting import Setup
from tisp.solvers.learned.experience import Experience
from tisp.solvers.learned.learners import Schedule
from tisp.solvers.learned.point_networks import LearnedLayer, Lesson
from tisp.solvers.learned.points import belief_points
from tisp.solvers.learned.stages import ITERATIONS, WIDTH
from tisp.solvers.learned.training import luck
from tisp.storage.atomic import replacing
from tisp.strategy.profile import Arrays

SEPARATED = 4.0  # the sender earns about 1 by pooling, and at least 5 by being guessed
PICTURE = "exposing.png"
# The method, its settings, and the paper's chances of `first` and rewards, by type.
RUNS: dict[str, tuple[str, dict[str, int], str, str]] = {
    "pg as published": ("pg as published", {}, "0.985, 0.258", "5.985, 5.258"),
    "cfr as published": ("cfr as published", {}, "1.000, 1.000", "1.000, 1.000"),
    "pg-minus as published": ("pg-minus as published", {}, "0.969, 0.969", "0.969, 0.969"),
    "pg as published, 10 points": ("pg as published", {"points": 10}, "", ""),
    "pg": ("pg", {}, "", ""),
    "pg-minus": ("pg-minus", {}, "", ""),
}


def exposing(study: Study) -> list[Table]:
    """The opening strategies of the first seed, how many seeds separate, and the picture."""
    rows = []
    for label, (method, settings, *published) in RUNS.items():
        ours = study.keep(label, partial(_openings, study, method, settings))
        chances, rewards = (", ".join(f"{x:.3f}" for x in ours[k][0]) for k in ("first", "reward"))
        parted = f"{(ours['reward'].mean(axis=1) > SEPARATED).sum()} of {len(ours['reward'])}"
        epsilon = figure(float(ours["epsilon"][0]))
        rows.append([label, chances, published[0], rewards, published[1], epsilon, parted])
    curves = {
        name: study.keep(f"curves of {name}", partial(_curves, study, name))
        for name in ("pg", "cfr", "pg-minus")
    }
    _draw(curves, study.folder / PICTURE)
    header = ["method", "first", "paper", "reward", "paper", "ε", "separate"]
    return [
        Table(
            "Exposing, model-free: the sender's two types, and the seeds that separate them",
            header,
            rows,
        )
    ]


def _openings(study: Study, method: str, settings: dict[str, int]) -> dict[str, Any]:
    seeds = (study.seed + np.arange(1 if study.quick else 10)) % 2**32
    game = games.exposing()
    runs = [study.solve(game, method, sampled=True, seed=seed, **settings) for seed in seeds]
    kinds = game.players[0].types
    return {
        "first": [[run.start().policy("sender", kind)["first"] for kind in kinds] for run in runs],
        "reward": [list(run.type_values["sender"].values()) for run in runs],
        "epsilon": [run.certificate.epsilon for run in runs],
    }


def _curves(study: Study, name: str) -> dict[str, Any]:
    """The published learners take steps of one size, so a shorter run begins a longer one."""
    known = games.exposing()
    game = SimulatedGame.of(known.simulator())
    method: Any = replace(methods.BY_NAME[name](), sampled=True, as_published=True)  # type: ignore[call-arg]

    def learn(round: int, iterations: int, after: LearnedLayer | None) -> LearnedLayer:
        random = luck(study.seed, round)
        lesson = Lesson(
            game, method, Experience.draw(game.playable(), round, None, random), WIDTH, random
        )
        schedule = Schedule(iterations, name == "pg", 0.0, 0.0)
        setup = Setup(belief_points(game, method, round, 1), schedule)
        return lesson.learn(setup, after, Workers(), Budget())

    last = learn(1, ITERATIONS[1], None)
    steps = np.unique(np.geomspace(1, ITERATIONS[1], 4 if study.quick else 40).astype(int))
    signal, guess = (game.playable().states(r, 1, np.random.default_rng(0)) for r in range(2))
    first = []
    for count in steps.tolist():
        layer = learn(0, count, last)
        points, weights = locate(layer.mesh, game.prior[None], by_distance=True)
        first.append(weights[0] @ layer.everywhere(signal)[0, points[0], :2, 0])

    one = np.linspace(0, 1, 201)
    beliefs = np.column_stack([one, 1 - one, np.ones_like(one)])
    points, weights = locate(last.mesh, beliefs, by_distance=True)
    values = last.value(guess).reshape(last.mesh.points.shape)[:, 0] * game.payoff_range[0]
    payoffs = known.payoffs[1, :, 0, 0]  # [type, guess, player]
    truth = payoffs[0, (beliefs[:, :2] @ payoffs[..., 1]).argmax(axis=1), 0]
    learned = (weights * values[points]).sum(axis=1)
    return {"steps": steps, "first": first, "belief": one, "truth": truth, "learned": learned}


def _draw(curves: dict[str, Arrays], path: Path) -> None:
    from matplotlib.figure import Figure

    picture = Figure(figsize=(12, 3), layout="constrained")
    value, *others = map(axes, picture.subplots(1, 1 + len(curves)))
    for n, key in enumerate(("truth", "learned")):
        value.plot(curves["pg"]["belief"], curves["pg"][key], color=colour(4 - 2 * n), label=key)
    value.set(title="The sender's value in round 2", xlabel="belief in type one")
    value.legend(frameon=False, loc="lower left", handlelength=1, borderaxespad=0)
    for ax, (name, curve) in zip(others, curves.items(), strict=True):
        for n, (kind, line) in enumerate([("type one", "-"), ("type two", "--")]):
            ax.semilogx(curve["steps"], curve["first"][:, n], line, color=colour(n), label=kind)
        ax.set(title=f"{name}: chance of first", xlabel="iterations", ylim=(-0.03, 1.03))
    others[-1].legend(frameon=False, loc="lower right")
    with replacing(path) as file:
        picture.savefig(file, format="png", dpi=90)
