"""The simplex is never trusted. Bounds come from its multipliers, and hold whatever those are."""

import numpy as np

from hensnb.core.arrays import Floats, Ints
from hensnb.runtime.compiling import outer_kernel
from hensnb.search.kernels.lp import (
    COLUMNS,
    LOWER,
    MULTIPLIER_STEP,
    NONBASIC,
    REDUCED,
    SUPPORT,
    UPPER,
    Pool,
    Tableau,
    Y,
)


@outer_kernel
def safe_bound(pool: Pool, lp: Tableau, multipliers: Floats, extra: int, reduced: Floats) -> float:
    """Return the Lagrangian bound, and fill in its ``reduced`` costs.

    ``multipliers`` has one entry for each column, then one for the cut ``extra`` if there is one.
    """
    size, columns, bound, count = len(pool.cost), lp.counters[COLUMNS], 0.0, 0
    for j in range(size):
        reduced[j] = 1.0
    for c in range(columns + (extra >= 0)):
        row = lp.labels[NONBASIC, c] - size if c < columns else extra
        steps = np.rint(multipliers[c] * pool.needs[max(row, 0)] / MULTIPLIER_STEP)
        if row >= 0 and steps > 0 and bound + steps * MULTIPLIER_STEP < 1e7:
            pool.support[0, count], pool.support[1, count] = row, int(steps)
            count += 1
            coefficients, multiplier = pool.rows[row], steps * MULTIPLIER_STEP / pool.needs[row]
            bound += steps * MULTIPLIER_STEP
            for j in range(size):
                reduced[j] -= multiplier * coefficients[j]
    for j in range(size):
        bound += reduced[j] * lp.values[LOWER if reduced[j] > 0 else UPPER, j]
    pool.counters[SUPPORT] = count
    return bound - 1e-4


def fix_by_reduced_cost(pool: Pool, lp: Tableau, most: float) -> Ints:
    """Fix, and return, each variable that cannot leave its bound with a cost within ``most``."""
    y, reduced = lp.values[Y], np.empty(len(pool.cost))
    bound = safe_bound(pool, lp, lp.values[REDUCED], -1, reduced)
    free = lp.values[LOWER] < lp.values[UPPER]
    held = free & (bound + np.abs(reduced) > most) & (y == (reduced < 0))
    lp.values[LOWER:, held] = y[held]
    return np.flatnonzero(held)
