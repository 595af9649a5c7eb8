"""A small dense dual simplex for ``min cost @ y`` subject to ``rows @ y >= 1`` and bounds.

Only tight and nearly tight rows are in the tableau, so the pool of cuts can be large. The simplex
is never trusted: `safe_bound` recomputes each bound from the multipliers, which is valid whatever
they are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hensnb.core.arrays import Bools, Floats, Ints
from hensnb.kernels.jit import kernel, reordering_kernel

# The rows of `Tableau.values`, of `Tableau.labels`, and the entries of `Pool.counters`.
Y, REDUCED, LOWER, UPPER = range(4)
NONBASIC, BASIC, SIZE = range(3)
FILLED, CLOCK, PIVOTS, SUPPORT = range(4)
SOLVED, PRUNED, UNFINISHED, STUCK = range(4)
#: The most cuts that one scan of the pool brings into the tableau.
BATCH = 24
POOL_ROWS = 3000
#: A certificate's checker rounds coefficients up to multiples of the first, and takes multipliers
#: that are multiples of the second. Bounds here allow for both, so that it accepts each of them.
COEFFICIENT_STEP, MULTIPLIER_STEP = 2.0**-24, 2.0**-16


class Pool(NamedTuple):
    #: The cuts ``rows @ y >= needs``, scaled to unit length, and the transpose of ``rows``.
    rows: NDArray[np.float32]
    columns: NDArray[np.float32]
    needs: Floats
    #: When each cut was last in the tableau.
    used: Ints
    counters: Ints
    cost: Floats
    #: For a certificate: the rows of the last bound with their multipliers, as whole steps, and
    #: whether each row has changed since it was written.
    support: Ints
    is_new: Bools


class Tableau(NamedTuple):
    #: How each basic variable moves with each nonbasic one, and its value.
    slopes: Floats
    levels: Floats
    values: Floats
    #: What each column and row stands for. The surplus of cut ``r`` is ``len(cost) + r``.
    labels: Ints


def empty_pool(cost: Floats) -> Pool:
    """Return a pool with no cuts."""
    rows = np.zeros((POOL_ROWS, len(cost)), dtype=np.float32)
    used, counters = np.zeros(POOL_ROWS, dtype=np.int64), np.zeros(4, dtype=np.int64)
    support, is_new = np.zeros((2, len(cost) + 1), dtype=np.int64), np.ones(POOL_ROWS, dtype=bool)
    return Pool(rows, rows.T.copy(), np.zeros(POOL_ROWS), used, counters, cost, support, is_new)


def empty_tableau(size: int) -> Tableau:
    """Return room for ``size`` variables, and for loose cuts beside them."""
    rows = size + 4 * BATCH
    labels = np.zeros((3, rows), dtype=np.int64)
    return Tableau(np.zeros((rows, size)), np.zeros(rows), np.zeros((4, size)), labels)


def reset(pool: Pool, lp: Tableau) -> None:
    """Start again with no tight rows, which also clears accumulated rounding."""
    lp.labels[NONBASIC, : len(pool.cost)], lp.values[REDUCED] = range(len(pool.cost)), pool.cost
    lp.labels[SIZE, 0] = pool.counters[PIVOTS] = 0


def copy_tableau(source: Tableau, target: Tableau) -> None:
    rows = source.labels[SIZE, 0]
    target.slopes[:rows] = source.slopes[:rows]
    target.levels[:], target.values[:], target.labels[:] = source[1:]


@kernel
def add_cut(pool: Pool, lp: Tableau, coefficients: Floats) -> int:
    """Store ``coefficients @ y >= 1``, over the stalest cut if the pool is full."""
    size, row = len(pool.cost), pool.counters[FILLED]
    pool.counters[CLOCK] += 1
    if row == len(pool.rows):
        for side, count in ((NONBASIC, size), (BASIC, lp.labels[SIZE, 0])):
            for held in lp.labels[side, :count]:
                if held >= size:
                    pool.used[held - size] = pool.counters[CLOCK]
        row = pool.used.argmin()
    else:
        pool.counters[FILLED] += 1
    norm = 1e-6
    for j in range(size):
        norm += coefficients[j] ** 2
    pool.needs[row], pool.used[row] = norm**-0.5, pool.counters[CLOCK]
    pool.is_new[row] = True
    for j in range(size):  # rounded up, so that the cut stays valid in single precision
        coefficient = coefficients[j] + COEFFICIENT_STEP * (coefficients[j] > 0)
        pool.rows[row, j] = pool.columns[j, row] = coefficient * pool.needs[row] * (1 + 2e-7)
    return row


@kernel
def safe_bound(pool: Pool, lp: Tableau, multipliers: Floats, extra: int, reduced: Floats) -> float:
    """Return the Lagrangian bound, and fill in its ``reduced`` costs.

    ``multipliers`` has one entry for each column, then one for the cut ``extra`` if there is one.
    """
    size, bound, count = len(pool.cost), 0.0, 0
    for j in range(size):
        reduced[j] = pool.cost[j]
    for c in range(size + (extra >= 0)):
        row = lp.labels[NONBASIC, c] - size if c < size else extra
        steps = np.rint(multipliers[c] * pool.needs[max(row, 0)] / MULTIPLIER_STEP)
        if row >= 0 and steps > 0 and bound + steps * MULTIPLIER_STEP < 1e7:
            pool.support[0, count], pool.support[1, count], count = row, int(steps), count + 1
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


@kernel
def _delete_row(lp: Tableau, r: int) -> None:
    last = lp.labels[SIZE, 0] = lp.labels[SIZE, 0] - 1
    lp.labels[BASIC, r], lp.levels[r] = lp.labels[BASIC, last], lp.levels[last]
    for c in range(lp.slopes.shape[1]):
        lp.slopes[r, c] = lp.slopes[last, c]


@kernel
def _bring_in_cuts(pool: Pool, lp: Tableau) -> bool:
    """Swap the loosest cuts in the tableau for the most violated in the pool, if there are any."""
    y, filled, basic = lp.values[Y], pool.counters[FILLED], lp.labels[BASIC]
    size = len(y)
    activity = np.zeros(filled, dtype=np.float32)
    for j in range(size):
        if y[j] > 1e-9:
            value, column = np.float32(y[j]), pool.columns[j]
            for row in range(filled):
                activity[row] += value * column[row]
    worst, gaps = np.full(BATCH, -1), np.full(BATCH, 1e-4)
    for row in range(filled):
        if pool.needs[row] - activity[row] > gaps[row % BATCH]:
            worst[row % BATCH], gaps[row % BATCH] = row, pool.needs[row] - activity[row]
    if worst.max() < 0:
        return False
    while True:
        loosest, count = size, 0
        for r in range(lp.labels[SIZE, 0]):
            if basic[r] >= size:
                loosest = r if count == 0 or lp.levels[r] > lp.levels[loosest] else loosest
                count += 1
        if count <= 2 * BATCH:
            break
        _delete_row(lp, loosest)
    for row in worst:
        if row >= 0:
            new, coefficients = lp.labels[SIZE, 0], pool.rows[row]
            line, level = lp.slopes[new], -pool.needs[row]
            for c in range(size):
                line[c] = (
                    coefficients[lp.labels[NONBASIC, c]] if lp.labels[NONBASIC, c] < size else 0
                )
                level += coefficients[c] * y[c]
            for r in range(new):
                if basic[r] < size and coefficients[basic[r]] != 0:
                    factor, other = float(coefficients[basic[r]]), lp.slopes[r]
                    for c in range(size):
                        line[c] += factor * other[c]
            basic[new], lp.levels[new], lp.labels[SIZE, 0] = size + row, level, new + 1
            pool.used[row] = pool.counters[CLOCK]
    return True


@reordering_kernel
def _length(line: Floats, direction: Floats) -> float:
    total = 1.0
    for c in range(len(line)):
        total += (line[c] * direction[c]) ** 2
    return total


@kernel
def solve(pool: Pool, lp: Tableau, most: float, pivots: int, scan: bool) -> tuple[int, float]:
    """Pivot from the last basis. PRUNED means a proof that the cost exceeds ``most``."""
    slopes, levels, size = lp.slopes, lp.levels, len(pool.cost)
    y, reduced, lower, upper = lp.values[Y], lp.values[REDUCED], lp.values[LOWER], lp.values[UPPER]
    nonbasic, basic = lp.labels[NONBASIC], lp.labels[BASIC]
    alpha, ray, scratch, direction = (
        np.empty(size),
        np.empty(size + 1),
        np.empty(size),
        np.ones(size),
    )
    # Every variable has two bounds, so any basis is dual feasible with each at the right one.
    for c in range(size):
        j = nonbasic[c]
        if j < size:
            step = (lower[j] if reduced[c] >= 0 else upper[j]) - y[j]
            direction[c] = (upper[j] - lower[j]) * (1 if reduced[c] >= 0 else -1)
            if step != 0:
                y[j] += step
                for r in range(lp.labels[SIZE, 0]):
                    levels[r] += slopes[r, c] * step

    value, none = 0.0, -min(size, 1)  # a literal -1 would compile safe_bound twice
    for _ in range(pivots):
        # The leaving row, by steepest edge.
        rows, out, delta, worst = lp.labels[SIZE, 0], -1, 0.0, 0.0
        for r in range(rows):
            j, gap = basic[r], max(-levels[r], 0.0)
            if j < size:
                y[j] = levels[r]
                gap = min(max(levels[r], lower[j]), upper[j]) - levels[r]
            if abs(gap) > 1e-5 and gap**2 > worst:
                score = gap**2 / _length(slopes[r], direction)
                if score > worst:
                    out, delta, worst = r, gap, score
        value = 0.0
        for j in range(size):
            value += pool.cost[j] * y[j]
        if value > most + 2e-4 and safe_bound(pool, lp, reduced, none, scratch) > most:
            return PRUNED, value
        if out < 0:
            if scan and _bring_in_cuts(pool, lp):
                continue
            return SOLVED, value

        sign, enter, ratio = 1.0 if delta > 0 else -1.0, -1, np.inf
        for c in range(size):
            alpha[c] = slopes[out, c]
            pull = alpha[c] * direction[c] * sign
            if pull > 1e-7 and abs(reduced[c]) + 1e-7 < ratio * pull:
                enter, ratio = c, (abs(reduced[c]) + 1e-7) / pull
        if enter < 0 or value + (ratio - 1e-3) * abs(delta) > most + 1:
            ray[size] = (most + 1 - value) / abs(delta)
            for c in range(size):
                ray[c] = reduced[c] - ray[size] * sign * alpha[c]
            if safe_bound(pool, lp, ray, basic[out] - size, scratch) > most:
                return PRUNED, most + 1
            if enter < 0:
                return STUCK, value

        inverse = 1 / alpha[enter]
        step, theta, entering, leaving = (
            delta * inverse,
            reduced[enter] * inverse,
            nonbasic[enter],
            basic[out],
        )
        for r in range(rows):
            line = slopes[r]
            factor = line[enter] * inverse
            if r != out and abs(factor) > 1e-12:
                levels[r] += line[enter] * step
                for c in range(size):
                    line[c] -= factor * alpha[c]
                line[enter] = factor
        for c in range(size):
            reduced[c] -= theta * alpha[c]
            slopes[out, c] = -alpha[c] * inverse
        reduced[enter], slopes[out, enter] = theta, inverse
        nonbasic[enter], basic[out], direction[enter] = leaving, entering, 1.0
        levels[out] = step + (y[entering] if entering < size else 0.0)
        if leaving < size:
            y[leaving] = lower[leaving] if delta > 0 else upper[leaving]
            direction[enter] = (upper[leaving] - lower[leaving]) * sign
        pool.counters[PIVOTS] += 1
        pool.counters[CLOCK] += 1
    return UNFINISHED, value
