"""Inequalities in the matches alone, and heuristics that find violated ones.

A cut gives each stream an interval. Below it, the hot streams hold more heat than the cold
streams need by some surplus, which must reach cold streams above theirs. So the capacities of
the chosen pairs across the cut add up to the surplus. That holds for any choice of intervals,
so the searches here can miss a cut but never make a false one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hensnb.core.arrays import Bools, Floats, Ints
from hensnb.runtime.compiling import as_int, inner_kernel, kernel
from hensnb.search.kernels.lp import COLUMNS, NONBASIC, Pool, Tableau, Y, add_cut

# The kinds of row in `CutData.origins` that are not cuts.
PARTITION, DEGREE, MERGED = -1, -2, -3
#: A cut is rounded after scaling by a multiple of one over this. See `_rounded`.
SCALE_STEPS = 16
#: The scales tried, the share of searches that start from a tight cut, and the activity below
#: which a cut may be violated once it is rounded.
SCALES = (0, *(whole * SCALE_STEPS + rest for whole in range(1, 7) for rest in range(0, 16, 3)))
SHARE_FROM_TIGHT, MAX_ACTIVITY = 0.8, 1.1
#: The integer that stands for 1 in `_activity`. The sum over 1,000 matches still fits in 32 bits.
WEIGHT_SCALE = 2**20


class CutData(NamedTuple):
    """An instance with its total heat scaled to one. Streams are numbered together, hot first."""

    ends: Ints
    tails: Floats
    #: The boundaries above each stream's first heat, and below its last.
    spans: Ints
    #: ``capacity[p, s, t]``: the most that pair ``p`` can send from ``s`` down to above ``t``.
    capacity: Floats
    #: For each section: its first and last boundary and most parts, its streams, and its pairs.
    sections: Ints
    members: Bools
    usable: Bools
    #: For each row of the pool: its cut, its section and its rounding. Or else each stream's group
    #: or the one stream, then the kind of row, and its section.
    origins: Ints
    #: The heat that a network may leave undelivered, which comes off every surplus.
    margin: float
    #: The heat by which a block may be out of balance.
    block_margin: float


@kernel
def capacities(supply: Floats, demand: Floats, residuals: Floats, pairs: Ints) -> Floats:
    """Return `CutData.capacity`, by one pass of MHG from each starting interval."""
    k = supply.shape[1]
    table = np.zeros((len(pairs), k + 1, k + 1))
    for p in range(len(pairs)):
        for start in range(k):
            carry = 0.0
            for t in range(start, k):
                carry += supply[pairs[p, 0], t]
                given = min(carry, demand[pairs[p, 1], t])
                table[p, start, t + 1] = table[p, start, t] + given
                carry = min(carry - given, residuals[t + 1])
    return table


@inner_kernel
def _rounded(share: float, scale: int) -> float:
    """Strengthen a coefficient by mixed-integer rounding, since matches come in whole numbers.

    The cut is first multiplied by ``scale / SCALE_STEPS``. A scale of 0 leaves it as it is.
    """
    if share <= 0 or share >= 1 or scale == 0:
        return min(max(share, 0.0), 1.0)
    scaled, rest = share * scale / SCALE_STEPS + 1e-9, scale % SCALE_STEPS
    whole = np.floor(scaled)
    last = min((scaled - whole) * SCALE_STEPS / rest, 1.0) if rest else 1.0
    return (whole + last) / (scale // SCALE_STEPS + 1)


@kernel
def offer_cut(
    data: CutData, pool: Pool, lp: Tableau, cut: Ints, section: int, least: float
) -> bool:
    """Add the most violated form of a cut, if its violation is at least ``least``."""
    y, ends, surplus = lp.values[Y], data.ends, -data.margin
    for v in range(len(cut)):
        surplus += data.tails[v, cut[v]]
    if surplus <= 0:
        return False
    shares, weights, count = np.empty(len(y)), np.empty(len(y)), 0
    for p in range(len(y)):
        if y[p] > 1e-9:
            shares[count] = data.capacity[p, cut[ends[p, 0]], cut[ends[p, 1]]] / surplus
            weights[count] = y[p]
            if shares[count] > 0:
                count += 1
    best, chosen = np.inf, as_int(0)
    for scale in SCALES:
        activity = 0.0
        for at in range(count):
            activity += weights[at] * _rounded(shares[at], scale)
        if activity < best - 1e-3:
            best, chosen = activity, scale
    if best > 1 - least:
        return False
    for p in range(len(y)):
        shares[p] = _rounded(data.capacity[p, cut[ends[p, 0]], cut[ends[p, 1]]] / surplus, chosen)
    origin = data.origins[add_cut(pool, lp, shares)]
    for v in range(len(cut)):
        origin[v] = cut[v]
    origin[len(cut)], origin[len(cut) + 1] = section, chosen
    return True


class Support(NamedTuple):
    """The pairs that the LP uses, and room for `_descend` to work in."""

    pairs: Ints
    #: The places in ``pairs`` of each stream's own, and their number.
    own: NDArray[np.uint32]
    degree: Ints
    #: Each one's value times `WEIGHT_SCALE`, and its capacity across the present cut. Both end
    #: in zeros.
    weights: NDArray[np.float32]
    crossing: NDArray[np.float32]
    #: For each pair of the stream that is moving: where its capacities start in the flat table.
    offsets: Ints


@kernel
def support_of(data: CutData, y: Floats) -> Support:
    """Return the pairs whose value in ``y`` is positive."""
    size, count = len(data.tails), 0
    pairs, weights = np.empty(len(y), dtype=np.int64), np.zeros(len(y) + 32, dtype=np.float32)
    own, degree = np.empty((size, size), dtype=np.uint32), np.zeros(size, dtype=np.int64)
    for p in range(len(y)):
        if y[p] > 1e-6:
            for v in data.ends[p]:
                own[v, degree[v]] = count
                degree[v] += 1
            pairs[count], weights[count] = p, y[p] * WEIGHT_SCALE
            count += 1
    padded = (count + 31) // 32 * 32
    crossing, offsets = np.zeros(padded, dtype=np.float32), np.empty(size, dtype=np.int64)
    return Support(pairs[:count], own, degree, weights[:padded], crossing, offsets)


@inner_kernel
def _activity(support: Support, surplus: float) -> float:
    """Return the lower activity of a cut's two simplest forms: as it is, and in halves."""
    weights, crossing = support.weights, support.crossing
    inverse, one, zero = np.float32(1 / surplus), np.float32(1), np.float32(0)
    # The terms are added as integers, whose sum is the same in any order and on any processor.
    plain = halves = np.int32(0)
    for at in range(len(weights)):
        share, weight = crossing[at] * inverse, weights[at]
        plain = np.int32(plain + np.int32(weight * (share if share < one else one)))
        in_halves = (weight if share > zero else zero) + (weight if share >= one else zero)
        halves = np.int32(halves + np.int32(in_halves))
    lower = min(float(plain), 0.5 * float(halves))
    return (lower + 1e-3 * float(plain)) / WEIGHT_SCALE  # the second term breaks ties


@inner_kernel
def _descend(data: CutData, support: Support, cut: Ints, section: int, held: int, v: int) -> float:
    """Move one stream's interval at a time, from ``v`` on, while that lowers the cut's activity."""
    first, last = data.sections[section, 0], data.sections[section, 1]
    ends, capacity, tails, size = data.ends, data.capacity, data.tails, len(cut)
    pairs, own, crossing, offsets = support.pairs, support.own, support.crossing, support.offsets
    flat, levels = capacity.flat, capacity.shape[1]
    surplus, unchanged = -data.margin, 0
    for u in range(size):
        surplus += tails[u, cut[u]]
    for at, p in enumerate(pairs):
        crossing[at] = capacity[p, cut[ends[p, 0]], cut[ends[p, 1]]]
    best = _activity(support, surplus) if surplus > 1e-12 else 100 - surplus
    while unchanged < size:
        v = v + 1 if v + 1 < size else 0
        unchanged += 1
        if v == held or not data.members[section, v]:
            continue
        rest, chosen, before = surplus - tails[v, cut[v]], cut[v], cut[v]
        degree, stride = support.degree[v], 1
        for at in range(degree):
            p = pairs[own[v, at]]
            if ends[p, 0] == v:
                offsets[at], stride = p * levels * levels + cut[ends[p, 1]], levels
            else:
                offsets[at] = (p * levels + cut[ends[p, 0]]) * levels
        for t in range(max(first, data.spans[v, 0]), min(last, data.spans[v, 1]) + 1):
            value = rest + tails[v, t]
            score = 100 - value
            if value > 1e-12 and t != before:
                for at in range(degree):
                    crossing[own[v, at]] = flat[offsets[at] + stride * t]
                score = _activity(support, value)
            if score < best - 1e-5:
                best, chosen, unchanged = score, t, 0
        surplus, cut[v] = rest + tails[v, chosen], chosen
        for at in range(degree):
            crossing[own[v, at]] = flat[offsets[at] + stride * chosen]
    return best


@kernel
def separate(data: CutData, pool: Pool, lp: Tableau, starts: int, least: float, seed: int) -> int:
    """Look for violated cuts near the tight ones and near level ones. Returns how many."""
    np.random.seed(seed)
    y, size = lp.values[Y], len(data.tails)
    cut, tight, count = np.empty(size, dtype=np.int64), np.empty(len(y), dtype=np.int64), 0
    for c in range(lp.counters[COLUMNS]):
        if lp.labels[NONBASIC, c] >= len(y):
            tight[count] = lp.labels[NONBASIC, c] - len(y)
            count += 1
    support, seen, added = support_of(data, y), np.empty(starts), 0
    for start in range(starts):
        row = tight[np.random.randint(0, count)] if count else -1
        if row >= 0 and data.origins[row, size] >= 0 and np.random.random() < SHARE_FROM_TIGHT:
            section = data.origins[row, size]
            for v in range(size):
                cut[v] = data.origins[row, v]
        else:
            section = np.random.randint(min(1, len(data.sections) - 1), len(data.sections))
            level = np.random.randint(data.sections[section, 0], data.sections[section, 1] + 1)
            for v in range(size):
                cut[v] = level
        first, last = data.sections[section, 0], data.sections[section, 1]
        held = np.random.randint(0, size)
        while not data.members[section, held]:
            held = (held + 1) % size
        cut[held] = min(max(np.random.randint(first - 3, last + 4), first), last)
        seen[start] = _descend(data, support, cut, section, held, np.random.randint(0, size))
        promising = seen[start] < MAX_ACTIVITY
        for at in range(start):
            promising &= abs(seen[at] - seen[start]) > 1e-6
        if promising:
            added += offer_cut(data, pool, lp, cut, section, least)
    return added
