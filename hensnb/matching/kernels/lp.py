"""The LP ``min cost @ y`` subject to ``rows @ y >= 1`` and bounds, and a dual simplex for it.

A changed model adds rows of any form, with `keep_rows`.

Only tight and nearly tight rows are in the dense tableau, so the pool of cuts can be large. The
simplex goes on from its last basis after a cut or a branch. Its arithmetic is inexact, so only
`safe_bound` may rule anything out.

A compiler can use vector instructions for a floating-point sum only if it may reorder the terms,
and the order that it picks depends on the processor. The last bit of a sum can then break a tie
differently, and send the search another way. So `dot` writes the order out in LLVM's terms. LLVM
also vectorises the greatest of integers but not of floats, so each candidate for a pivot gets an
integer rank.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from hensnb.core.arrays import Bools, Floats, Ints
from hensnb.runtime.compiling import as_int, inner_kernel, kernel, outer_kernel

#: The number of partial sums. Term ``t`` is added to the partial sum ``t % LANES``.
LANES = 16

# The rows of `Tableau.values` and of `Tableau.labels`, and the entries of the two `counters`.
Y, REDUCED, DIRECTION, LOWER, UPPER = range(5)
NONBASIC, BASIC = range(2)
ROWS, COLUMNS, PIVOTS = range(3)
FILLED, CLOCK, SUPPORT, KEPT = range(4)
#: The most cuts that one scan of the pool brings into the tableau.
BATCH = 24
POOL_ROWS = 3000
#: The most pivots that wait to be applied to the tableau. See `_iterate`.
DELAY = 32
#: A certificate's checker rounds coefficients up to multiples of the first, and takes multipliers
#: that are multiples of the second. Bounds here allow for both, so that it accepts each of them.
COEFFICIENT_STEP, MULTIPLIER_STEP = 2.0**-24, 2.0**-16
#: This is taken off each bound, and is far more than the rounding error of its sums.
SAFETY_MARGIN = 1e-4

#: How `solve` ends.
SOLVED, PRUNED, UNFINISHED, STUCK = range(4)
#: The last bits of a rank hold the candidate's place. A tableau has far fewer rows and columns.
_PLACE_BITS = 2**16 - 1


class Pool(NamedTuple):
    #: The cuts ``rows @ y >= needs``, scaled to unit length, and the transpose of ``rows``.
    rows: NDArray[np.float32]
    columns: NDArray[np.float32]
    needs: Floats
    #: When each cut was made, and when it was last in the tableau.
    made: Ints
    used: Ints
    counters: Ints
    #: What each match costs in a bound, and what the simplex minimises, which is a little less.
    weights: Floats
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


def empty_pool(weights: Floats, cost: Floats) -> Pool:
    """Return a pool with no cuts."""
    rows = np.zeros((POOL_ROWS, len(cost)), dtype=np.float32)
    tableau_rows = _tableau_rows(len(cost))
    return Pool(
        rows=rows,
        columns=rows.T.copy(),
        needs=np.zeros(POOL_ROWS),
        made=np.zeros(POOL_ROWS, dtype=np.int64),
        used=np.zeros(POOL_ROWS, dtype=np.int64),
        counters=np.zeros(4, dtype=np.int64),
        weights=weights,
        cost=cost,
        support=np.zeros((2, len(cost) + 1), dtype=np.int64),
        is_new=np.ones(POOL_ROWS, dtype=bool),
        scratch=np.zeros((2, tableau_rows)),
        nonzero=np.zeros(tableau_rows, dtype=np.int64),
        activity=np.zeros(POOL_ROWS, dtype=np.float32),
        floors=np.zeros(tableau_rows),
        ceilings=np.zeros(tableau_rows),
        pivot_columns=_aligned(DELAY, tableau_rows),
        pivot_rows=_aligned(DELAY, len(cost)),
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


def keep_rows(pool: Pool, rows: Floats, needs: Floats) -> None:
    """Put ``rows @ y >= needs`` into an empty pool for good. The numbers may have any sign."""
    count, lengths = len(rows), np.maximum(np.linalg.norm(rows, axis=1), 1e-6)
    rounded_up = (rows + 2e-7 * np.abs(rows)) / lengths[:, None]  # so valid in single precision
    pool.rows[:count], pool.columns[:, :count] = rounded_up, rounded_up.T
    pool.needs[:count] = needs / lengths
    pool.counters[FILLED] = pool.counters[KEPT] = count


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
        row = pool.counters[KEPT] + pool.used[pool.counters[KEPT] :].argmin()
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


@intrinsic
def dot(_: Any, first: Any, second: Any, count: Any) -> Any:
    """Return ``first[:count] @ second[:count]``. Only a kernel can call it.

    The arrays must be contiguous and of one type, and ``count`` must be a multiple of `LANES`.
    """
    if first.dtype != second.dtype or first.layout != "C" or second.layout != "C":
        return None  # numba then refuses to compile the call

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(context.get_value_type(first.dtype), LANES)
        arrays = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:2], arguments[:2], strict=True)
        ]
        starts = [builder.bitcast(array.data, vector.as_pointer()) for array in arrays]
        blocks = builder.sdiv(arguments[2], context.get_constant(types.intp, LANES))
        sums = cgutils.alloca_once(builder, vector, zfill=True)
        with cgutils.for_range(builder, blocks) as loop:
            a, b = (builder.load(builder.gep(start, [loop.index]), align=1) for start in starts)
            builder.store(builder.fadd(builder.load(sums), builder.fmul(a, b)), sums)
        return _add_lanes(builder, builder.load(sums))

    return first.dtype(first, second, types.intp), generate


def _add_lanes(builder: Any, vector: Any) -> Any:
    """Add the upper half of a vector to its lower half, until one number is left."""
    index = ir.IntType(32)
    while (half := vector.type.count // 2) > 0:
        mask = ir.VectorType(index, half)
        lower = builder.shuffle_vector(vector, vector, mask(list(range(half))))
        upper = builder.shuffle_vector(vector, vector, mask(list(range(half, 2 * half))))
        vector = builder.fadd(lower, upper)
    return builder.extract_element(vector, index(0))


@outer_kernel
def solve(pool: Pool, lp: Tableau, most: float, turns: int) -> tuple[int, float]:
    """Pivot from the last basis. PRUNED means a proof that the cost exceeds ``most``.

    After PRUNED or STUCK, the tableau must be restored or reset.
    """
    _settle_columns(lp)
    for _ in range(turns):
        status, value, waiting = _iterate(pool, lp, most, len(pool.pivot_rows))
        if status in (PRUNED, STUCK):
            return status, value
        _apply_pivots(pool, lp, waiting)
        value = _read_levels(pool, lp)
        if status == SOLVED and not _bring_in_cuts(pool, lp):
            return SOLVED, value
    return UNFINISHED, value


@outer_kernel
def try_sides(
    pool: Pool, lp: Tableau, trial: Tableau, most: float, pivots: int, tried: Ints, values: Floats
) -> int:
    """Put in ``values`` the cost after a few pivots with each variable ``tried`` at 0, and at 1.

    The variables must be basic, and ``trial`` must share the slopes of ``lp``. It stops at a side
    that is pruned, and returns its place in ``values``; or else -1.
    """
    _settle_columns(lp)
    for at in range(2 * len(tried)):
        for r in range(len(lp.levels)):
            trial.levels[r], trial.lengths[r] = lp.levels[r], lp.lengths[r]
            trial.labels[0, r], trial.labels[1, r] = lp.labels[0, r], lp.labels[1, r]
        for kind in range(len(lp.values)):
            for j in range(len(pool.cost)):
                trial.values[kind, j] = lp.values[kind, j]
        trial.counters[ROWS], trial.counters[COLUMNS] = lp.counters[ROWS], lp.counters[COLUMNS]
        trial.values[LOWER, tried[at // 2]] = trial.values[UPPER, tried[at // 2]] = at % 2
        status, values[at], _ = _iterate(pool, trial, most, pivots)
        if status == PRUNED:
            return at
    return -1


def fix_by_reduced_cost(pool: Pool, lp: Tableau, most: float) -> None:
    """Fix each variable that cannot leave its bound with a cost within ``most``."""
    y, reduced = lp.values[Y], np.empty(len(pool.cost))
    bound = safe_bound(pool, lp, lp.values[REDUCED], -1, reduced)
    free = lp.values[LOWER] < lp.values[UPPER]
    held = free & (bound + np.abs(reduced) > most) & (y == (reduced < 0))
    lp.values[LOWER:, held] = y[held]


@outer_kernel
def safe_bound(pool: Pool, lp: Tableau, multipliers: Floats, extra: int, reduced: Floats) -> float:
    """Return the Lagrangian bound, and fill in its ``reduced`` costs.

    ``multipliers`` has one entry for each column, then one for the cut ``extra`` if there is one.
    """
    size, columns, bound, count = len(pool.cost), lp.counters[COLUMNS], 0.0, 0
    for j in range(size):
        reduced[j] = pool.weights[j]
    for c in range(columns + (extra >= 0)):
        row = lp.labels[NONBASIC, c] - size if c < columns else extra
        # A cut's multiplier is for the form in which its right side is one.
        unit = pool.needs[row] if row >= pool.counters[KEPT] else 1.0
        steps = np.rint(multipliers[c] * unit / MULTIPLIER_STEP)
        if row >= 0 and steps > 0 and bound + steps * MULTIPLIER_STEP < 1e7:
            pool.support[0, count], pool.support[1, count] = row, int(steps)
            count += 1
            coefficients, multiplier = pool.rows[row], steps * MULTIPLIER_STEP / unit
            bound += steps * MULTIPLIER_STEP * (pool.needs[row] / unit)
            for j in range(size):
                reduced[j] -= multiplier * coefficients[j]
    for j in range(size):
        bound += reduced[j] * lp.values[LOWER if reduced[j] > 0 else UPPER, j]
    pool.counters[SUPPORT] = count
    return bound - SAFETY_MARGIN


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


@inner_kernel
def _drop_loose_cuts(lp: Tableau, size: int) -> None:
    basic, levels = lp.labels[BASIC], lp.levels
    while True:
        loosest = count = 0
        for r in range(lp.counters[ROWS]):
            if basic[r] >= size:
                if count == 0 or levels[r] > levels[loosest]:
                    loosest = r
                count += 1
        if count <= 2 * BATCH:
            return
        last = lp.counters[ROWS] = lp.counters[ROWS] - 1
        basic[loosest], levels[loosest] = basic[last], levels[last]
        lp.lengths[loosest] = lp.lengths[last]
        for c in range(lp.counters[COLUMNS]):
            lp.slopes[loosest, c] = lp.slopes[last, c]


@inner_kernel
def subtract_rows(
    line: Floats, factors: Floats, others: Floats, count: int, width: int, nonzero: Ints
) -> None:
    """Take off ``line`` a multiple of each of the first ``count`` of ``others``, in turn."""
    kept = 0
    for at in range(count):
        nonzero[kept] = at
        kept += 1 if abs(factors[at]) >= 1e-12 else 0
    width = (width + LANES - 1) // LANES * LANES
    # Taking four rows in one pass saves most of the reading and writing of the line.
    for at in range(0, kept - 3, 4):
        p, q, r, s = nonzero[at], nonzero[at + 1], nonzero[at + 2], nonzero[at + 3]
        a, b, c, d = factors[p], factors[q], factors[r], factors[s]
        for t in range(width):
            half = line[t] - a * others[p, t] - b * others[q, t]
            line[t] = half - c * others[r, t] - d * others[s, t]
    for at in range(kept - kept % 4, kept):
        row, factor = nonzero[at], factors[nonzero[at]]
        for t in range(width):
            line[t] -= factor * others[row, t]


@inner_kernel
def _length(line: Floats, columns: int) -> float:
    return 1.0 + dot(line, line, (columns + LANES - 1) // LANES * LANES)


@inner_kernel
def _cost(pool: Pool, y: Floats) -> float:
    in_blocks = len(y) // LANES * LANES
    total = dot(pool.cost, y, in_blocks)
    for j in range(in_blocks, len(y)):
        total += pool.cost[j] * y[j]
    return total


@inner_kernel
def _apply_pivots(pool: Pool, lp: Tableau, waiting: int) -> None:
    """Bring the tableau up to date. One pass for many pivots saves most of the memory traffic."""
    factors, columns = pool.scratch[0], lp.counters[COLUMNS]
    if waiting == 0:
        return
    for r in range(lp.counters[ROWS]):
        for at in range(waiting):
            factors[at] = pool.pivot_columns[at, r]
        subtract_rows(lp.slopes[r], factors, pool.pivot_rows, waiting, columns, pool.nonzero)
        lp.lengths[r] = _length(lp.slopes[r], columns)


@inner_kernel
def _bring_in_cuts(pool: Pool, lp: Tableau) -> bool:
    """Swap the loosest cuts in the tableau for the most violated in the pool, if there are any."""
    y, nonbasic, basic = lp.values[Y], lp.labels[NONBASIC], lp.labels[BASIC]
    size, columns, filled = len(y), lp.counters[COLUMNS], pool.counters[FILLED]
    activity, factors, is_violated = pool.activity, pool.scratch[0], False
    for row in range(filled):
        activity[row] = -pool.needs[row]
    for j in range(size):
        if y[j] > 1e-9:
            value, column = np.float32(y[j]), pool.columns[j]
            for row in range(filled):
                activity[row] += value * column[row]
    for first in range(min(BATCH, filled)):
        worst = first
        for row in range(first, filled, BATCH):
            worst = row if activity[row] < activity[worst] else worst
        if activity[worst] > -1e-4:
            continue
        if not is_violated:
            _drop_loose_cuts(lp, size)
        new, coefficients, is_violated = lp.counters[ROWS], pool.rows[worst], True
        line, level = lp.slopes[new], -pool.needs[worst]
        for c in range(len(line)):
            line[c] = coefficients[nonbasic[c]] if c < columns and nonbasic[c] < size else 0
        for j in range(size):
            level += coefficients[j] * y[j]
        for r in range(new):
            factors[r] = -coefficients[basic[r]] if basic[r] < size else 0.0
        subtract_rows(line, factors, lp.slopes, new, columns, pool.nonzero)
        lp.lengths[new] = _length(line, columns)
        basic[new], lp.levels[new], lp.counters[ROWS] = size + worst, level, new + 1
        pool.used[worst] = pool.counters[CLOCK]
    return is_violated


@inner_kernel
def _settle_columns(lp: Tableau) -> None:
    """Put each nonbasic variable at a bound, note which way it may move, and drop the fixed ones.

    Every variable has two bounds, so any basis is dual feasible with each at the right one.
    """
    y, reduced, lower, upper = lp.values[Y], lp.values[REDUCED], lp.values[LOWER], lp.values[UPPER]
    nonbasic, slopes, rows = lp.labels[NONBASIC], lp.slopes, lp.counters[ROWS]
    direction = lp.values[DIRECTION]
    for c in range(lp.counters[COLUMNS] - 1, -1, -1):
        j, direction[c] = nonbasic[c], 1.0
        if j >= len(y):
            continue
        if reduced[c] < -1e-4 or (reduced[c] < 1e-4 and y[j] > 0.5):
            direction[c] = -1.0
        step = (lower[j] if direction[c] > 0 else upper[j]) - y[j]
        if step != 0:
            y[j] += step
            for r in range(rows):
                lp.levels[r] += slopes[r, c] * step
        if lower[j] == upper[j]:
            last = lp.counters[COLUMNS] = lp.counters[COLUMNS] - 1
            nonbasic[c], reduced[c], direction[c] = nonbasic[last], reduced[last], direction[last]
            for r in range(rows):
                slopes[r, c] = slopes[r, last]
    for r in range(rows):
        for c in range(lp.counters[COLUMNS], lp.counters[COLUMNS] + LANES):
            slopes[r, c] = 0.0
        lp.lengths[r] = _length(slopes[r], lp.counters[COLUMNS])


@inner_kernel
def _read_levels(pool: Pool, lp: Tableau) -> float:
    """Put the basic variables' values in ``y``, and note each row's bounds. Returns the cost."""
    y, floors, ceilings = lp.values[Y], pool.floors, pool.ceilings
    for r in range(lp.counters[ROWS]):
        j, floors[r], ceilings[r] = lp.labels[BASIC, r], 0.0, np.inf
        if j < len(y):
            y[j], floors[r], ceilings[r] = lp.levels[r], lp.values[LOWER, j], lp.values[UPPER, j]
    return _cost(pool, y)


@inner_kernel
def _pivot(pool: Pool, lp: Tableau, waiting: int, out: int, enter: int, delta: float) -> None:
    """Exchange a row and a column. The row is in the pool already, and the slopes can wait."""
    y, reduced, lower, upper = lp.values[Y], lp.values[REDUCED], lp.values[LOWER], lp.values[UPPER]
    alpha, column, factors = pool.pivot_rows[waiting], pool.pivot_columns[waiting], pool.scratch[0]
    rows, inverse, length = lp.counters[ROWS], 1 / alpha[enter], lp.lengths[out]
    for r in range(rows):
        column[r] = lp.slopes[r, enter]
    for at in range(waiting):
        factors[at] = pool.pivot_rows[at, enter]
    subtract_rows(column, factors, pool.pivot_columns, waiting, rows, pool.nonzero)
    for r in range(rows):
        column[r] *= inverse
        lp.levels[r] += column[r] * delta
        lp.lengths[r] = max(lp.lengths[r], column[r] * column[r] * length)
    for r in range(rows, rows + LANES):
        column[r] = 0.0
    # With these two entries, the product also turns the pivot's own row and column round.
    column[out], alpha[enter], theta = 1 + inverse, alpha[enter] - 1, reduced[enter] * inverse
    for c in range(lp.counters[COLUMNS]):
        reduced[c] -= theta * alpha[c]
    entering, leaving = lp.labels[NONBASIC, enter], lp.labels[BASIC, out]
    lp.labels[NONBASIC, enter], lp.labels[BASIC, out] = leaving, entering
    lp.levels[out] = delta * inverse + (y[entering] if entering < len(y) else 0.0)
    lp.lengths[out], lp.values[DIRECTION, enter] = length * inverse * inverse, 1.0
    pool.floors[out], pool.ceilings[out] = 0.0, np.inf
    if entering < len(y):
        pool.floors[out], pool.ceilings[out] = lower[entering], upper[entering]
    if leaving < len(y):
        y[leaving] = lower[leaving] if delta > 0 else upper[leaving]
        lp.values[DIRECTION, enter] = (upper[leaving] - lower[leaving]) * np.sign(delta)
    lp.counters[PIVOTS] += 1
    pool.counters[CLOCK] += 1


@inner_kernel
def _iterate(pool: Pool, lp: Tableau, most: float, pivots: int) -> tuple[int, float, int]:
    """Make up to `DELAY` pivots, leaving the slopes alone. Returns status, cost and pivots."""
    y, reduced = lp.values[Y], lp.values[REDUCED]
    ray, spare, size, columns = pool.scratch[0], pool.scratch[1], len(y), lp.counters[COLUMNS]
    waiting, none = as_int(0), as_int(-1)
    rows, value = lp.counters[ROWS], _read_levels(pool, lp)
    while True:
        out, delta = leaving_row(lp.levels, lp.lengths, pool.floors, pool.ceilings, rows)
        if value > most - 0.002 and safe_bound(pool, lp, reduced, none, spare) > most:
            return PRUNED, value, waiting
        if value > most + 0.1:  # rounding has made the multipliers useless
            return STUCK, value, waiting
        if out < 0 or waiting == pivots:
            return SOLVED if out < 0 else UNFINISHED, value, waiting

        alpha, estimate = pool.pivot_rows[waiting], lp.lengths[out]
        for c in range(columns + LANES):
            alpha[c] = lp.slopes[out, c]
        for at in range(waiting):
            ray[at] = pool.pivot_columns[at, out]
        subtract_rows(alpha, ray, pool.pivot_rows, waiting, columns, pool.nonzero)
        lp.lengths[out] = _length(alpha, columns)
        if lp.lengths[out] > 2 * estimate:
            continue
        sign = np.sign(delta)
        enter, ratio = entering_column(reduced, lp.values[DIRECTION], alpha, sign, columns)
        if enter < 0 or value + (ratio - 1e-3) * abs(delta) > most + 1:
            ray[columns] = (most + 1 - value) / abs(delta)
            for c in range(columns):
                ray[c] = reduced[c] - ray[columns] * sign * alpha[c]
            if safe_bound(pool, lp, ray, lp.labels[BASIC, out] - size, spare) > most:
                return PRUNED, most + 1, waiting
            if enter < 0:
                return STUCK, value, waiting
        value += reduced[enter] * delta / alpha[enter]
        _pivot(pool, lp, waiting, out, enter, delta)
        waiting += 1
