"""Kernels: loops over arrays that Numba compiles, once there is enough work to pay for it.

A kernel only fills arrays that its Python wrapper allocated. That lets it run without reference
counts, which otherwise cost more than the arithmetic of a small round, and without the GIL, so
plain threads use every core.

Loading Numba takes longer than solving a small game, so kernels begin as plain Python. Both ways
must give the same bits: write a sum as a loop, because NumPy adds in another order.

It imports nothing else of tisp.
"""

from tisp.compiled.kernels import inlined, kernel, subroutine
from tisp.compiled.threads import in_threads, spans, thread_count

__all__ = ["in_threads", "inlined", "kernel", "spans", "subroutine", "thread_count"]
