"""Certified perfect Bayesian equilibria of two-player stochastic Bayesian games."""

from tisp import games
from tisp.errors import ConvergenceWarning, GameError
from tisp.model.game import Game

__all__ = ["ConvergenceWarning", "Game", "GameError", "games"]
