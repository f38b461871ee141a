"""Backward induction, the loop that every form of TISP shares (the paper's Algorithm 1)."""

from collections.abc import Callable
from typing import TypeVar

from tisp.progress import progress
from tisp.running.budget import Budget

Solved = TypeVar("Solved")


def induce(
    rounds: int,
    solve_round: Callable[[int, Solved | None], Solved],
    budget: Budget,
    task: str = "Solving rounds",
) -> list[Solved]:
    """Solve the rounds from the last to the first, each given the one after it.

    Returns the finished rounds in order of play. If the budget ran out, the earliest are missing.
    """
    finished: list[Solved] = []
    with budget.stoppable():
        for round in reversed(range(rounds)):
            budget.check()
            finished.append(solve_round(round, finished[-1] if finished else None))
            progress(task, len(finished), rounds)
    return finished[::-1]
