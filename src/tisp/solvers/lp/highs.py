"""HiGHS, in a way that Ctrl-C can stop.

SciPy's call returns only when HiGHS is done, and offers no way to cancel it. So a large programme
is solved in a process of its own, which an interrupt ends.
"""

import os
import pickle
import sys
from subprocess import PIPE, Popen
from typing import Any

from scipy.optimize import OptimizeResult, linprog

from tisp.errors import GameError

QUICK = 30_000  # the most entries of a programme that is over sooner than a process starts
CHILD = """
import pickle, sys
from scipy.optimize import linprog
pickle.dump(linprog(**pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
"""


def minimise(**programme: Any) -> OptimizeResult:
    """`scipy.optimize.linprog`, for sparse constraints."""
    if programme["A_ub"].nnz + programme["A_eq"].nnz <= QUICK:
        return linprog(**programme)
    paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-c", CHILD]
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=os.environ | paths) as child:
        try:
            answer, complaint = child.communicate(pickle.dumps(programme))
        finally:
            child.kill()
            child.wait()
    if child.returncode:
        said = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        raise GameError(f"lp: HiGHS failed: {said or f'its process ended with {child.returncode}'}")
    return pickle.loads(answer)
