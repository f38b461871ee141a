"""The game, its tables and its public tree. It may import only `errors` and `words`.

Axis letters, used beside every array in the package:

    S       states                      T0, T1  each player's types
    A0, A1  each player's most actions  J       T0 + T1: all types, the first player's first
    A       max(A0, A1)                 N       a batch of histories or nodes
    K       belief points               H       rounds

A state's legal actions come first on an action axis; the rest of the axis is zero.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
