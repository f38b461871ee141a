"""The method `graph`."""

from dataclasses import dataclass

from tisp.solvers.method import EVERY_KEY, Method


@dataclass(frozen=True, kw_only=True)
class Graph(Method):
    """Backward induction on the beliefs that play needs, with each subgame solved once."""

    _name, _tolerance, _keys = "graph", 1e-8, EVERY_KEY
    _endless = True
