"""The certificate of a strategy that the user brings."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from tisp.certificate.record import Certificate
from tisp.errors import GameError
from tisp.formats.text.source import within
from tisp.model.game import Game
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution
from tisp.strategy.profile import Profile
from tisp.strategy.supplied.function import FunctionRule, Strategy
from tisp.strategy.supplied.profile import SuppliedProfile
from tisp.strategy.supplied.simulated import SimulatedRule

MAX_CALLS = 2_000_000  # of a Python function: histories × types
EXPLOITER_STEPS = 120_000  # fewer than for networks, since each calls the function


def check(
    against: Game | Solution,
    strategy: Strategy | str | os.PathLike[str],
    player: str | None = None,
) -> Certificate:
    """Measure how much any type gains by deviating from `strategy`, at any history.

    against: the game, or a solution of it.
    strategy: a function of a `Turn`, or the path of a table in CSV or JSON.
    player: the one player that `strategy` plays; the solution then plays the other.

    In a simulator's game a trained exploiter measures the gains, which bounds ε from below.
    """
    from tisp.certificate.certify import certify
    from tisp.formats.strategies.table import read_strategies

    if not isinstance(against, Game | Solution):
        raise GameError(f"expected a Game or a Solution, got {type(against).__name__}")
    game = against if isinstance(against, Game) else against.game
    players, solved = [0, 1], None
    if player is not None:
        if not isinstance(against, Solution):
            raise GameError("player: give a solution in place of the game, to play the other side")
        players, solved = [game.player_index(player)], against._profile
    if isinstance(game, SimulatedGame):
        return _exploited(game, strategy, players, solved)
    if callable(strategy):
        profile = SuppliedProfile(game, FunctionRule(game, strategy), players, solved)
        found = certify(profile, MAX_CALLS / sum(game.type_counts[i] for i in players))
    elif isinstance(strategy, str | os.PathLike):
        with within(strategy):
            rule = read_strategies(Path(strategy), game)
            found = certify(SuppliedProfile(game, rule, players, solved))
    else:
        raise GameError(f"strategy: expected a function or a path, got {type(strategy).__name__}")
    return replace(found, estimated=isinstance(against, Solution) and against.certificate.estimated)


def _exploited(
    game: SimulatedGame, strategy: object, players: list[int], solved: Profile | None
) -> Certificate:
    from tisp.certificate.certify import by_type
    from tisp.methods import require_jax

    game.playable()
    if not callable(strategy):
        raise GameError("strategy: a table cannot list a simulator's states; give a function")
    if not game.plain:
        raise GameError(
            f"the exploiter cannot take a simulator with `{game.outline.wider_keys[0]}`; solve it "
            "with 'auto', and check the strategy against that solution's estimated tables"
        )
    require_jax()
    from tisp.solvers.learned.exploiter import exploit

    profile = SuppliedProfile(game, SimulatedRule(game, strategy), players, solved)
    certificate, values = exploit(profile, np.random.default_rng(0), EXPLOITER_STEPS)
    return replace(certificate, values=by_type(game, values))
