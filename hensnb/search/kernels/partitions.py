"""Partition rows: between ``g`` groups of streams run at least ``g - l`` matches.

Here ``l`` is the most parts that a network can fall into if each group stays whole. A section has
many blocks, but few of them are unions of the groups. So for a few groups the blocks are listed
afresh, and ``l`` is then mostly 1, where the section as a whole would allow 3 to 9.
"""

import numpy as np

from hensnb.bounds.subsets import longest_chain
from hensnb.core.arrays import Floats, Ints
from hensnb.runtime.compiling import inner_kernel, kernel
from hensnb.search.kernels.cuts import MERGED, PARTITION, CutData
from hensnb.search.kernels.lp import Pool, Tableau, Y, add_cut

#: The most blocks of groups that are listed, and the most balanced unions that are looked at.
MAX_BLOCKS, MAX_BALANCED = 256, 2048
#: The most groups whose blocks are listed, and how much a merge counts for if it would leave none
#: of those blocks.
MAX_GROUPS, MERGE_BONUS = 22, 0.5


@kernel
def _sorted_sums(keys: Floats, first: int, last: int) -> tuple[Floats, Ints]:
    """Return the sum of each subset of ``keys[first:last]`` in rising order, and its bit mask."""
    size = 1 << (last - first)
    sums, masks, count = np.zeros(size), np.zeros(size, dtype=np.int64), 1
    for g in range(first, last):
        # Merge the list with a copy that also holds g, from the end, so that it works in place.
        old = new = count - 1
        shift, bit = abs(keys[g]), 1 << g
        while new >= 0:
            at = old + new + 1
            if old >= 0 and sums[old] > sums[new] + shift:
                sums[at], masks[at], old = sums[old], masks[old], old - 1
            else:
                sums[at], masks[at], new = sums[new] + shift, masks[new] | bit, new - 1
        count *= 2
        if keys[g] < 0:
            for at in range(count):
                sums[at], masks[at] = sums[at] - shift, masks[at] ^ bit
    return sums, masks


@kernel
def list_blocks(tails: Floats, margin: float, found: Ints) -> int:
    """Put in ``found``, in order, the blocks that lack row 0. Returns their count, or -1."""
    size, width = tails.shape
    whole, keys, window = np.zeros(width), np.zeros(size), 0.0
    for t in range(width - 1):
        for g in range(size):
            whole[t] += tails[g, t]
        if t == 0 or whole[t] >= -margin:  # the top or a pinch, below which every block balances
            weight = np.sqrt(t + 1.0)
            window += weight * (margin + abs(whole[t]))
            for g in range(size):
                keys[g] += weight * tails[g, t]
    left, left_masks = _sorted_sums(keys, min(size, 1), (size + 1) // 2)
    right, right_masks = _sorted_sums(keys, (size + 1) // 2, size)
    count = balanced = start = 0
    for a in range(len(left) - 1, -1, -1):
        while start < len(right) and left[a] + right[start] < -window:
            start += 1
        for b in range(start, len(right)):
            if left[a] + right[b] > window:
                break
            mask, balanced = left_masks[a] | right_masks[b], balanced + 1
            if balanced > MAX_BALANCED or count == len(found):
                return -1
            is_block = mask != 0
            for t in range(width - 1):
                own = 0.0
                for g in range(size):
                    own += tails[g, t] * (mask >> g & 1)
                is_block &= whole[t] - margin <= own <= margin
                if not is_block:
                    break
            if is_block:
                at, count = count, count + 1
                while at and found[at - 1] > mask:
                    found[at], at = found[at - 1], at - 1
                found[at] = mask
    return count


@kernel
def _blocks_of_groups(data: CutData, section: int, group: Ints, bit: Ints, found: Ints) -> int:
    """Give each group a ``bit``, and list the blocks that are unions of groups."""
    first, last, count = data.sections[section, 0], data.sections[section, 1], 0
    for v in range(len(group)):
        if group[v] == v and data.members[section, v]:
            bit[v] = count
            count += 1
    tails = np.zeros((count, last - first + 1))
    for v in range(len(group)):
        if data.members[section, v]:
            for t in range(first, last):
                tails[bit[group[v]], t - first] += data.tails[v, t] - data.tails[v, last]
    return list_blocks(tails, data.block_margin, found)


@inner_kernel
def _offer(data: CutData, pool: Pool, lp: Tableau, section: int, group: Ints, need: int) -> None:
    """Add the row that asks for ``need`` matches between the groups."""
    row, ends, size = pool.scratch[0], data.ends, len(group)
    for p in range(len(ends)):
        row[p] = (data.usable[section, p] and group[ends[p, 0]] != group[ends[p, 1]]) / need
    origin = data.origins[add_cut(pool, lp, row)]
    parts = -need
    for v in range(size):
        origin[v], parts = group[v], parts + (group[v] == v and data.members[section, v])
    origin[size] = MERGED if parts < data.sections[section, 2] else PARTITION
    origin[size + 1] = section


@inner_kernel
def _next_merge(
    data: CutData, support: Ints, group: Ints, between: Floats, apart: Floats
) -> tuple[int, int]:
    """Return the two groups with the most between them, or with many blocks that part them."""
    a = b = 0
    heaviest = 0.0
    for p in support:
        u, v = group[data.ends[p, 0]], group[data.ends[p, 1]]
        if u != v:
            score = between[u, v] + (2.0 if between[u, v] > 0.999 else apart[p])
            if score > heaviest:
                a, b, heaviest = u, v, score
    return a, b


@kernel
def separate_partitions(data: CutData, pool: Pool, lp: Tableau, least: float) -> int:
    """Merge groups greedily in each section, and add the most violated row. Returns how many."""
    y, ends, size = lp.values[Y], data.ends, len(data.tails)
    group, best, bit = (
        np.empty(size, dtype=np.int64),
        np.empty(size, dtype=np.int64),
        np.zeros(size, dtype=np.int64),
    )
    blocks, used, added = np.empty(MAX_BLOCKS, dtype=np.int64), np.empty(len(y), dtype=np.int64), 0
    for section in range(len(data.sections)):
        between, apart = np.zeros((size, size)), np.zeros(len(y))
        parts = data.sections[section, 2]
        groups, count, weight = 0, 0, 0.0
        listed = -1  # the number of blocks of groups, once they are listed
        for v in range(size):
            group[v], groups = v, groups + data.members[section, v]
        for p in range(len(y)):
            if y[p] > 1e-6 and data.usable[section, p]:
                between[ends[p, 0], ends[p, 1]] = between[ends[p, 1], ends[p, 0]] = y[p]
                used[count] = p
                count += 1
                weight += y[p]
        support, best_need, most = used[:count], 0, least
        while groups > 1:
            a, b = _next_merge(data, support, group, between, apart)
            # A merge with a whole match between the groups can only raise the violation.
            if (a == b or between[a, b] <= 0.999) and groups - 1 - weight > most:
                if listed < 0 and parts > 1 and groups <= MAX_GROUPS:
                    listed = _blocks_of_groups(data, section, group, bit, blocks)
                if listed >= 0:
                    parts = min(parts, 1 + longest_chain(blocks[:listed]) if listed else 1)
                    for p in support:
                        u, v, split = bit[group[ends[p, 0]]], bit[group[ends[p, 1]]], 0
                        for at in range(listed):
                            split += (blocks[at] >> u ^ blocks[at] >> v) & 1
                        apart[p] = MERGE_BONUS * split / max(listed, 1)
                    a, b = _next_merge(data, support, group, between, apart)
                if groups - parts - weight > most:
                    best_need, most = groups - parts, groups - parts - weight
                    for v in range(size):
                        best[v] = group[v]
            if a == b:
                break
            weight -= between[a, b]
            groups -= 1
            kept = 0
            for v in range(size):
                between[a, v] = between[v, a] = between[a, v] + between[b, v]
                group[v] = a if group[v] == b else group[v]
            for at in range(listed):
                if (blocks[at] >> bit[a] ^ blocks[at] >> bit[b]) & 1 == 0:
                    blocks[kept] = blocks[at]
                    kept += 1
            listed = min(listed, kept)
        if best_need:
            _offer(data, pool, lp, section, best, best_need)
            added += 1
    return added
