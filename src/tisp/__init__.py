"""Certified perfect Bayesian equilibria of two-player stochastic Bayesian games."""

from tisp import games, methods
from tisp.certificate.record import Certificate
from tisp.errors import ConvergenceWarning, GameError, GameWarning
from tisp.formats.functions.builder import build_game
from tisp.formats.load import load_game, load_solution
from tisp.formats.strategies.writer import export_strategies
from tisp.model.game import Game
from tisp.questions.checking import check
from tisp.questions.playing import play
from tisp.questions.simulating import simulate
from tisp.questions.sweeping import sweep
from tisp.simulators.conformance import check_simulator
from tisp.simulators.protocol import Outline, Simulator
from tisp.solution.record import Solution
from tisp.solving import equilibria, solve
from tisp.strategy.position import Position
from tisp.strategy.supplied.function import Turn
from tisp.version import __version__ as __version__

__all__ = [
    "Certificate",
    "ConvergenceWarning",
    "Game",
    "GameError",
    "GameWarning",
    "Outline",
    "Position",
    "Simulator",
    "Solution",
    "Turn",
    "build_game",
    "check",
    "check_simulator",
    "equilibria",
    "export_strategies",
    "games",
    "load_game",
    "load_solution",
    "methods",
    "play",
    "simulate",
    "solve",
    "sweep",
]
