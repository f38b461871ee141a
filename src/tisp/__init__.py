"""Certified perfect Bayesian equilibria of two-player stochastic Bayesian games."""

from tisp import games, methods
from tisp.certificate.record import Certificate
from tisp.errors import ConvergenceWarning, GameError, GameWarning
from tisp.formats.load import load_game, load_solution
from tisp.formats.strategy_writer import export_strategies
from tisp.model.conformance import check_simulator
from tisp.model.game import Game
from tisp.model.simulator import Outline, Simulator
from tisp.questions.checking import check
from tisp.questions.playing import play
from tisp.questions.simulating import simulate
from tisp.questions.sweeping import sweep
from tisp.solution import Solution
from tisp.solving import solve
from tisp.strategy.position import Position
from tisp.strategy.turn import Turn

__version__ = "0.1.0"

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
    "check",
    "check_simulator",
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
