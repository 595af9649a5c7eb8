"""The LP ``min cost @ y`` subject to ``rows @ y >= 1`` and bounds: its cuts, and its tableau.

Only tight and nearly tight rows are in the tableau, so the pool of cuts can be large.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hensnb.core.arrays import Bools, Floats, Ints
from hensnb.runtime.compiling import kernel
from hensnb.search.kernels.vectors import LANES

# The rows of `Tableau.values` and of `Tableau.labels`, and the entries of the two `counters`.
Y, REDUCED, DIRECTION, LOWER, UPPER = range(5)
NONBASIC, BASIC = range(2)
ROWS, COLUMNS, PIVOTS = range(3)
FILLED, CLOCK, SUPPORT = range(3)
#: The most cuts that one scan of the pool brings into the tableau.
BATCH = 24
POOL_ROWS = 3000
#: The most pivots that wait to be applied to the tableau. See ``dual_simplex.py``.
DELAY = 32
#: A certificate's checker rounds coefficients up to multiples of the first, and takes multipliers
#: that are multiples of the second. Bounds here allow for both, so that it accepts each of them.
COEFFICIENT_STEP, MULTIPLIER_STEP = 2.0**-24, 2.0**-16


class Pool(NamedTuple):
    #: The cuts ``rows @ y >= needs``, scaled to unit length, and the transpose of ``rows``.
    rows: NDArray[np.float32]
    columns: NDArray[np.float32]
    needs: Floats
    #: When each cut was made, and when it was last in the tableau.
    made: Ints
    used: Ints
    counters: Ints
    #: What the simplex minimises. Bounds count each match as exactly one.
    cost: Floats
    #: For a certificate: the rows of the last bound with their multipliers, as whole steps, and
    #: whether each row has changed since it was written.
    support: Ints
    is_new: Bools
    #: Room for the kernels to work in, so that they allocate nothing.
    scratch: Floats
    nonzero: Ints
    activity: NDArray[np.float32]
    #: The least and the greatest value that each row's basic variable may have.
    floors: Floats
    ceilings: Floats
    #: Each pivot that waits takes the product of a column and a row off the tableau.
    pivot_columns: Floats
    pivot_rows: Floats


class Tableau(NamedTuple):
    #: How each basic variable moves with each nonbasic one, and its value.
    slopes: Floats
    levels: Floats
    #: One more than each row's squared length. It is an estimate while pivots wait.
    lengths: Floats
    values: Floats
    #: What each column and row stands for. The surplus of cut ``r`` is ``len(cost) + r``.
    labels: Ints
    #: A fixed variable loses its column, so going back up the tree takes a saved tableau.
    counters: Ints


def _aligned(rows: int, columns: int) -> Floats:
    """Return zeros, with room for `LANES` more columns, whose rows start on cache lines.

    Loops over a row run to a multiple of `LANES`, so that they use vector instructions to the end.
    """
    width = (columns // LANES + 2) * LANES
    room = np.zeros(rows * width + 8)
    start = -room.ctypes.data % 64 // room.itemsize
    return room[start : start + rows * width].reshape(rows, width)


def _tableau_rows(size: int) -> int:
    """Return the rows that a tableau needs for ``size`` variables, and for loose cuts."""
    return size + 4 * BATCH


def empty_pool(cost: Floats) -> Pool:
    """Return a pool with no cuts."""
    rows = np.zeros((POOL_ROWS, len(cost)), dtype=np.float32)
    made, used = np.zeros((2, POOL_ROWS), dtype=np.int64)
    tableau_rows = _tableau_rows(len(cost))
    return Pool(
        rows,
        rows.T.copy(),
        np.zeros(POOL_ROWS),
        made,
        used,
        np.zeros(3, dtype=np.int64),
        cost,
        np.zeros((2, len(cost) + 1), dtype=np.int64),
        np.ones(POOL_ROWS, dtype=bool),
        np.zeros((2, tableau_rows)),
        np.zeros(tableau_rows, dtype=np.int64),
        np.zeros(POOL_ROWS, dtype=np.float32),
        np.zeros(tableau_rows),
        np.zeros(tableau_rows),
        _aligned(DELAY, tableau_rows),
        _aligned(DELAY, len(cost)),
    )


def empty_tableau(size: int) -> Tableau:
    """Return room for ``size`` variables, and for loose cuts beside them."""
    rows = _tableau_rows(size)
    labels, counters = np.zeros((2, rows), dtype=np.int64), np.zeros(3, dtype=np.int64)
    levels, lengths = np.zeros((2, rows))
    return Tableau(_aligned(rows, size), levels, lengths, np.zeros((5, size)), labels, counters)


def reset(pool: Pool, lp: Tableau) -> None:
    """Start again with no tight rows, which also clears accumulated rounding."""
    lp.labels[NONBASIC, : len(pool.cost)], lp.values[REDUCED] = range(len(pool.cost)), pool.cost
    lp.counters[:] = 0, len(pool.cost), 0


def saved(lp: Tableau) -> Tableau:
    """Return a copy for `restore`, which holds only the rows and columns in use."""
    slopes = lp.slopes[: lp.counters[ROWS], : lp.counters[COLUMNS]]
    return Tableau._make(array.copy() for array in lp._replace(slopes=slopes))


def restore(pool: Pool, lp: Tableau, earlier: Tableau, clock: int) -> None:
    """Go back to a tableau saved at ``clock``, or to its bounds if one of its cuts is gone."""
    rows, columns = earlier.slopes.shape
    lp.slopes[:rows, :columns] = earlier.slopes
    lp.levels[:], lp.lengths[:], lp.values[:], lp.labels[:], lp.counters[:] = earlier[1:]
    held = np.append(lp.labels[NONBASIC, :columns], lp.labels[BASIC, :rows])
    if (pool.made[held[held >= len(pool.cost)] - len(pool.cost)] > clock).any():
        reset(pool, lp)


@kernel
def add_cut(pool: Pool, lp: Tableau, coefficients: Floats) -> int:
    """Store ``coefficients @ y >= 1``, over the least recently used cut if the pool is full."""
    size, row = len(pool.cost), pool.counters[FILLED]
    pool.counters[CLOCK] += 1
    if row == len(pool.rows):
        for side, count in ((NONBASIC, lp.counters[COLUMNS]), (BASIC, lp.counters[ROWS])):
            for held in lp.labels[side, :count]:
                if held >= size:
                    pool.used[held - size] = pool.counters[CLOCK]
        row = pool.used.argmin()
    else:
        pool.counters[FILLED] += 1
    norm = 1e-6
    for j in range(size):
        norm += coefficients[j] * coefficients[j]
    pool.needs[row], pool.is_new[row] = 1 / np.sqrt(norm), True
    pool.made[row] = pool.used[row] = pool.counters[CLOCK]
    for j in range(size):  # rounded up, so that the cut stays valid in single precision
        coefficient = coefficients[j] + COEFFICIENT_STEP * (coefficients[j] > 0)
        pool.rows[row, j] = pool.columns[j, row] = coefficient * pool.needs[row] * (1 + 2e-7)
    return row
