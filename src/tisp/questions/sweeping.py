"""Solving a game at each value of a prior, the horizon, the discount or a parameter."""

import inspect
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from tisp import words
from tisp.errors import GameError, unknown
from tisp.formats.load import file_factory
from tisp.formats.text.source import within
from tisp.model.game import Game
from tisp.model.public_tree import start_states
from tisp.progress import progress
from tisp.running.budget import INTERRUPT
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution
from tisp.solving import solve
from tisp.strategy.profile import Histories


def sweep(
    game: Game | Callable[..., Game] | str | os.PathLike[str],
    over: str,
    values: Iterable[Any],
    *,
    afresh: bool = False,
    **options: Any,
) -> list[dict[str, Any]]:
    """Solve at each of `values`, and return a row of results for each.

    game: a game, its file, or a function that builds one, such as `tisp.games.tagging`.
    over: "horizon", "discount", "prior.TYPE", "prior.PLAYER.TYPE" or a parameter.
    afresh: take each game's own default equilibrium, in place of following one branch.
    options: passed to `solve`. A `checkpoint` gets a folder within it for each value.

    Ctrl-C ends the sweep with the rows that it has.
    """
    game = file_factory(game) if isinstance(game, str | os.PathLike) else game
    if not isinstance(game, Game) and not callable(game):
        raise GameError(f"game: expected a Game or a function, got {type(game).__name__}")
    vary, rows = _varying(game, over), list[dict[str, Any]]()
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if not values:
        raise GameError("values: expected at least one")
    for value in values:  # a bad value should not wait for the solves before it
        with within(f"{over}={value}"):
            vary(value)
    from tisp.questions.branches import Branch

    branch, folder = Branch(vary, options, afresh), options.get("checkpoint")
    try:
        for value in values:
            progress("Sweeping", len(rows), len(values))
            with within(f"{over}={value}"):
                if folder is not None:
                    options["checkpoint"] = Path(folder, f"point-{len(rows) + 1}")
                first = solve(vary(value), **options)
                solution, jump = branch.extend(value, first)
            rows.append({over: value, **_results(solution), "jump": jump})
            if any(INTERRUPT in note for note in first.notes):  # `solve` caught Ctrl-C
                break
    except KeyboardInterrupt:
        if not rows:
            raise
    return rows


def _varying(source: Game | Callable[..., Game], over: str) -> Callable[[Any], Game]:
    """The game as a function of the value that is swept."""
    parameters = [] if isinstance(source, Game) else list(inspect.signature(source).parameters)
    if callable(source) and over in parameters:
        return lambda value: source(**{over: value})
    game = source if isinstance(source, Game) else source()
    if not isinstance(game, Game) or isinstance(game, SimulatedGame):
        raise GameError(f"{over}: in a simulator, only a parameter of its factory can be swept")
    if over in ("horizon", "discount"):
        return lambda value: replace(game, **{over: value})
    priors = defaultdict(list)
    for i, player in enumerate(game.players):
        for t, kind in enumerate(player.types if len(player.types) > 1 else ()):
            priors[f"prior.{kind}"].append((i, t))
            priors[f"prior.{player.name}.{kind}"].append((i, t))
    if over not in priors:
        known = dict.fromkeys(["horizon", "discount", *parameters, *priors])
        raise unknown("quantity to sweep:", over, known)
    if len(priors[over]) > 1:
        raise GameError(f"{over}: both players have this type; write prior.PLAYER.TYPE")
    return lambda value: _with_prior(game, *priors[over][0], value)


def _with_prior(game: Game, player: int, kind: int, chance: float) -> Game:
    """The other types share the rest in their old proportions, or evenly if they had nothing."""
    if not isinstance(chance, Real) or not 0 <= float(chance) <= 1:
        raise GameError("expected a probability from 0 to 1")
    others = np.delete(game.players[player].prior, kind)
    others = others if others.any() else np.ones_like(others)
    prior = np.insert(others / others.sum() * (1 - float(chance)), kind, chance)
    changed = replace(game.players[player], prior=tuple(prior))
    first, second = game.players
    players = [first, changed] if player else [changed, second]
    if (joint := game.joint_prior) is not None:  # what each type believes of the other's stays
        joint = joint * np.expand_dims(prior / game.players[player].prior, 1 - player)
        players[1 - player] = replace(players[1 - player], prior=tuple(joint.sum(axis=player)))
    return replace(game, players=(players[0], players[1]), joint_prior=joint)


def _results(solution: Solution) -> dict[str, Any]:
    certificate = solution.certificate
    row = {
        "method": solution.method,
        "epsilon": certificate.epsilon,
        "epsilon_at_least": certificate.epsilon_at_least,
        "epsilon_at_most": certificate.epsilon_at_most,
        "converged": solution.converged,
        **{key: getattr(solution, key) for key in ("kind", "intuitive", "d1") if solution.kind},
        **({"estimated": True} if certificate.estimated else {}),
    }
    row |= {f"value: {name}": value for name, value in solution.values.items()}
    for name, kinds in solution.type_values.items():
        if len(kinds) > 1:
            row |= {f"type value: {words.who(name, kind)}": kinds[kind] for kind in kinds}
    return row if isinstance(solution.game, SimulatedGame) else row | _openings(solution)


def _openings(solution: Solution) -> dict[str, float]:
    """The chance of each first action of each type that has a choice, over all start states."""
    game, starts = solution.game, start_states(solution.game)
    policies = Histories.begin(solution._profile, starts).policy
    chances: dict[str, float] = defaultdict(float)
    for i, player in enumerate(game.players):
        for t, kind in enumerate(player.types if game.action_counts[starts, i].max() > 1 else ()):
            for state, policy in zip(starts, policies[:, game.types_of(i)][:, t], strict=True):
                for action, chance in zip(game.actions[state][i], policy, strict=False):
                    column = f"opening: {words.who(player.name, kind)}: {action}"
                    chances[column] += float(game.start[state] * chance)
    return dict(chances)
