"""Inequalities in the matches alone, and heuristics that find violated ones.

A cut gives each stream an interval. Below it, the hot streams hold more heat than the cold
streams need by some surplus, which must reach cold streams above theirs. So the capacities of
the chosen pairs across the cut add up to the surplus. That holds for any choice of intervals,
so the searches here can miss a cut but never make a false one.
"""

from typing import NamedTuple

import numpy as np

from hensnb.core.arrays import Bools, Floats, Ints
from hensnb.kernels.branch_and_cut.lp import NONBASIC, Pool, Tableau, Y, add_cut
from hensnb.kernels.jit import kernel

# The kinds of row in `Structure.origins` that are no cuts.
PARTITION, DEGREE = -1, -2


class Structure(NamedTuple):
    """An instance with its total heat scaled to one. Streams are numbered together, hot first."""

    ends: Ints
    tails: Floats
    #: ``capacity[p, s, t]``: the most that pair ``p`` can send from ``s`` down to above ``t``.
    capacity: Floats
    #: For each section: its first and last boundary and most parts, its streams, and its pairs.
    sections: Ints
    members: Bools
    usable: Bools
    #: For each row of the pool: its cut, its section and its rounding. Or else each stream's group
    #: or the one stream, then PARTITION or DEGREE, and its section.
    origins: Ints
    #: The heat that a network may leave undelivered, which comes off every surplus.
    margin: float


@kernel
def capacities(supply: Floats, demand: Floats, residuals: Floats, pairs: Ints) -> Floats:
    """Return `Structure.capacity`, by one pass of MHG from each starting interval."""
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


@kernel
def _rounded(share: float, pieces: int) -> float:
    """Strengthen a coefficient: if no pair covers 1/p of the surplus, it takes p + 1 pairs."""
    if share <= 0 or share >= 1:
        return min(max(share, 0.0), 1.0)
    return share if pieces == 0 else (np.floor(share * pieces + 1e-9) + 1) / (pieces + 1)


@kernel
def offer_cut(
    data: Structure, pool: Pool, lp: Tableau, cut: Ints, section: int, least: float
) -> bool:
    """Add the most violated form of a cut, if its violation is at least ``least``."""
    y, surplus = lp.values[Y], -data.margin
    for v in range(len(cut)):
        surplus += data.tails[v, cut[v]]
    if surplus <= 0:
        return False
    shares, activity = np.empty(len(y)), np.zeros(4)
    for p in range(len(y)):
        shares[p] = data.capacity[p, cut[data.ends[p, 0]], cut[data.ends[p, 1]]] / surplus
        if y[p] > 1e-9 and shares[p] > 0:
            for pieces in range(4):
                activity[pieces] += y[p] * _rounded(shares[p], pieces)
    pieces = int(activity.argmin())
    if activity[pieces] > 1 - least:
        return False
    for p in range(len(y)):
        shares[p] = _rounded(shares[p], pieces)
    row = add_cut(pool, lp, shares)
    for v in range(len(cut)):
        data.origins[row, v] = cut[v]
    data.origins[row, len(cut)], data.origins[row, len(cut) + 1] = section, pieces
    return True


@kernel
def _descend(
    data: Structure, y: Floats, support: Ints, cut: Ints, section: int, held: int
) -> float:
    """Move one stream's interval at a time, while that lowers the cut's activity."""
    first, last = data.sections[section, 0], data.sections[section, 1]
    ends, capacity, size = data.ends, data.capacity, len(cut)
    width = last - first + 1
    inverse, plain, paired = np.empty(width), np.empty(width), np.empty(width)
    crossing, own = np.empty(len(support)), np.empty(len(support), dtype=np.int64)
    surplus, best, quiet, v = -data.margin, np.inf, 0, np.random.randint(0, size)
    for u in range(size):
        surplus += data.tails[u, cut[u]]
    for at in range(len(support)):
        p = support[at]
        crossing[at] = capacity[p, cut[ends[p, 0]], cut[ends[p, 1]]]
    while quiet < size:
        v, quiet = (v + 1) % size, quiet + 1
        if v == held or not data.members[section, v]:
            continue
        rest, count = surplus - data.tails[v, cut[v]], 0
        for t in range(width):
            value = rest + data.tails[v, first + t]
            inverse[t] = 1 / max(value, 1e-12)
            plain[t] = paired[t] = 0.0 if value > 1e-12 else 100 - value
        for at in range(len(support)):
            p = support[at]
            i, j, weight, amount = ends[p, 0], ends[p, 1], y[p], crossing[at]
            if i == v or j == v:
                own[count], count = at, count + 1
                for t in range(width):
                    amount = (
                        capacity[p, first + t, cut[j]] if i == v else capacity[p, cut[i], first + t]
                    )
                    share = amount * inverse[t]
                    plain[t] += weight * min(share, 1.0)
                    paired[t] += weight * (0.5 * (share > 0) + 0.5 * (share >= 1))
            elif amount > 0:
                for t in range(width):
                    share = amount * inverse[t]
                    plain[t] += weight * min(share, 1.0)
                    paired[t] += weight if share >= 1 else 0.5 * weight
        for t in range(width):
            score = min(plain[t], paired[t]) + 1e-3 * plain[t]
            if score < best - 1e-6:
                best, cut[v], quiet = score, first + t, 0
        surplus = rest + data.tails[v, cut[v]]
        for at in own[:count]:
            p = support[at]
            crossing[at] = capacity[p, cut[ends[p, 0]], cut[ends[p, 1]]]
    return best


@kernel
def _support(y: Floats, usable: Bools) -> Ints:
    found, count = np.empty(len(y), dtype=np.int64), 0
    for p in range(len(y)):
        if y[p] > 1e-6 and usable[p]:
            found[count], count = p, count + 1
    return found[:count]


@kernel
def separate(data: Structure, pool: Pool, lp: Tableau, starts: int, least: float, seed: int) -> int:
    """Look for violated cuts near the tight ones and near level ones. Returns how many."""
    np.random.seed(seed)
    y, size = lp.values[Y], len(data.tails)
    cut, tight, count = np.empty(size, dtype=np.int64), np.empty(len(y), dtype=np.int64), 0
    for c in range(len(y)):
        if lp.labels[NONBASIC, c] >= len(y):
            tight[count], count = lp.labels[NONBASIC, c] - len(y), count + 1
    seen, added = np.empty(starts), 0
    for _ in range(starts):
        row = tight[np.random.randint(0, count)] if count else -1
        if row >= 0 and data.origins[row, size] >= 0 and np.random.random() < 0.6:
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
        activity = _descend(data, y, _support(y, data.usable[section]), cut, section, held)
        promising = activity < 1.1
        for at in range(added):
            promising &= seen[at] != activity
        if promising:
            seen[added] = activity
            added += offer_cut(data, pool, lp, cut, section, least)
    return added


@kernel
def separate_partitions(data: Structure, pool: Pool, lp: Tableau, least: float) -> int:
    """With at most ``l`` parts, at least ``g - l`` matches run between any ``g`` groups."""
    y, ends, size = lp.values[Y], data.ends, len(data.tails)
    group, best, added = np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64), 0
    for section in range(len(data.sections)):
        usable, between = data.usable[section], np.zeros((size, size))
        support, weight, need = _support(y, usable), 0.0, -data.sections[section, 2]
        for v in range(size):
            group[v], need = v, need + data.members[section, v]
        for p in support:
            between[ends[p, 0], ends[p, 1]] = y[p]
            weight += y[p]
        best_need, most = 0, least
        while need > 0:  # merge the two groups with the most between them
            if need - weight > most:
                best_need, most = need, need - weight
                for v in range(size):
                    best[v] = group[v]
            a = b = 0
            for p in support:
                u, v = group[ends[p, 0]], group[ends[p, 1]]
                if u != v and between[u, v] + between[v, u] > between[a, b] + between[b, a]:
                    a, b = u, v
            if a == b:
                break
            weight, need = weight - between[a, b] - between[b, a], need - 1
            for v in range(size):
                between[a, v] += between[b, v]
                between[v, a] += between[v, b]
                group[v] = a if group[v] == b else group[v]
        if best_need:
            row = np.empty(len(y))
            for p in range(len(y)):
                row[p] = (usable[p] and best[ends[p, 0]] != best[ends[p, 1]]) / best_need
            origin = data.origins[add_cut(pool, lp, row)]
            for v in range(size):
                origin[v] = best[v]
            origin[size], origin[size + 1] = PARTITION, section
            added += 1
    return added
