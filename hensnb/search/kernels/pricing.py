"""The dual simplex's choice of a row to leave the basis, and of a column to enter it.

The compiler uses vector instructions to find the greatest of integers, but not of floats. So each
candidate gets an integer rank.
"""

import numpy as np

from hensnb.core.arrays import Floats
from hensnb.runtime.compiling import inner_kernel

#: The last bits of a rank hold the candidate's place. A tableau has far fewer rows and columns.
_PLACE_BITS = 2**16 - 1


@inner_kernel
def _rank(score: float, place: int) -> int:
    """Return the bits of ``score``, which rise with it if it is positive, ending in ``place``."""
    return (int(np.float64(score).view(np.int64)) & ~_PLACE_BITS) | place


@inner_kernel
def leaving_row(
    levels: Floats, lengths: Floats, floors: Floats, ceilings: Floats, rows: int
) -> tuple[int, float]:
    """Choose by steepest edge. Returns the row, or -1, and how far it is out of its bounds."""
    worst = -1
    for r in range(rows):
        below, above = floors[r] - levels[r], levels[r] - ceilings[r]
        gap = below if below > above else above
        rank = _rank(gap * gap / lengths[r], r)
        worst = max(worst, rank if gap > 1e-5 else -1)
    if worst < 0:
        return -1, 0.0
    out = worst & _PLACE_BITS
    return out, (floors[out] if levels[out] < floors[out] else ceilings[out]) - levels[out]


@inner_kernel
def entering_column(
    reduced: Floats, direction: Floats, alpha: Floats, sign: float, columns: int
) -> tuple[int, float]:
    """Harris's ratio test: the largest pivot among the near ties. Returns it, or -1, and its ratio.

    Cuts are in single precision, so a tiny pivot may be nothing but their rounding.
    """
    steepest = 0
    for c in range(columns):
        pull, room = alpha[c] * direction[c] * sign, reduced[c] * direction[c]
        steepest = max(steepest, _rank(pull / ((room if room > 0 else 0.0) + 2e-6), 0))
    longest = 1 / float(np.int64(steepest).view(np.float64)) if steepest else 1e30
    largest = -1
    for c in range(columns):
        pull = alpha[c] * direction[c] * sign
        is_near = (reduced[c] * direction[c] <= longest * pull) & (pull > 1e-7)
        largest = max(largest, _rank(pull, c) if is_near else -1)
    if largest < 0:
        return -1, longest
    enter = largest & _PLACE_BITS
    if reduced[enter] * direction[enter] < 0:
        reduced[enter] = 0.0
    return enter, longest
