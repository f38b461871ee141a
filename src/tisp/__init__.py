"""Certified perfect Bayesian equilibria of two-player stochastic Bayesian games."""

from tisp import games, methods
from tisp.certificate.record import Certificate
from tisp.errors import ConvergenceWarning, GameError
from tisp.formats.load import load_game, load_solution
from tisp.model.game import Game
from tisp.model.simulator import Outline, Simulator
from tisp.solution import Solution
from tisp.solving import solve
from tisp.strategy.position import Position

__all__ = [
    "Certificate",
    "ConvergenceWarning",
    "Game",
    "GameError",
    "Outline",
    "Position",
    "Simulator",
    "Solution",
    "games",
    "load_game",
    "load_solution",
    "methods",
    "solve",
]
