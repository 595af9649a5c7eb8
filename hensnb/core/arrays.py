"""Array and pair types shared across the package."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

#: A hot stream's index and a cold stream's index.
Pair = tuple[int, int]

#: For each pair, the heat that its cold stream receives in each interval.
Flows = dict[Pair, Floats]


def pairs_in(mask: Bools, among: Ints | None = None) -> list[Pair]:
    """Return the pairs that a hot-by-cold table marks, or that a vector marks ``among`` some."""
    return [(i, j) for i, j in (np.argwhere(mask) if among is None else among[mask]).tolist()]
