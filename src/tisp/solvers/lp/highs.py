"""HiGHS, in a way that Ctrl-C can stop.

SciPy's call returns only when HiGHS is done, and offers no way to cancel it. So a large programme
is solved in a process of its own, which an interrupt ends.
"""

import os
import pickle
import sys
from contextlib import ExitStack, suppress
from subprocess import PIPE, Popen
from tempfile import TemporaryFile
from typing import Any

from scipy.optimize import OptimizeResult, linprog

from tisp.errors import GameError
from tisp.running.budget import TIME_LIMIT, Budget, OutOfTime

QUICK = 30_000  # the most entries of a programme that is over sooner than a process starts
TIME_UP = 1  # the status with which HiGHS reports its limit
CHILD = """
import pickle, sys
from scipy.optimize import linprog
while True:
    pickle.dump(linprog(**pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    sys.stdout.flush()
"""


class Highs(ExitStack):
    """Solves programmes one after another. Leaving its block ends its process."""

    def __init__(self, budget: Budget, algorithm: str, tolerance: float = 1e-7) -> None:
        super().__init__()
        self.budget, self.algorithm = budget, algorithm
        self.options = {f"{side}_feasibility_tolerance": tolerance for side in ("primal", "dual")}
        self.child: Popen[bytes] | None = None

    def minimise(self, **programme: Any) -> OptimizeResult:
        """`scipy.optimize.linprog`, for sparse constraints. It returns only an optimum."""
        self.budget.check()
        options = {**self.options, "time_limit": self.budget.left}
        programme |= {"method": self.algorithm, "options": options}
        small = programme["A_ub"].nnz + programme["A_eq"].nnz <= QUICK
        result = linprog(**programme) if small else self._apart(programme)
        if result.status == TIME_UP:
            self.budget.stopped = TIME_LIMIT
            raise OutOfTime
        if result.status != 0:
            raise GameError(f"lp: HiGHS failed: {result.message}")
        return result

    def _apart(self, programme: dict[str, Any]) -> OptimizeResult:
        child = self.child = self.child or self._start()
        assert child.stdin
        assert child.stdout
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(programme, child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)
        child.kill()
        status = child.wait()
        self.complaints.seek(0)
        said = self.complaints.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise GameError(f"lp: HiGHS failed: {said or f'its process ended with {status}'}")

    def _start(self) -> Popen[bytes]:
        self.complaints = self.enter_context(TemporaryFile())  # noqa: SIM115
        paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        command, env = [sys.executable, "-P", "-c", CHILD], os.environ | paths
        child = Popen(command, stdin=PIPE, stdout=PIPE, stderr=self.complaints, env=env)
        self.callback(child.communicate)
        self.callback(child.kill)
        return child
